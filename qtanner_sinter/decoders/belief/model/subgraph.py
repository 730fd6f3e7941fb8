"""Cut a graph down to its most suspect columns.

Indices are unsigned throughout, which spares Numba's test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import ONE, lowest_bit, popcount
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.simd import lanes

SORTED_DEGREES = 64


class Space(NamedTuple):
    """Room for one subgraph at a time."""

    row_order: np.ndarray
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray
    owners: np.ndarray  # The column of each entry of `column_rows`.
    buckets: np.ndarray
    weights: np.ndarray
    effects: np.ndarray


def allocate(rows: int, columns: int, edges: int) -> Space:
    sizes = rows, rows + 2, edges, columns + 1, edges, edges, SORTED_DEGREES + 1
    indices: list[np.ndarray] = [np.zeros(size, np.uint32) for size in sizes]
    return Space._make([*indices, np.zeros(columns, np.int16), np.zeros(columns, np.int64)])


@kernel
def _below(scores: np.ndarray, columns: int, block: int, cut: int) -> int:
    """A bit for each column of a block that scores less than `cut`."""
    bits = lanes.negative_lanes(lanes.subtract(lanes.load(scores, block), lanes.splat(scores, cut)))
    return bits & ((1 << min(columns - block * lanes.VECTOR_BYTES, lanes.VECTOR_BYTES)) - 1)


@kernel
def cut_for(scores: np.ndarray, columns: int, wanted: int) -> int:
    """The least cut that `wanted` columns score under. `scores` holds int8, padded to whole vectors."""
    too_low, enough = -128, 128
    while enough - too_low > 1 and wanted < columns:
        cut, total = (too_low + enough) // 2, 0
        for block in range(-(-columns // lanes.VECTOR_BYTES)):
            total += popcount(_below(scores, columns, block, cut))
        too_low, enough = (too_low, cut) if total >= wanted else (cut, enough)
    return enough


@kernel
def most_suspect(scores: np.ndarray, columns: int, wanted: int, chosen: np.ndarray) -> int:
    """List in `chosen` the `wanted` columns of least score, and those that tie with them. Returns how many."""
    blocks, enough = -(-columns // lanes.VECTOR_BYTES), cut_for(scores, columns, wanted)
    if enough == 128:
        for column in range(columns):
            chosen[column] = column
        return columns
    total = 0
    for block in range(blocks):
        bits = _below(scores, columns, block, enough)
        while bits:
            chosen[np.uint64(total)] = block * lanes.VECTOR_BYTES + lowest_bit(bits)
            bits &= bits - 1
            total += 1
    return total


@kernel
def _sort_by_degree(row_starts: np.ndarray, places: np.ndarray, order: np.ndarray) -> int:
    """Shortest first: it converges sooner, and the processor can predict the loops. Returns how many rows are empty."""
    rows = len(row_starts) - 1
    places[:] = 0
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
def restrict(graph: Graph, chosen: np.ndarray, places: np.ndarray, height: int, space: Space) -> Graph:
    """The chosen columns, on `height` rows. `places` numbers their rows anew."""
    starts, rows = graph.column_starts, graph.column_rows
    column_starts, column_rows, owners = space.column_starts[: len(chosen) + 1], space.column_rows, space.owners
    weights, effects, row_starts = space.weights[: len(chosen)], space.effects, space.row_starts[: height + 2]
    row_starts[:] = 0
    counts, next_slot = row_starts[2:], row_starts[1:]
    edge = np.uint64(0)
    for index in range(len(chosen)):
        for entry in range(np.uint64(starts[chosen[index]]), np.uint64(starts[chosen[index] + ONE])):
            row = places[rows[entry]]
            column_rows[edge], owners[edge] = row, index
            counts[row] += 1
            edge += ONE
        column_starts[index + 1], weights[index] = edge, graph.weights[chosen[index]]
        effects[index] = graph.effects[chosen[index]]
    for row in range(1, len(counts)):
        counts[row] += counts[row - 1]
    row_columns = space.row_columns[: np.int64(edge)]
    for entry in range(edge):
        row_columns[next_slot[column_rows[entry]]] = owners[entry]
        next_slot[column_rows[entry]] += 1
    empty = _sort_by_degree(row_starts[:-1], space.buckets, space.row_order)
    by_row = space.row_order[empty:height], row_starts[:-1], row_columns
    by_column = column_starts, column_rows, weights, effects
    return Graph(*by_row, *by_column, graph.usual_weight, graph.spread, graph.event_weight, graph.scale)


@kernel
def _restrict_in(graph: Graph, chosen: np.ndarray, places: np.ndarray, height: int, space: Space) -> tuple[int, int]:
    small = restrict(graph, chosen, places, height, space)
    return len(small.row_order), len(small.row_columns)


def restricted(graph: Graph, chosen: np.ndarray, places: np.ndarray, height: int, space: Space) -> Graph:
    """`restrict` for callers that count references, to which a kernel must never return an array."""
    rows, edges = _restrict_in(graph, chosen, places, height, space)
    by_row = space.row_order[height - rows : height], space.row_starts[: height + 1], space.row_columns[:edges]
    by_column = space.column_starts[: len(chosen) + 1], space.column_rows, space.weights[: len(chosen)], space.effects
    return Graph(*by_row, *by_column, graph.usual_weight, graph.spread, graph.event_weight, graph.scale)
