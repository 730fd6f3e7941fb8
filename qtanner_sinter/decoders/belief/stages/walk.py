"""A local search whose work follows the events, and not the size of the graph.

Each unexplained row has a penalty, and a column's cost is what flipping it would add to the weights and penalties. The
unexplained rows take turns to raise their penalties, until one of their columns is worth flipping. Penalties never
fall, which drives the walk out of dead ends (Morris's breakout method, AAAI 1993).
"""

from typing import Any, NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics.bits import ONE, lowest_bit
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import inlined
from qtanner_sinter.decoders.belief.model.blocks import BLOCK, Blocks, add_to_row, column_array
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, TYPICAL_WEIGHT, Graph, Size
from qtanner_sinter.decoders.belief.simd import lanes

HOPELESS = 8 * TYPICAL_WEIGHT  # A row with a higher penalty gets no more turns, which keeps costs within int16.
DRAWS = 1024
UNEXPLAINED, QUEUED = 1, 2  # Marks on rows.


class Tables(NamedTuple):
    blocks: Blocks
    offsets: np.ndarray  # For each column, the `new_penalty` of each of its rows.
    first_penalty: int  # Of a row that has an event.
    new_penalty: int  # Of any other.
    step: int  # By which a penalty rises.


class Walker(NamedTuple):
    """Work space. `flips` must be zero before a walk."""

    cost_blocks: np.ndarray
    costs: np.ndarray  # The same memory, by column.
    penalties: np.ndarray
    residual: np.ndarray  # Marks.
    queue: np.ndarray  # A ring.
    trodden: np.ndarray  # The columns that were ever flipped.
    flips: np.ndarray
    found: np.ndarray
    draws: np.ndarray


def penalties_of(graph: Graph, shares: tuple[float, float, float]) -> tuple[np.ndarray, int, int, int]:
    """The shares are the first penalty, the new penalty and the step, in units of `graph.event_weight`."""
    first, new, step = (min(max(round(share * graph.event_weight), 1), HOPELESS // 2) for share in shares)
    offsets = np.minimum(new * np.diff(graph.column_starts).astype(np.int64), 2**15 - 1 - LARGEST_WEIGHT)
    return offsets.astype(np.int16), first, new, step


def allocate(size: Size) -> Walker:
    rows, columns = size.rows, size.columns
    costs = column_array(columns)
    by_row = np.zeros(rows, np.int16), np.zeros(rows, np.uint8), np.zeros(2 << rows.bit_length(), np.uint32)
    by_column = np.zeros(columns, np.uint32), np.zeros(columns, np.int32)
    found, draws = np.zeros(len(costs), np.int64), index_hashes(np.arange(DRAWS), 7).astype(np.uint32)
    return Walker(costs, costs.reshape(-1), *by_row, *by_column, found, draws)


@numba.njit(inline="always")
def _cheapest(tables: Blocks, work: Walker, row: int) -> int:
    """Of the row's columns, of which one must have a negative cost."""
    count = np.uint64(0)
    for entry in range(np.uint64(tables.starts[row]), np.uint64(tables.starts[row + ONE])):
        block = tables.blocks[entry]
        bits = lanes.negative_lanes(lanes.load(work.cost_blocks, block)) & tables.masks[entry]
        work.found[count] = np.int64(block) * BLOCK << BLOCK | bits
        count += np.uint64(bits != 0)
    least = 0
    for index in range(count):
        first, bits = work.found[index] >> BLOCK, work.found[index] & (1 << BLOCK) - 1
        while bits:
            column, bits = first + lowest_bit(bits), bits & bits - 1
            least = min(least, np.int64(work.costs[np.uint64(column)]) << 32 | column)
    return least & 0xFFFFFFFF


@inlined
def _start(graph: Graph, tables: Tables, work: Walker, syndrome: np.ndarray, seed: int) -> Any:
    """From the empty explanation. Returns how many events it queued."""
    for column in range(len(graph.weights)):
        work.costs[column] = graph.weights[column] + tables.offsets[column]
    for row in range(len(syndrome)):
        work.penalties[row] = tables.new_penalty
    for row in range(len(syndrome)):
        work.residual[row] = syndrome[row]
    events = lanes.list_ones(syndrome, work.queue)
    for index in range(events):
        row, penalty = work.queue[index], tables.first_penalty
        if seed:
            draw: Any = np.int64(work.draws[(row * (2 * seed + 1) + 61 * seed) % DRAWS])
            penalty, place = penalty * (128 + (draw & 255)) >> 8, (draw >> 8) * (np.int64(index) + 1) >> 24
            work.queue[index], work.queue[place] = work.queue[place], row
        work.penalties[row], work.residual[row] = penalty, UNEXPLAINED | QUEUED
        add_to_row(tables.blocks, work.cost_blocks, row, -tables.new_penalty - penalty)
    return events


@inlined
def walk(
    graph: Graph, tables: Tables, work: Walker, syndrome: np.ndarray, seed: int, first_turns: int, turns_per_event: int
) -> tuple[int, int]:
    """Returns how many columns it left in `work.trodden`, with their `work.flips`, and how many rows are unexplained.

    A `seed` above 0 shuffles the events and varies their penalties.
    """
    residual, queue = work.residual, work.queue
    head, tail, ring, count = 0, _start(graph, tables, work, syndrome, seed), len(queue) - 1, 0
    turns, unexplained = first_turns + turns_per_event * tail, tail
    while unexplained and turns and head < tail:
        row, head = queue[np.uint64(head & ring)], head + 1
        if not residual[row] & UNEXPLAINED or work.penalties[row] > HOPELESS:
            residual[row] &= UNEXPLAINED
            continue
        turns -= 1
        work.penalties[row] += tables.step
        if not add_to_row(tables.blocks, work.cost_blocks, row, -tables.step):
            queue[np.uint64(tail & ring)], tail = row, tail + 1
            continue
        column, residual[row] = np.uint64(_cheapest(tables.blocks, work, row)), UNEXPLAINED
        for entry in range(np.uint64(graph.column_starts[column]), np.uint64(graph.column_starts[column + ONE])):
            row = graph.column_rows[entry]
            marks: Any = np.int64(residual[row])
            change = 1 - 2 * (marks & UNEXPLAINED)
            add_to_row(tables.blocks, work.cost_blocks, row, -2 * change * work.penalties[row])
            queue[np.uint64(tail & ring)], tail = row, tail + (marks == 0)
            residual[row], unexplained = marks ^ UNEXPLAINED | QUEUED * (marks == 0), unexplained + change
        work.costs[column] += graph.weights[column] * (4 * (work.flips[column] & 1) - 2)
        work.trodden[np.uint64(count)], count = column, count + (work.flips[column] == 0)
        work.flips[column] += 1
    return count, unexplained
