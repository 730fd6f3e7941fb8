"""Search for light logical errors among the faults of one basis in one round."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.circuits.schedules.layers import Layers
from qtanner_sinter.codes.code import from_supports
from qtanner_sinter.codes.information_sets import InformationSetWalk

TRIALS_A_DRAW, TRIALS_FOR_TIMES = 400, 100
QUBITS_A_HOOK = 3  # In a draw.

Hits = list[tuple[int, int]]  # The qubits that a fault reaches, each with the layer after which it does.


class LogicalError(NamedTuple):
    weight: int  # In faults.
    qubits: np.ndarray  # A mask.


class RoundFaults:
    """Each matrix has a column for each fault. The checks from `first_added` on act before all the others."""

    def __init__(self, layers: Layers, basis: str, logicals: sparse.csr_matrix, first_added: int) -> None:
        own, other = (layers.x, layers.z) if basis == "X" else (layers.z, layers.x)
        self._checks, self._logicals = (other > 0).astype(np.uint8), logicals
        (num_checks, n), gates = other.shape, list(_entries(other.T.tocsr()))
        hooks, added_hooks = list(_hooks(own[:first_added])), list(_hooks(own[first_added:]))
        self._plain = _reached([*([(qubit, 0)] for qubit in range(n)), *added_hooks], n)
        self._hooks = _reached(hooks, n)

        timed = [[(qubit, after)] for qubit in range(n) for after in (0, *(layer for _, layer in gates[qubit]))]
        # An added check's hook in the next round acts like one at the end of this round.
        timed += hooks + added_hooks + [[(qubit, layers.depth) for qubit, _ in hits] for hits in added_hooks]
        seen: list[set[int]] = [set() for _ in timed]
        for detectors, hits in zip(seen, timed, strict=True):
            for qubit, after in hits:
                detectors ^= {check + num_checks * (layer <= after) for check, layer in gates[qubit]}
        misreadings = [[check, num_checks + check] for check in range(num_checks)]
        self._detectors = from_supports([*map(sorted, seen), *misreadings], max(2 * num_checks, 1), "faults").T
        self._timed = _reached(timed + [[]] * num_checks, n)

    def without_hooks(self, below: int, draws: int) -> Iterator[LogicalError]:
        """Only the added checks' hooks are used. That leaves so few faults that a short search misses little."""
        walk = self._walk(self._plain, 0)
        for _ in range(draws):
            if (found := walk.search(TRIALS_A_DRAW, below=below)) is not None:
                yield _error(self._plain[:, found])

    def with_hooks(self, below: int, draws: int) -> Iterator[LogicalError]:
        """A search of all timed faults would get lost. So draw a few hooks, ignore time, and then find times."""
        random, count = np.random.default_rng(0), self._hooks.shape[1]
        for draw in range(draws):
            drawn = random.permutation(count)[: self._hooks.shape[0] // QUBITS_A_HOOK]
            faults = sparse.hstack([self._plain, self._hooks[:, drawn]], "csc")
            if (found := self._walk(faults, draw).search(TRIALS_A_DRAW, below=below)) is None:
                continue
            is_spared = faults[:, found].getnnz(axis=1) == 0
            near = np.flatnonzero(self._timed.T @ is_spared.astype(np.int64) == 0)
            walk = InformationSetWalk(self._detectors[:, near], gf2.product(self._logicals, self._timed[:, near]), 0)
            if (found := walk.search(TRIALS_FOR_TIMES, below=below)) is not None:
                yield _error(self._timed[:, near[found]])

    def _walk(self, faults: sparse.csc_matrix, seed: int) -> InformationSetWalk:
        return InformationSetWalk(gf2.product(self._checks, faults), gf2.product(self._logicals, faults), seed)


def _error(faults: sparse.csc_matrix) -> LogicalError:
    return LogicalError(faults.shape[1], faults.getnnz(axis=1) % 2 == 1)


def _entries(matrix: sparse.csr_matrix) -> Iterator[list[tuple[int, int]]]:
    """Each row's columns and layers, by layer."""
    entries = list(zip(matrix.indices.tolist(), matrix.data.tolist(), strict=True))
    for start, stop in zip(matrix.indptr, matrix.indptr[1:], strict=False):
        yield sorted(entries[start:stop], key=lambda entry: entry[1])


def _hooks(checks: sparse.csr_matrix) -> Iterator[Hits]:
    """A fault on an ancilla reaches the qubits whose gates are to come. All but one act like that one alone."""
    return (hits[start:] for hits in _entries(checks) for start in range(2, len(hits) - 1))


def _reached(faults: Iterable[Hits], n: int) -> sparse.csc_matrix:
    return from_supports([[qubit for qubit, _ in hits] for hits in faults], n, "faults").T
