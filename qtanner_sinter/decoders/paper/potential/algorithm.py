"""The potential-based decoder on one code, for one type of error."""

import dataclasses
import functools
from typing import Any

import numpy as np

from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.codes.code import Code
from qtanner_sinter.decoders.compiled import as_bits
from qtanner_sinter.decoders.paper.local_tables import Algorithm, Effects, LocalTables
from qtanner_sinter.decoders.paper.potential import kernel
from qtanner_sinter.decoders.paper.potential.views import Views, build_views


@dataclasses.dataclass(frozen=True, eq=False)
class Descent:
    """The correction, with a byte a qubit; the qubits that each step flipped; and the potential along the way."""

    correction: np.ndarray
    steps: list[list[int]]
    potentials: list[int]


class PotentialAlgorithm(Algorithm):
    def __init__(self, code: Code, basis: str, *, nearest: bool) -> None:
        local = LocalTables(code, basis, nearest=nearest)
        self.rows, self._tables = local.rows, PerThread(functools.partial(_with_work_space, local, build_views(local)))

    def correct(self, effects: Effects, iterations: int, state: np.ndarray, frame: np.ndarray) -> np.ndarray:
        return kernel.correct(self._tables.get(), *effects, state, frame)

    def decode(self, syndrome: Any, iterations: int) -> Descent:
        tables = self._tables.get()
        kernel.load(tables, as_bits(syndrome, self.rows.shape, "a syndrome").astype(np.uint8)[self.rows])
        descent = Descent(np.zeros(len(tables.vertices), np.uint8), [], [])
        while True:
            descent.potentials.append(
                int(np.take_along_axis(tables.views.weights, tables.local.reshape(2, -1), 1).sum())
            )
            view, word = kernel.step(tables)
            if not word:
                return descent
            descent.steps.append(
                [kernel.flip(tables, view, position) for position in range(64) if word >> position & 1]
            )
            descent.correction[descent.steps[-1]] ^= 1


def _with_work_space(local: LocalTables, views: Views) -> kernel.Tables:
    states = views.own_syndromes.shape[1]
    shapes = 2 * local.qubits.shape[1], (2, states, 4), states, 1 << kernel.MEMO_BITS
    fixed: Any = views, local.codes, local.qubits, local.vertices, local.first_checks, local.counts
    return kernel.Tables(*fixed, *(np.zeros(shape, np.int64) for shape in shapes))
