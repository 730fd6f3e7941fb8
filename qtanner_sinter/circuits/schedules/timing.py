"""When each gate acts if rounds may overlap. Gates keep their order on every qubit, so the hooks stay as they are."""

from typing import NamedTuple

import numpy as np
from scipy import optimize, sparse

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.circuits.schedules.layers import Layers

MOST_PERIODS = 3  # That one round may last.


class Timing(NamedTuple):
    """The steps of the first round. Each later round follows a `period` after the one before."""

    period: int
    pairs: np.ndarray  # Each CX's control and target.
    gates: np.ndarray
    resets: np.ndarray  # Of each ancilla.
    measurements: np.ndarray


def overlapped(layers: Layers) -> Timing:
    """The shortest period that this order allows, and then the least waiting of ancillas, by linear programming."""
    entries = sparse.vstack([layers.x, layers.z]).tocoo()
    checks, n = entries.shape
    is_x = entries.row < layers.x.shape[0]
    pairs = np.where(
        is_x[:, None], np.column_stack([n + entries.row, entries.col]), np.column_stack([entries.col, n + entries.row])
    )
    kinds = _alike(entries)
    (ancilla_steps, ancilla_ends), (qubit_steps, qubit_ends) = (
        _chains(owners, entries.data) for owners in (entries.row, entries.col)
    )
    # Rows of (earlier gate, later gate, least gap, periods between). An ancilla needs two more steps between rounds.
    rules = [(*ancilla_steps, 1, 0), (*qubit_steps, 1, 0), (*ancilla_ends[::-1], 3, 1), (*qubit_ends[::-1], 1, 1)]
    table = np.unique(
        np.vstack([np.column_stack(np.broadcast_arrays(kinds[a], kinds[b], *rest)) for a, b, *rest in rules]), axis=0
    )
    count = int(kinds.max(initial=0)) + 1
    period = next(period for period in range(3, layers.depth + 4) if _earliest(table, count, period) is not None)
    waiting = np.bincount(kinds[ancilla_ends[1]], minlength=count) - np.bincount(
        kinds[ancilla_ends[0]], minlength=count
    )
    gates = _least_waiting(table, waiting, period)[kinds]
    resets, measurements = np.zeros(checks, np.int64), np.ones(checks, np.int64)
    used = entries.row[ancilla_ends[0]]
    resets[used], measurements[used] = gates[ancilla_ends[0]] - 1, gates[ancilla_ends[1]] + 1
    return Timing(period, pairs, gates, resets, measurements)


def _alike(entries: sparse.coo_matrix) -> np.ndarray:
    """Classes of gates that no walk along checks and qubits tells apart. A symmetric code has few, and they suffice."""
    kinds = np.unique(entries.data, return_inverse=True)[1]
    while True:
        hashes, signature = index_hashes(kinds), index_hashes(kinds, salt=1)
        for salt, owners in enumerate((entries.row, entries.col), 2):
            totals = np.zeros(owners.max(initial=0) + 1, np.uint64)
            np.add.at(totals, owners, hashes)
            signature += index_hashes(totals[owners], salt)
        finer = np.unique(signature, return_inverse=True)[1]
        if finer.max(initial=0) == kinds.max(initial=0):
            return kinds
        kinds = finer


def _chains(owners: np.ndarray, layers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of gates that follow each other on one owner, and each owner's first and last gate."""
    order = np.lexsort((layers, owners))
    goes_on = np.diff(owners[order]) == 0
    firsts, lasts = (
        np.flatnonzero(ends[: len(order)]) for ends in (np.append(True, ~goes_on), np.append(~goes_on, True))
    )
    return np.array([order[:-1][goes_on], order[1:][goes_on]]), np.array([order[firsts], order[lasts]])


def _earliest(table: np.ndarray, count: int, period: int) -> np.ndarray | None:
    """Bellman and Ford's: the earliest steps that keep the rules, if a round can then end within a few periods."""
    earlier, later, gaps, periods = table.T
    steps = np.ones(count, np.int64)
    while steps.max() <= MOST_PERIODS * period:
        before = steps.copy()
        np.maximum.at(steps, later, before[earlier] + gaps - periods * period)
        if (steps == before).all():
            return steps
    return None


def _least_waiting(table: np.ndarray, waiting: np.ndarray, period: int) -> np.ndarray:
    """Ties go to the earliest steps, which makes the answer unique, and so the same under any solver."""
    earlier, later, gaps, periods = table.T
    rows = np.tile(np.arange(len(table)), 2)
    matrix = sparse.csr_array(
        (np.repeat([1.0, -1.0], len(table)), (rows, np.concatenate([earlier, later]))), (len(table), len(waiting))
    )
    costs = waiting * (len(waiting) + 1.0) + 1
    found = optimize.linprog(
        costs, matrix, periods * period - gaps, bounds=(1, MOST_PERIODS * period), method="highs-ds"
    )
    return np.rint(found.x).astype(np.int64)
