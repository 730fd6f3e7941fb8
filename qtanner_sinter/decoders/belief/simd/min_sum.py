"""One iteration of layered, normalised min-sum in every lane, and the test for convergence."""

from typing import Any, NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics.bits import ONE
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.simd import lanes


class Messages(NamedTuple):
    """Work space, one vector a row."""

    beliefs: np.ndarray
    to_columns: np.ndarray
    from_columns: np.ndarray
    syndrome: np.ndarray
    keep: np.ndarray
    decisions: np.ndarray  # For each column, a bit for each lane that blames it.
    unsatisfied: np.ndarray  # For each row, a bit for each lane that has yet to explain it.
    blamed: np.ndarray


def allocate(rows: int, columns: int, edges: int, degree: int, dtype: type) -> Messages:
    vectors = [lanes.lane_array(count, dtype) for count in (columns, edges, degree, rows, 1)]
    return Messages(*vectors, *(np.zeros(count, np.uint32) for count in (columns, rows, columns)))


@kernel
def clear(graph: Graph, work: Messages) -> None:
    """Every lane then has no events, blames nothing, and keeps its messages."""
    for column in range(len(graph.weights)):
        work.decisions[column] = 0
    for row in range(len(graph.row_starts) - 1):
        lanes.store(work.syndrome, row, lanes.splat(work.syndrome, 0))
        work.unsatisfied[row] = 0
    lanes.store(work.keep, 0, lanes.splat(work.keep, -1))


@inlined
def _take(work: Messages, row_columns: np.ndarray, edge: int, start: int, keep: Any) -> Any:
    """What an edge's column says without that edge's message. It is also kept in `from_columns`."""
    message = lanes.masked(lanes.load(work.to_columns, edge), keep)
    value = lanes.subtract(lanes.load(work.beliefs, row_columns[edge]), message)
    lanes.store(work.from_columns, edge - start, value)
    return value


@numba.njit(inline="always")
def sweep(graph: Graph, work: Messages, shift: int, limit: int, keep: Any, is_narrow: bool) -> None:
    """Messages are capped at `limit`, then scaled by 1 − 2^−shift.

    A lane of the vector `keep` is 0 to forget that lane's messages, and −1 otherwise. Lanes that are not narrow
    (int8) have steps and range to spare, so they skip two corrections.
    """
    beliefs, to_columns, from_columns = work.beliefs, work.to_columns, work.from_columns
    row_starts, row_columns = graph.row_starts, graph.row_columns
    damping, ceiling = lanes.splat(beliefs, shift), lanes.splat(beliefs, limit)
    for row in graph.row_order:
        start, stop = np.uint64(row_starts[row]), np.uint64(row_starts[row + np.uint64(1)])
        parity = lanes.load(work.syndrome, row)
        least = second = ceiling
        edge: Any = start
        if (stop - start) & ONE:
            value = _take(work, row_columns, edge, start, keep)
            least, parity, edge = lanes.smaller(least, lanes.magnitude(value)), lanes.xor(parity, value), edge + ONE
        while edge != stop:  # In pairs, which halves the chain of minima that wait for each other.
            value = _take(work, row_columns, edge, start, keep)
            other = _take(work, row_columns, edge + ONE, start, keep)
            sizes = lanes.magnitude(value), lanes.magnitude(other)
            low, high = lanes.smaller(sizes[0], sizes[1]), lanes.larger(sizes[0], sizes[1])
            second = lanes.smaller(second, lanes.smaller(high, lanes.larger(least, low)))
            least, parity = lanes.smaller(least, low), lanes.xor(parity, lanes.xor(value, other))
            edge += ONE + ONE
        usual = lanes.negate_where(lanes.subtract(least, lanes.shift_down(least, damping)), parity)
        for_least = lanes.negate_where(lanes.subtract(second, lanes.shift_down(second, damping)), parity)
        for edge in range(start, stop):
            value = lanes.load(from_columns, edge - start)
            message = lanes.where_equal(lanes.magnitude(value), least, for_least, usual)
            message = lanes.negate_where(message, value) if is_narrow else lanes.invert_where(message, value)
            belief = lanes.add(value, message)
            lanes.store(beliefs, row_columns[edge], belief)
            # Keep only what the belief took in, or saturation would drain it on the next sweep.
            lanes.store(to_columns, edge, lanes.subtract(belief, value) if is_narrow else message)


@kernel
def decide(graph: Graph, work: Messages) -> tuple[np.int64, np.int64]:
    """List in `work.blamed` the columns that any lane blames. Returns their count and the unconverged lanes."""
    beliefs, decisions, unsatisfied, blamed = work.beliefs, work.decisions, work.unsatisfied, work.blamed
    column_starts, column_rows = graph.column_starts, graph.column_rows
    one = np.uint64(1)
    # No branch here depends on a belief: those would be mispredicted.
    active = count = np.uint64(0)
    for column in range(len(graph.weights)):
        blamed[active] = column
        active += np.uint64(lanes.negative_lanes(lanes.load(beliefs, column)) | decisions[column] != 0)
    for index in range(active):
        column = blamed[index]
        now = lanes.negative_lanes(lanes.load(beliefs, column))
        changed = now ^ decisions[column]
        decisions[column] = now
        blamed[count] = column
        count += np.uint64(now != 0)
        if changed:
            for entry in range(np.uint64(column_starts[column]), np.uint64(column_starts[column + one])):
                unsatisfied[column_rows[entry]] ^= changed
    unconverged = np.uint32(0)
    for row in range(len(graph.row_starts) - 1):
        unconverged = np.uint32(unconverged | unsatisfied[row])
    return np.int64(count), np.int64(unconverged)


@inlined
def list_lane(work: Messages, count: int, lane: int, columns: np.ndarray) -> int:
    """Those of the `count` in `work.blamed` that one lane blames. Returns how many."""
    size = 0
    for column in work.blamed[:count]:
        columns[size] = column
        size += work.decisions[column] >> lane & 1
    return size
