"""Cut a graph down to some of its columns.

Indices are unsigned throughout, which spares Numba's test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import ONE
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief.model.graph import Graph

SORTED_DEGREES = 64


class Space(NamedTuple):
    """Room for one subgraph at a time."""

    row_order: np.ndarray
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray
    owners: np.ndarray  # The column of each entry of `column_rows`.
    places: np.ndarray  # Of each row in the subgraph.
    buckets: np.ndarray
    weights: np.ndarray
    syndrome: np.ndarray


def allocate(rows: int, columns: int, edges: int) -> Space:
    sizes = rows, rows + 2, edges, columns + 1, edges, edges, rows, SORTED_DEGREES + 1
    indices: list[np.ndarray] = [np.zeros(size, np.uint32) for size in sizes]
    return Space._make([*indices, np.zeros(columns, np.int16), np.zeros(rows, np.uint8)])


@kernel
def _sort_by_degree(row_starts: np.ndarray, places: np.ndarray, order: np.ndarray) -> int:
    """Shortest first: it converges sooner, and the processor can predict the loops. Returns how many rows are empty."""
    rows = len(row_starts) - 1
    for degree in range(len(places)):
        places[degree] = 0
    for row in range(rows):
        places[min(row_starts[row + 1] - row_starts[row], np.uint64(SORTED_DEGREES))] += 1
    empty, place = places[0], 0
    for degree in range(len(places)):
        places[degree], place = place, place + places[degree]
    for row in range(rows):
        bucket = min(row_starts[row + 1] - row_starts[row], np.uint64(SORTED_DEGREES))
        order[places[bucket]] = row
        places[bucket] += 1
    return empty


@kernel
def peel(graph: Graph, syndrome: np.ndarray, chosen: np.ndarray, space: Space) -> int:
    """Drop columns that alone flip a row with no event, which no explanation can hold. Returns how many are left."""
    starts, rows, degrees = graph.column_starts, graph.column_rows, space.places
    if len(chosen) > 2 * len(syndrome):  # Few would go.
        return len(chosen)
    for row in range(len(syndrome)):
        degrees[row] = syndrome[row]
    for column in chosen:
        for entry in range(np.uint64(starts[column]), np.uint64(starts[column + ONE])):
            degrees[rows[entry]] += 1
    while True:
        kept = 0
        for column in chosen:
            is_lone = False
            for entry in range(np.uint64(starts[column]), np.uint64(starts[column + ONE])):
                is_lone |= degrees[rows[entry]] == 1
            chosen[np.uint64(kept)], kept = column, kept + (not is_lone)
            for entry in range(np.uint64(starts[column]), np.uint64(starts[column + np.uint64(is_lone)])):
                degrees[rows[entry]] -= 1
        if 8 * kept >= 7 * len(chosen):  # Another pass would cost more than it saves.
            return kept
        chosen = chosen[:kept]


@kernel
def restrict(graph: Graph, syndrome: np.ndarray, chosen: np.ndarray, space: Space) -> tuple[Graph, np.ndarray]:
    """The chosen columns, on their rows and the events, with the syndrome there. Its columns have no effects."""
    starts, rows, places = graph.column_starts, graph.column_rows, space.places
    column_starts, column_rows, owners = space.column_starts[: len(chosen) + 1], space.column_rows, space.owners
    for row in range(len(syndrome)):
        places[row] = 0
    edges = np.uint64(0)
    for index in range(len(chosen)):
        for entry in range(np.uint64(starts[chosen[index]]), np.uint64(starts[chosen[index] + ONE])):
            column_rows[edges], owners[edges], edges = rows[entry], index, edges + ONE
            places[rows[entry]] += 1
        column_starts[index + 1], space.weights[index] = edges, graph.weights[chosen[index]]
    height, total, next_slot = np.uint64(0), np.uint64(0), space.row_starts[1:]
    for row in range(len(syndrome)):
        degree = places[row]
        places[row], next_slot[height], space.syndrome[height] = height, total, syndrome[row]
        height, total = height + np.uint64(degree + syndrome[row] > 0), total + degree
    for entry in range(edges):
        column_rows[entry] = place = places[column_rows[entry]]
        space.row_columns[next_slot[place]] = owners[entry]
        next_slot[place] += 1
    row_starts = space.row_starts[: np.int64(height) + 1]
    empty = _sort_by_degree(row_starts, space.buckets, space.row_order)
    by_row = space.row_order[empty : np.int64(height)], row_starts, space.row_columns[: np.int64(edges)]
    by_column = column_starts, column_rows, space.weights[: len(chosen)], graph.effects[:0]
    small = Graph(*by_row, *by_column, graph.event_weight, graph.credit, graph.usual_excess, graph.spread, graph.scale)
    return small, space.syndrome[: np.int64(height)]
