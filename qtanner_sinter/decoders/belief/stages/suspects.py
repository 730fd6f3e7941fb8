"""Which columns a hard shot's search runs on. The lower a column's score, the more suspect it is."""

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import WIDE, Graph
from qtanner_sinter.decoders.belief.simd import lanes

# In sixteenths. They are rounded from a fit of which columns were in the best explanations of hard shots.
BY_LOWEST_BELIEF, BY_LAST_BELIEF, BY_PRIOR, BY_ROW, BY_EVENT = 10, 3, 7, 32, -80
WIDE_BITS = WIDE.bit_length() - 1
BUCKETS = 256


@inlined
def score(
    graph: Graph,
    syndrome: np.ndarray,
    beliefs: np.ndarray,
    lowest: np.ndarray,
    lane: int,
    totals: np.ndarray,
    scores: np.ndarray,
) -> None:
    """From a lane of the first pass. Its late beliefs are mostly noise, so a column is suspect if it ever was."""
    starts, own = graph.column_starts, np.uint64(lane)
    for column in range(len(graph.weights)):
        last = np.int32(beliefs[column, own])
        totals[column] = BY_LOWEST_BELIEF * min(np.int32(lowest[column, own]), last) + BY_LAST_BELIEF * last
    for row in range(len(syndrome)):
        if syndrome[row]:
            for edge in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])):
                totals[graph.row_columns[edge]] += BY_EVENT
    for column in range(len(graph.weights)):
        rows = np.int32(np.int32(BY_ROW) * np.int32(starts[column + 1] - starts[column]))
        total = np.int32(totals[column] + rows + np.int32(np.int32(BY_PRIOR * graph.weights[column]) >> WIDE_BITS))
        scores[column] = min(max(np.int32(total >> 4), np.int32(-128)), np.int32(127))


@kernel
def _below(scores: np.ndarray, columns: int, block: int, cut: int) -> int:
    """A bit for each column of a block that scores less than `cut`."""
    bits = lanes.negative_lanes(lanes.subtract(lanes.load(scores, block), lanes.splat(scores, cut)))
    return bits & ((1 << min(columns - block * lanes.VECTOR_BYTES, lanes.VECTOR_BYTES)) - 1)


@kernel
def _cut_for(scores: np.ndarray, columns: int, wanted: int) -> int:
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
    blocks, enough = -(-columns // lanes.VECTOR_BYTES), _cut_for(scores, columns, wanted)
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
def sort_by_votes(
    columns: np.ndarray, scores: np.ndarray, votes: np.ndarray, spare: np.ndarray, starts: np.ndarray
) -> None:
    """The most voted for first, and then the most suspect. `spare` and `starts` are work space."""
    source, target = columns, spare[: len(columns)]
    for is_by_votes in range(2):
        for bucket in range(BUCKETS + 1):
            starts[bucket] = 0
        for column in source:
            starts[_bucket(scores, votes, column, is_by_votes) + 1] += 1
        for bucket in range(BUCKETS):
            starts[bucket + 1] += starts[bucket]
        for column in source:
            bucket = _bucket(scores, votes, column, is_by_votes)
            target[starts[bucket]] = column
            starts[bucket] += 1
        source, target = target, source


@inlined
def _bucket(scores: np.ndarray, votes: np.ndarray, column: int, is_by_votes: int) -> int:
    return (
        BUCKETS - 1 - min(votes[column], 120 + votes[column] // 16, BUCKETS - 1)
        if is_by_votes
        else scores[column] + 128
    )
