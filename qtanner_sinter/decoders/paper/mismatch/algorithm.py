"""The paper's decoders on one code, for one type of error."""

import dataclasses
import functools
import math
from collections.abc import Callable
from fractions import Fraction
from typing import Any

import numpy as np

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.code import Code
from qtanner_sinter.decoders.compiled import as_bits
from qtanner_sinter.decoders.paper.local_tables import Algorithm, Effects, LocalTables
from qtanner_sinter.decoders.paper.mismatch import kernel, local_search, subset_search


@dataclasses.dataclass(frozen=True, eq=False)
class Decomposition:
    """The paper's f̂, Ĉ0, Ĉ1, R̂0 and R̂1, the mismatch Z̃, and what is left of it. Each has one byte a qubit."""

    correction: np.ndarray
    c0: np.ndarray
    c1: np.ndarray
    r0: np.ndarray
    r1: np.ndarray
    mismatch: np.ndarray
    residual_mismatch: np.ndarray


class MismatchAlgorithm(Algorithm):
    def __init__(self, code: Code, basis: str, *, epsilon: float, heaviest: bool, nearest: bool) -> None:
        local = LocalTables(code, basis, nearest=nearest)
        codes, qubits, self.rows = local.codes, local.qubits, local.rows
        ratio = Fraction(epsilon).limit_denominator(10**6)
        distance = min(local_codes.distance_of(gf2.null_space(side)) or 1 for pair in local.pairs for side in pair)
        make_tables = functools.partial(
            kernel.Tables,
            codes=codes,  # type: ignore[arg-type]
            qubits=qubits,
            vertices=local.vertices,
            leaders=local.leaders,  # type: ignore[arg-type]
            first_checks=local.first_checks,
            check_counts=local.counts,
            least_mismatch=math.ceil(distance * (1 - ratio / 2)),
            rule=local_search.Rule(ratio.numerator, ratio.denominator, heaviest),
            error_sizes=tuple(map(subset_search.error_sizes, codes)),  # type: ignore[arg-type]
        )
        syndrome_bits = max(one.syndrome_bits for one in codes)
        self.tables = PerThread(functools.partial(_with_work_space, make_tables, qubits.shape[2], syndrome_bits))

    def correct(self, effects: Effects, iterations: int, state: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return kernel.correct(self.tables.get(), iterations, *effects, state, frame)

    def decode(self, syndrome: Any, iterations: int) -> Decomposition:
        bits = as_bits(syndrome, self.rows.shape, "a syndrome").astype(np.uint8)[self.rows]
        tables = self.tables.get()
        views = tables.qubits[1]
        vectors = np.zeros((kernel.MASK_ROWS, views.size), np.uint8)
        vectors[:, views] = kernel.decode(tables, bits, iterations)[:, :, None] >> np.arange(views.shape[1]) & 1
        left_over, (c0, c1, r0, r1, correction) = vectors[1], vectors[kernel.C_HAT :]
        return Decomposition(correction, c0, c1, r0, r1, left_over ^ c0 ^ c1 ^ r0 ^ r1, left_over)


def _with_work_space(make_tables: Callable[..., kernel.Tables], positions: int, syndrome_bits: int) -> kernel.Tables:
    memo = np.zeros((4, 1 << kernel.MEMO_BITS, 3), np.int64)
    return make_tables(
        subsets=subset_search.allocate(), trellis=local_search.allocate(positions, syndrome_bits), memo=memo
    )
