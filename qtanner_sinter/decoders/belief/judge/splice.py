"""Keep the best parts of many attempts.

Two attempts differ in clusters of columns that share no row, so each cluster can be judged alone. An attempt that
fails in one corner of a large graph still contributes everywhere else.
"""

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import clusters, explanation
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph

UNEXPLAINED_ROW = 100 * TYPICAL_WEIGHT  # What one weighs.


@kernel
def absorb(graph: Graph, best: Explanation, attempt: np.ndarray, scratch: Scratch) -> int:
    """Adopt each cluster in which `attempt` is lighter. Returns the total gain."""
    starts, rows, labels, gains = graph.column_starts, graph.column_rows, scratch.labels, scratch.totals
    added, count = _take_difference(best, attempt, scratch)
    differing = scratch.members[:count]
    for place in range(count):
        column = differing[place]
        gains[place], scratch.effects[place] = graph.weights[column] * (1 - 2 * (place < added)), 0
        for entry in range(starts[column], starts[column + 1]):
            gains[place] += UNEXPLAINED_ROW * (2 * (best.residual[rows[entry]] != scratch.row_flips[rows[entry]]) - 1)
            scratch.row_flips[rows[entry]] ^= 1
    clusters.find(starts, rows, differing, scratch)
    for place in range(count):
        scratch.effects[labels[place]] ^= graph.effects[differing[place]]
    total = 0
    for place in range(count):
        column, gain = differing[place], gains[labels[place]]
        if gain > 0:
            total += gain * (labels[place] == place)
            explanation.flip(graph, best, column)
        if (gain > 0) == (place < added):
            margin = abs(gain) if scratch.effects[labels[place]] else UNRIVALLED
            best.margins[column] = margin if gain > 0 else min(best.margins[column], margin)
            best.columns[best.tally.blamed] = column
            best.tally.blamed += 1
        for entry in range(starts[column], starts[column + 1]):
            scratch.row_flips[rows[entry]] = 0
    return total


@inlined
def _take_difference(best: Explanation, attempt: np.ndarray, scratch: Scratch) -> tuple[int, int]:
    """Leave `best` the columns of both. `scratch.members` gets those of the attempt alone, and then its own.

    Returns how many are the attempt's, and how many there are in all.
    """
    marks, current, count = scratch.column_marks, best.columns[: best.tally.blamed], 0
    for column in current:
        marks[column] = 1
    for column in attempt:
        if not marks[column]:
            scratch.members[count], count = column, count + 1
        marks[column] = 0
    added, kept = count, 0
    for column in current:
        if marks[column]:
            scratch.members[count], count, marks[column] = column, count + 1, 0
        else:
            best.columns[kept], kept = column, kept + 1
    best.tally.blamed = kept
    return added, count
