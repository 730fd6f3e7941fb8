"""A code's distance: an upper bound with its witness, and a proven lower bound."""

import dataclasses

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import whole_number
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.codes.code import Code, other_basis, require_logical_qubits
from qtanner_sinter.codes.information_sets import InformationSetWalk

_SLICE = 2000  # Trials between returns to Python, which is where Ctrl-C is heard.


@dataclasses.dataclass(frozen=True)
class Distance:
    """`lower_bound` ≤ d ≤ `upper_bound`. The operator of type `basis` on the qubits `witness` is logical."""

    upper_bound: int
    lower_bound: int
    basis: str
    witness: tuple[int, ...]
    trials: int

    @property
    def exact(self) -> bool:
        return self.lower_bound == self.upper_bound


def code_distance(code: Code, *, trials: int | None = None, nodes: int = 50_000_000, seed: int = 0) -> Distance:
    """Search `trials` information sets in each basis, then rule out lighter operators for up to `nodes` steps.

    Args:
        code: A code, as from `load_code`.
        trials: For the upper bound. By default, fewer for a larger code.
        nodes: For the lower bound.
        seed: For the random choices.

    >>> import qtanner_sinter as qt
    >>> distance = qt.code_distance(qt.load_code("qt-60-2-8"), trials=1000)
    >>> distance.upper_bound, distance.exact
    (8, True)
    """
    require_logical_qubits(code)
    trials = usual_trials(code) if trials is None else trials
    basis, witness = lightest_logical(code, whole_number("trials", trials, 1), whole_number("seed", seed, 0))
    budget, lower = np.array([whole_number("nodes", nodes, 0, 2**62)]), 1
    while lower < len(witness) and budget[0] > 0:
        for kind in "XZ":
            found = _exhaust(code.checks(other_basis(kind)), code.logicals(other_basis(kind)), lower, budget)
            if len(found):
                basis, witness = kind, np.sort(found)
        lower += lower < len(witness) and budget[0] > 0
    return Distance(len(witness), int(lower), basis, tuple(witness.tolist()), trials)


def usual_trials(code: Code) -> int:
    return min(300_000, max(50, 10**11 // code.n**2))


def lightest_logical(code: Code, trials: int, seed: int, *, enough: int = 0) -> tuple[str, np.ndarray]:
    """The type and support of the lightest logical operator found; it stops early at weight `enough`."""
    best = "X", np.arange(code.n + 1)
    for basis in "XZ":
        symmetric = _lightest_symmetric(code, basis, seed)
        best = best if symmetric is None or len(symmetric) >= len(best[1]) else (basis, symmetric)
        walk = InformationSetWalk(code.checks(other_basis(basis)), code.logicals(other_basis(basis)), seed)
        for done in range(0, trials, _SLICE):
            found = walk.search(min(_SLICE, trials - done), below=len(best[1]), enough=enough)
            best = best if found is None else (basis, found)
            if len(best[1]) <= enough:
                return best
    return best


def _lightest_symmetric(code: Code, basis: str, seed: int) -> np.ndarray | None:
    """Among operators that are the same for every group element, which a search of a large code would never meet."""
    if code.structure is None:
        return None
    size = code.n // code.structure.order
    orbits = sparse.vstack([sparse.identity(size, np.uint8)] * code.structure.order, "csr")
    checks, logicals = (gf2.product(rows(other_basis(basis)), orbits) for rows in (code.checks, code.logicals))
    found = InformationSetWalk(checks, logicals, seed).search(30, below=size + 1)
    return None if found is None else np.flatnonzero(np.isin(np.arange(code.n) % size, found))


def _exhaust(checks: sparse.csr_matrix, logicals: sparse.csr_matrix, weight: int, budget: np.ndarray) -> np.ndarray:
    columns = checks.T.tocsr()
    arrays = (checks.indptr, checks.indices, columns.indptr, columns.indices)
    return _grow_clusters(*(array.astype(np.int64) for array in arrays), gf2.pack(logicals.T), weight, budget)


@jit
def _grow_clusters(
    row_starts: np.ndarray,
    row_qubits: np.ndarray,
    qubit_starts: np.ndarray,
    qubit_rows: np.ndarray,
    flips: np.ndarray,
    weight: int,
    budget: np.ndarray,
) -> np.ndarray:
    """A logical operator of at most this weight, if there is one and the budget lasts.

    A lightest one has no proper part without syndrome, so it grows from its first qubit by always adding a qubit of
    some violated check. `barred[q]` is the depth, plus 1, at which q was chosen or already tried.
    """
    n, most = len(qubit_starts) - 1, 1
    for qubit in range(n):
        most = max(most, qubit_starts[qubit + 1] - qubit_starts[qubit])
    violated, barred = np.zeros(len(row_starts), np.int64), np.zeros(n, np.int64)
    chosen, row_at, cursor = np.zeros(weight, np.int64), np.zeros(weight, np.int64), np.zeros(weight, np.int64)
    depth = count = 0
    undo = False
    while budget[0] > 0:
        if not undo:
            end = n if depth == 0 else row_starts[row_at[depth] + 1]
            while depth and cursor[depth] < end and barred[row_qubits[cursor[depth]]]:
                cursor[depth] += 1
            if cursor[depth] == end:
                if depth == 0:
                    break
                for entry in range(row_starts[row_at[depth]], end):
                    if barred[row_qubits[entry]] == depth + 1:
                        barred[row_qubits[entry]] = 0
                depth, undo = depth - 1, True
                continue
            chosen[depth] = row_qubits[cursor[depth]] if depth else cursor[0]
            barred[chosen[depth]] = depth + 1
            cursor[depth] += 1
            budget[0] -= 1
        for entry in range(qubit_starts[chosen[depth]], qubit_starts[chosen[depth] + 1]):
            count += 1 - 2 * violated[qubit_rows[entry]]
            violated[qubit_rows[entry]] ^= 1
        undo = not undo
        if undo and count == 0:
            for word in range(flips.shape[1]):
                total = 0
                for index in range(depth + 1):
                    total ^= flips[chosen[index], word]
                if total:
                    return chosen[: depth + 1]
        elif undo and count <= most * (weight - depth - 1):
            for index in range(depth + 1):
                for entry in range(qubit_starts[chosen[index]], qubit_starts[chosen[index] + 1]):
                    if violated[qubit_rows[entry]]:
                        row_at[depth + 1] = qubit_rows[entry]
            depth, undo = depth + 1, False
            cursor[depth] = row_starts[row_at[depth]]
    return chosen[:0]
