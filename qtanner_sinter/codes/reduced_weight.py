"""The stabiliser-reduced weight |e|_R: the least weight of an error times any stabiliser."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.codes.information_sets import InformationSetWalk

NODES = 100_000
TRIALS = 100


class ReducedWeight:
    """For the errors that the checks of `basis` see."""

    def __init__(self, code: Code, basis: str) -> None:
        stabilisers = code.checks(other_basis(basis))
        # Two errors are equivalent if they agree on these rows. The dense ones come last, to be branched on last.
        self._rows = sparse.vstack([code.checks(basis), code.logicals(basis)], "csr")
        self._stabilisers, self._by_row, self._by_qubit = (
            (matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
            for matrix in (stabilisers, self._rows, self._rows.T.tocsr())
        )
        self._num_checks, self._degree = code.checks(basis).shape[0], int(code.checks(basis).sum(axis=0).max())

    def quick_bound(self, error: np.ndarray) -> int:
        return _descend(*self._stabilisers, error.astype(np.uint8))

    def __call__(self, error: np.ndarray) -> tuple[int, bool]:
        """The weight, and whether it is exact. If not, it is an upper bound."""
        bound = self.quick_bound(error)
        if bound == 0:
            return 0, True
        syndrome = self._rows @ error.astype(np.uint8) & 1
        least, found = _deepen(*self._by_row, *self._by_qubit, syndrome.copy(), self._num_checks, self._degree, bound)
        if found or least == bound:
            return least, True
        # A solution that uses one added column, the syndrome itself, is an equivalent error.
        marker = sparse.csr_matrix(([1], ([0], [len(error)])), (1, len(error) + 1))
        walk = InformationSetWalk(sparse.hstack([self._rows, sparse.csr_matrix(syndrome[:, None])]), marker, 0)
        lighter = walk.search(TRIALS, below=bound + 1, enough=least + 1)
        bound = bound if lighter is None else len(lighter) - 1
        return bound, bound == least


@jit
def _descend(starts: np.ndarray, qubits: np.ndarray, error: np.ndarray) -> int:
    improved = True
    while improved:
        improved = False
        for row in range(len(starts) - 1):
            overlap = 0
            for entry in range(starts[row], starts[row + 1]):
                overlap += error[qubits[entry]]
            if 2 * overlap > starts[row + 1] - starts[row]:
                improved = True
                for entry in range(starts[row], starts[row + 1]):
                    error[qubits[entry]] ^= 1
    return int(np.count_nonzero(error))


@jit
def _deepen(
    row_starts: np.ndarray,
    row_qubits: np.ndarray,
    qubit_starts: np.ndarray,
    qubit_rows: np.ndarray,
    syndrome: np.ndarray,
    num_checks: int,
    degree: int,
    bound: int,
) -> tuple[int, bool]:
    """The first weight under `bound` that was not ruled out within the budget, and whether an error of it exists."""
    cursor, end = np.zeros(bound + 1, np.int64), np.zeros(bound + 1, np.int64)
    nodes, violated = 0, np.count_nonzero(syndrome[:num_checks])
    for weight in range(bound):
        depth, arrived = 0, True
        while depth >= 0:
            if arrived:
                cursor[depth] = end[depth] = row = 0
                if violated <= degree * (weight - depth):
                    while row < len(syndrome) and not syndrome[row]:
                        row += 1
                    if row == len(syndrome):
                        return weight, True
                    if depth < weight:
                        cursor[depth], end[depth] = row_starts[row], row_starts[row + 1]
                nodes += 1
                if nodes > NODES:
                    return weight, False
            # Flip the next qubit of this depth's row or, if there is none, take back the one that led here.
            arrived = cursor[depth] < end[depth]
            cursor[depth] += arrived
            depth += 1 if arrived else -1
            if depth >= 0:
                qubit = row_qubits[cursor[depth - arrived] - 1]
                for entry in range(qubit_starts[qubit], qubit_starts[qubit + 1]):
                    row = qubit_rows[entry]
                    violated += (1 - 2 * np.int64(syndrome[row])) * (row < num_checks)
                    syndrome[row] ^= 1
    return bound, False
