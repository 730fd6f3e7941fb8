"""Solve the surroundings of a heavy cluster again and again, as a small problem of its own.

Near the threshold most failures are one cluster that has a lighter explanation. A small problem can afford long legs
and OSD after each, and a little noise on its priors sends each try another way.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.decoders.belief.judge import clusters, explanation, splice
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model import subgraph
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, TYPICAL_WEIGHT, Graph
from qtanner_sinter.decoders.belief.presets import Policy

RANKS = (0, 0, 1, 0, 0, 2)  # Which cluster each try takes, from the heaviest.
_NOISE = (index_hashes(np.arange(4096), 5) % np.uint64(181)).astype(np.int64) + 934  # 1024, ± 9 %.


class Patch(NamedTuple):
    """The columns that lie wholly on some rows."""

    columns: np.ndarray
    places: np.ndarray  # Of each of those rows among them.
    syndrome: np.ndarray  # What they must explain, if all other columns stay as they are.
    outside: np.ndarray  # The blamed ones among those others.


class Reworker:
    """For one graph, on one thread. `solve` gives the columns that explain a syndrome of a small graph."""

    def __init__(self, graph: Graph, policy: Policy, solve: Callable[[Graph, np.ndarray], np.ndarray]) -> None:
        self._graph, self._policy, self._solve = graph, policy, solve
        rows, columns = len(graph.row_starts), len(graph.weights) + 1
        self._best, self._scratch = explanation.allocate(rows, columns), clusters.allocate(rows, columns)
        self._space = subgraph.allocate(rows, columns, len(graph.row_columns))

    def __call__(self, syndrome: np.ndarray, blamed: np.ndarray, doubt: float) -> tuple[np.ndarray, bool, int]:
        """The more `doubt`, in points of confidence, the more tries in a row may gain nothing.

        Returns the columns, whether they explain the syndrome, and how much heavier the lightest rival was.
        """
        graph, best, policy, idle = self._graph, self._best, self._policy, 0
        best.columns[: len(blamed)], best.tally.blamed, best.margins[blamed] = blamed, len(blamed), UNRIVALLED
        explanation.find_residual(graph, best, syndrome)
        for turn in range(policy.most_reworks):
            if idle >= doubt * policy.reworks_per_point:
                break
            rows = _surroundings(graph, _seeds(graph, best, self._scratch, RANKS[turn % len(RANKS)]), policy)
            patch = _cut(graph, best, rows)
            small = subgraph.restricted(graph, patch.columns, patch.places, len(patch.syndrome), self._space)
            factors = _NOISE[(patch.columns.astype(np.int64) * (2 * turn + 1) + 7919 * turn) % len(_NOISE)]
            small.weights[:] = np.clip(small.weights * factors >> 10, 1, LARGEST_WEIGHT)
            attempt = np.concatenate([patch.outside, patch.columns[self._solve(small, patch.syndrome)]])
            idle = (
                0
                if splice.absorb(graph, best, attempt, policy.unexplained_row, self._scratch) > policy.progress
                else idle + 1
            )
        blamed = best.columns[: best.tally.blamed].copy()
        return blamed, not best.tally.unexplained, int(best.margins[blamed].min(initial=UNRIVALLED))


@jit
def _seeds(graph: Graph, best: Explanation, scratch: Scratch, rank: int) -> np.ndarray:
    """A mask of the unexplained rows, and those of the cluster that has so many heavier ones."""
    starts, rows, blamed = graph.column_starts, graph.column_rows, best.columns[: best.tally.blamed]
    seeds = best.residual[: len(graph.row_starts) - 1] != 0
    if not len(blamed):
        return seeds
    splice.heaviest_cluster(graph, best, scratch)
    taken, root = np.zeros(len(blamed), np.bool_), 0
    for _ in range(rank + 1):
        most = 0
        for index in range(len(blamed)):
            if scratch.labels[index] == index and not taken[index] and scratch.totals[index] > most:
                most, root = scratch.totals[index], index
        taken[root] = True
    for index, column in enumerate(blamed):
        if scratch.labels[index] == root:
            for row in rows[starts[column] : starts[column + 1]]:
                seeds[row] = True
    return seeds


@kernel
def _tie(graph: Graph, inside: np.ndarray, met: np.ndarray, ties: np.ndarray) -> None:
    """Add to `ties` how strongly each outside row is tied to the inside. `met` is zeroed work space."""
    for row in range(len(inside)):
        if inside[row]:
            for edge in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])):
                met[graph.row_columns[edge]] += 1
    for column in range(len(met)):
        first, stop = np.uint64(graph.column_starts[column]), np.uint64(graph.column_starts[column + 1])
        if 0 < met[column] < stop - first:
            strength = max(2 * TYPICAL_WEIGHT - graph.weights[column], 1) * met[column]
            for entry in range(first, stop):
                ties[graph.column_rows[entry]] += strength
    for row in range(len(inside)):
        ties[row] *= not inside[row]


@jit
def _surroundings(graph: Graph, inside: np.ndarray, policy: Policy) -> np.ndarray:
    """Widen a mask of rows ring by ring. Of the last ring it takes the rows that likely faults tie to it most."""
    count, wanted = inside.sum(), policy.most_rework_rows
    while count < wanted:
        ties, met = np.zeros(len(inside), np.int64), np.zeros(len(graph.weights), np.uint32)
        _tie(graph, inside, met, ties)
        # The least strength of tie that leaves no more rows than are wanted, by bisection.
        too_low, cut = 0, ties.max() + 1
        while cut - too_low > 1:
            middle = (too_low + cut) // 2
            too_low, cut = (middle, cut) if count + (ties >= middle).sum() > wanted else (too_low, middle)
        before, inside = count, inside | (ties >= cut)
        count, wanted = inside.sum(), policy.least_rework_rows
        if count == before or cut > 1:
            break
    return inside


@jit
def _cut(graph: Graph, best: Explanation, inside: np.ndarray) -> Patch:
    starts, rows, kept = graph.column_starts, graph.column_rows, np.flatnonzero(inside)
    places, syndrome = np.zeros(len(inside), np.uint32), np.zeros(len(kept), np.uint8)
    met = np.zeros(len(graph.weights), np.uint32)
    columns, count = np.empty(len(graph.weights), np.uint32), 0
    for place, row in enumerate(kept):
        places[row], syndrome[place] = place, best.residual[row]
        for column in graph.row_columns[graph.row_starts[row] : graph.row_starts[row + 1]]:
            met[column] += 1
            if met[column] == starts[column + 1] - starts[column]:
                columns[count] = column
                count += 1
    outside, size = np.empty(best.tally.blamed, np.uint32), 0
    for column in best.columns[: best.tally.blamed]:
        if met[column] and met[column] == starts[column + 1] - starts[column]:
            for row in rows[starts[column] : starts[column + 1]]:
                syndrome[places[row]] ^= 1
        else:
            outside[size] = column
            size += 1
    return Patch(columns[:count], places, syndrome, outside[:size])
