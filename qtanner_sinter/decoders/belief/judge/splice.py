"""Keep the best parts of many attempts.

Two attempts differ in clusters of columns that share no row, so each cluster can be judged alone. An attempt that
fails in one corner of a large graph still contributes everywhere else.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.basics.union_find import find_root
from qtanner_sinter.decoders.belief.judge import clusters
from qtanner_sinter.decoders.belief.model.graph import Graph

UNRIVALLED = 1 << 30


class Best(NamedTuple):
    """The best explanation so far, and work space that is all zero between calls."""

    columns: np.ndarray
    sizes: np.ndarray  # How many columns, and how many unexplained rows.
    residual: np.ndarray
    margins: np.ndarray  # For each of its columns, how much heavier the lightest rival without that column is.
    marks: np.ndarray
    differing: np.ndarray
    parents: np.ndarray
    gains: np.ndarray
    effects: np.ndarray  # For each cluster, a hash of how its two sides' commits differ.
    row_owners: np.ndarray
    row_flips: np.ndarray


def allocate(rows: int, columns: int) -> Best:
    return Best(
        np.zeros(columns, np.uint32),
        np.zeros(2, np.int64),
        np.zeros(rows, np.uint8),
        np.zeros(columns, np.int64),
        np.zeros(columns, np.uint8),
        np.zeros(columns, np.uint32),
        np.zeros(columns, np.int64),
        np.zeros(columns, np.int64),
        np.zeros(columns, np.int64),
        np.zeros(rows, np.int64),
        np.zeros(rows, np.uint8),
    )


@kernel
def clear(best: Best, syndrome: np.ndarray) -> int:
    """Start from the empty explanation. Returns the syndrome's weight."""
    best.sizes[0] = best.sizes[1] = 0
    for row in range(len(syndrome)):
        best.residual[row] = syndrome[row]
        best.sizes[1] += syndrome[row]
    return best.sizes[1]


@inlined
def start_from(graph: Graph, best: Best, syndrome: np.ndarray) -> int:
    """Work out what `best.columns` leave unexplained. Returns the syndrome's weight."""
    size, events = best.sizes[0], clear(best, syndrome)
    best.sizes[0] = size
    for column in best.columns[:size]:
        for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
            best.sizes[1] += 1 - 2 * np.int64(best.residual[graph.column_rows[entry]])
            best.residual[graph.column_rows[entry]] ^= 1
    return events


@inlined
def heaviest_cluster(graph: Graph, best: Best) -> tuple[int, int]:
    by_column = graph.column_starts, graph.column_rows, graph.weights
    return clusters.heaviest(*by_column, best.columns[: best.sizes[0]], best.row_owners, best.parents, best.gains)


@kernel
def absorb(graph: Graph, best: Best, attempt: np.ndarray, penalty: int) -> int:
    """Adopt each cluster in which `attempt` is lighter, at `penalty` an unexplained row. Returns the total gain."""
    starts, rows, marks, differing = graph.column_starts, graph.column_rows, best.marks, best.differing
    parents, gains, owners, flips = best.parents, best.gains, best.row_owners, best.row_flips
    current = best.columns[: best.sizes[0]]
    for column in current:
        marks[column] = 1
    count = 0
    for column in attempt:
        if not marks[column]:
            differing[count], gains[count] = column, -graph.weights[column]
            count += 1
        marks[column] = 0
    added, kept = count, 0
    for column in current:
        if marks[column]:
            differing[count], gains[count] = column, graph.weights[column]
            count += 1
            marks[column] = 0
        else:
            best.columns[kept] = column
            kept += 1
    for index in range(count):
        parents[index], best.effects[index] = index, graph.effects[differing[index]]
        for entry in range(starts[differing[index]], starts[differing[index] + 1]):
            row = rows[entry]
            gains[index] += penalty if best.residual[row] != flips[row] else -penalty
            flips[row] ^= 1
            if owners[row]:
                other = find_root(parents, owners[row] - 1)
                if other != index:
                    parents[other] = index
                    gains[index] += gains[other]
                    best.effects[index] ^= best.effects[other]
            owners[row] = index + 1
    total = 0
    for index in range(count):
        column, root = differing[index], find_root(parents, index)
        gain = gains[root]
        adopted = gain > 0
        if adopted and parents[index] == index:
            total += gain
        if adopted == (index < added):
            best.columns[kept] = column
            margin = abs(gain) if best.effects[root] else UNRIVALLED
            best.margins[column] = margin if adopted else min(best.margins[column], margin)
            kept += 1
        for entry in range(starts[column], starts[column + 1]):
            row = rows[entry]
            owners[row] = flips[row] = 0
            if adopted:
                best.sizes[1] += 1 - 2 * np.int64(best.residual[row])
                best.residual[row] ^= 1
    best.sizes[0] = kept
    return total
