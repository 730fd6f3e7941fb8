"""Which columns a hard shot's search runs on. The lower a column's score, the more suspect it is."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import WIDE, Graph
from qtanner_sinter.decoders.belief.simd import lanes

WIDE_BITS = WIDE.bit_length() - 1
BUCKETS = 256
WARM = 8  # Half a point of a score.


class Fit(NamedTuple):
    """What each adds to a score, in sixteenths."""

    lowest_belief: int
    last_belief: int
    prior: int
    row: int
    event: int


class Ranking(NamedTuple):
    """Work space."""

    scores: np.ndarray
    pooled: np.ndarray  # Those of a pool's columns, for one turn.
    votes: np.ndarray  # How often the lanes have blamed each column in it.
    totals: np.ndarray  # Zero between calls, as `heat` is.
    heat: np.ndarray


def allocate(rows: int, columns: int) -> Ranking:
    scores = (np.zeros(columns + lanes.VECTOR_BYTES, np.int8) for _ in range(2))
    return Ranking._make([*scores, *(np.zeros(size, np.int32) for size in (columns, columns, rows))])


@inlined
def score(
    graph: Graph, events: np.ndarray, beliefs: np.ndarray, lowest: np.ndarray, lane: int, fit: Fit, ranking: Ranking
) -> None:
    """From a lane of the first pass. Its late beliefs are mostly noise, so a column is suspect if it ever was."""
    starts, own, totals = graph.column_starts, np.uint64(lane), ranking.votes
    by_lowest, by_last, by_row, by_prior = (
        np.int32(fit.lowest_belief),
        np.int32(fit.last_belief),
        np.int32(fit.row),
        np.int32(fit.prior),
    )
    for column in range(len(graph.weights)):
        last = np.int32(beliefs[column, own])
        totals[column] = by_lowest * min(np.int32(lowest[column, own]), last) + by_last * last
    for row in events:
        _add_to_row(graph, row, fit.event, totals)
    for column in range(len(graph.weights)):
        rows = np.int32(by_row * np.int32(starts[column + 1] - starts[column]))
        total = np.int32(totals[column] + rows + np.int32(np.int32(by_prior * graph.weights[column]) >> WIDE_BITS))
        ranking.scores[column], totals[column] = min(max(np.int32(total >> 4), np.int32(-128)), np.int32(127)), 0


@inlined
def _add_to_row(graph: Graph, row: int, amount: int, totals: np.ndarray) -> None:
    for edge in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])):
        totals[graph.row_columns[edge]] += amount


@kernel
def rescore(graph: Graph, syndrome: np.ndarray, pool: np.ndarray, hiding: float, ranking: Ranking) -> None:
    """Score a pool for a turn, and clear its votes.

    A row is *hot* if it has no event, though the last turn voted for columns that flip it. If those are right, another
    fault hides there.
    """
    votes, heat, totals, most = ranking.votes, ranking.heat, ranking.totals, 0
    for column in pool if hiding else pool[:0]:
        if votes[column]:
            most = max(most, votes[column])
            for row in graph.column_rows[graph.column_starts[column] : graph.column_starts[column + 1]]:
                heat[row] += votes[column] * (1 - syndrome[row])
    for row in range(len(syndrome) if most else 0):
        if heat[row]:
            heat[row] = hiding * np.sqrt(min(heat[row] / most, 1.0))
        if heat[row] >= WARM:
            _add_to_row(graph, row, heat[row], totals)
    for place in range(len(pool)):
        column = pool[place]
        ranking.pooled[place], votes[column] = max(ranking.scores[column] - (totals[column] >> 4), -128), 0
    for row in range(len(syndrome) if most else 0):
        if heat[row] >= WARM:
            _add_to_row(graph, row, -heat[row], totals)
        heat[row] = 0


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
def most_suspect(scores: np.ndarray, pool: np.ndarray, wanted: int, chosen: np.ndarray) -> int:
    """List in `chosen` the `wanted` columns of a pool that score least, and those that tie. Returns how many."""
    columns = len(pool)
    blocks, enough = -(-columns // lanes.VECTOR_BYTES), cut_for(scores, columns, wanted)
    if enough == 128:
        for place in range(columns):
            chosen[place] = pool[place]
        return columns
    total = 0
    for block in range(blocks):
        bits = _below(scores, columns, block, enough)
        while bits:
            chosen[np.uint64(total)] = pool[np.uint64(block * lanes.VECTOR_BYTES + lowest_bit(bits))]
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
