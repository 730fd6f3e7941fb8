"""The confinement profile: for each reduced weight, the lightest syndrome that an error of that weight can have.

A single-shot decoder cannot tell a light syndrome from a few misread checks, so heavy errors need heavy syndromes.
"""

import dataclasses

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import whole_number
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.codes.code import Code, other_basis, parse_basis
from qtanner_sinter.codes.reduced_weight import ReducedWeight

MAX_WEIGHT = 64
KEPT = 64  # Errors that the exhaustive search hands back, to be checked against every stabiliser.
BEAM = 200


@dataclasses.dataclass(frozen=True)
class Confinement:
    """The error on the qubits `witness` has the reduced weight `weight`, and flips `syndrome` checks.

    If `exact`, none of that reduced weight flips fewer. Otherwise `syndrome` is an upper bound.
    """

    weight: int
    syndrome: int
    exact: bool
    witness: tuple[int, ...]


def confinement_profile(
    code: Code, basis: str = "Z", *, max_weight: int = 6, nodes: int = 20_000_000
) -> list[Confinement]:
    """For the errors that the checks of `basis` see, from weight 1 up. Each weight gets `nodes` exhaustive steps.

    It ends early at a weight for which no error is known to be reduced.
    """
    checks, stabilisers = code.checks(basis), code.checks(other_basis(parse_basis(basis)))
    arrays = [
        part.astype(np.int64)
        for m in (checks, checks.T.tocsr(), stabilisers.T.tocsr())
        for part in (m.indptr, m.indices)
    ]
    halves, weigh = np.diff(stabilisers.indptr).astype(np.int64) // 2, ReducedWeight(code, basis)

    def is_reduced(qubits: tuple[int, ...]) -> bool | None:
        """None if that could not be settled."""
        found, is_exact = weigh(np.isin(np.arange(code.n), qubits))
        return False if found < len(qubits) else is_exact or None

    profile: list[Confinement] = []
    beam: list[tuple[int, ...]] = [()]
    for weight in range(1, whole_number("max_weight", max_weight, 0, MAX_WEIGHT) + 1):
        grown = _grow(checks, stabilisers, beam)
        best = next(((size, error) for size, error in grown[:KEPT] if is_reduced(error)), None)
        budget, is_exact = np.array([whole_number("nodes", nodes, 0, 2**62)]), True
        for size in range(best[0] if best else checks.shape[0] + 1):
            errors = [tuple(sorted(row)) for row in _exhaust(*arrays, halves, weight, size, budget).tolist()]
            verdicts = list(map(is_reduced, errors))
            if True in verdicts:
                witness = errors[verdicts.index(True)]
                best = int(np.count_nonzero(checks[:, witness].sum(axis=1) % 2)), witness
                break
            is_exact &= bool(budget[0] > 0) and len(errors) < KEPT and None not in verdicts
        if best is None:
            break
        profile.append(Confinement(weight, best[0], is_exact, best[1]))
        beam = [best[1], *(error for _, error in grown[:BEAM])]
    return profile


def _grow(
    checks: sparse.csr_matrix, stabilisers: sparse.csr_matrix, errors: list[tuple[int, ...]]
) -> list[tuple[int, tuple[int, ...]]]:
    """Errors of one more qubit, lightest syndrome first, less those that one stabiliser lightens."""
    degrees, sizes = np.asarray(checks.sum(axis=0), np.int64).ravel(), np.diff(stabilisers.indptr)
    grown = set()
    for error in errors:
        bits = np.zeros(checks.shape[1], np.int64)
        bits[list(error)] = 1
        syndrome = checks @ bits & 1
        weights = syndrome.sum() + degrees - 2 * (syndrome @ checks)
        allowed = np.flatnonzero(
            (bits == 0) & ((2 * (stabilisers @ bits + 1) > sizes).astype(np.int64) @ stabilisers == 0)
        )
        for qubit in allowed[np.argsort(weights[allowed], kind="stable")[: max(BEAM // len(errors), 4)]].tolist():
            grown.add((int(weights[qubit]), tuple(sorted((*error, qubit)))))
    return sorted(grown)


@jit
def _exhaust(
    row_starts: np.ndarray,
    row_qubits: np.ndarray,
    qubit_starts: np.ndarray,
    qubit_rows: np.ndarray,
    stabiliser_starts: np.ndarray,
    stabilisers: np.ndarray,
    halves: np.ndarray,
    weight: int,
    size: int,
    budget: np.ndarray,
) -> np.ndarray:
    """Up to `KEPT` errors of the weight that flip at most `size` checks, and fill no stabiliser by more than half.

    Each step takes a flipped check and adds one of its qubits, or else concedes the check and bars its other qubits.
    With no such check left, it adds any qubit. `barred[q]` is the step, plus 1, that chose or ruled out q.
    """
    n, steps = len(qubit_starts) - 1, weight + size + 1
    most = (qubit_starts[1:] - qubit_starts[:-1]).max()
    flipped, conceded = np.zeros(len(row_starts), np.int64), np.zeros(len(row_starts), np.bool_)
    barred, filled = np.zeros(n, np.int64), np.zeros(len(halves), np.int64)
    rows, cursors, picks = np.full(steps, -1), np.zeros(steps, np.int64), np.full(steps, -1)
    found, error = np.zeros((KEPT, weight), np.int64), np.zeros(weight, np.int64)
    step = count = lit = spent = kept = overfull = 0
    while step >= 0 and kept < KEPT and budget[0] > 0:
        row, sign = rows[step], 0
        start, stop = (row_starts[row], row_starts[row + 1]) if row >= 0 else (0, n)
        if picks[step] >= 0:
            qubit, sign, picks[step] = picks[step], -1, -1
        else:
            at = cursors[step]
            while start + at < stop and barred[row_qubits[start + at] if row >= 0 else at]:
                at += 1
            cursors[step] = at + 1
            if start + at < stop:
                qubit, sign = row_qubits[start + at] if row >= 0 else at, 1
                barred[qubit], picks[step], error[count] = step + 1, qubit, qubit
            elif start + at == stop and row >= 0 and spent < size:
                conceded[row], spent = True, spent + 1
            else:
                if row >= 0 and conceded[row]:
                    conceded[row], spent = False, spent - 1
                for at in range(start, stop):
                    other = row_qubits[at] if row >= 0 else at
                    barred[other] *= barred[other] != step + 1
                step -= 1
                continue
            budget[0] -= 1
        if sign:
            count += sign
            for entry in range(qubit_starts[qubit], qubit_starts[qubit + 1]):
                lit += 1 - 2 * flipped[qubit_rows[entry]]
                flipped[qubit_rows[entry]] ^= 1
            for entry in range(stabiliser_starts[qubit], stabiliser_starts[qubit + 1]):
                other = stabilisers[entry]
                overfull -= filled[other] > halves[other]
                filled[other] += sign
                overfull += filled[other] > halves[other]
        if sign < 0 or overfull or lit - most * (weight - count) > size:
            continue
        if count == weight:
            found[kept], kept = error, kept + 1
            continue
        step += 1
        rows[step], cursors[step] = -1, 0
        for at in range(count):
            for entry in range(qubit_starts[error[at]], qubit_starts[error[at] + 1]):
                if flipped[qubit_rows[entry]] and not conceded[qubit_rows[entry]]:
                    rows[step] = qubit_rows[entry]
    return found[:kept]
