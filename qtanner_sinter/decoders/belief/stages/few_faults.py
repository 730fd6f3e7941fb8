"""An exact search for a lighter explanation of up to four columns.

Two bounds keep it short. Each event has a *price*, the least weight for each event of any column on it, and a set of
events costs at least their prices. And of k columns that flip n events, one flips n/k or more, which few columns do.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import ONE, highest_bit, lowest_bit, popcount
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import explanation, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.blocks import BLOCK, Blocks, add_to_row, column_array, find_blocks
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, Graph, Size
from qtanner_sinter.decoders.belief.model.index import NONE, Index, build_index, column_of
from qtanner_sinter.decoders.belief.simd import lanes
from qtanner_sinter.decoders.belief.workspace import Workspace

MOST_COLUMNS, WIDE = 4, 3  # A wide column flips so many of the events.
MOST_EVENTS = 63  # That the bounds heed, as bits of a word.
UNIT = 1 << 16


class FewFaults(NamedTuple):
    below: float  # Surer answers are spared it.

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        improve(
            batch,
            answers,
            self.below,
            space.table(build_index),
            space.table(find_blocks),
            space.room(allocate),
            space.judging,
        )


class Space(NamedTuple):
    bits: np.ndarray  # For each row, its bit if it is an event. Zero between shots.
    prices: np.ndarray
    shares: np.ndarray  # Of a column, that each event needs at least.
    overlaps: np.ndarray  # Of each column with the events, negated.
    wide: np.ndarray
    covers: np.ndarray  # The events that each wide column flips.
    path: np.ndarray  # The columns that are being tried.


def allocate(size: Size) -> Space:
    by_event = np.zeros(size.rows, np.int64), np.zeros(MOST_EVENTS, np.int64), np.zeros(MOST_EVENTS, np.int64)
    by_column = column_array(size.columns), np.zeros(size.columns, np.uint32), np.zeros(size.columns, np.int64)
    return Space(*by_event, *by_column, np.zeros(MOST_COLUMNS, np.uint32))


@kernel
def improve(
    batch: Batch, answers: Answers, below: float, index: Index, blocks: Blocks, space: Space, work: Work
) -> None:
    graph, best = batch.graph, work.best
    for shot in range(len(batch.syndromes)):
        has_priors = batch.priors.starts[shot + 1] > batch.priors.starts[shot]  # The index knows only the usual ones.
        if answers.is_proven[shot] or answers.confidence[shot] >= below or has_priors:
            continue
        events = work.events[: lanes.list_ones(batch.syndromes[shot], work.events)]
        if not 0 < len(events) <= MOST_COLUMNS * index.most_rows:
            continue
        select(batch, shot)
        wide, is_possible = _find_prices(graph, index, blocks, events[:MOST_EVENTS], space)
        if is_possible:
            judge.load(batch, answers, shot, best)
            weight = MOST_COLUMNS * (LARGEST_WEIGHT + 1) * best.tally.unexplained
            for column in best.columns[: best.tally.blamed]:
                weight += graph.weights[column]
            size = _lightest(graph, index, events, wide, weight, space, work)
            if size:
                explanation.find_residual(graph, best, batch.syndromes[shot])
                splice.absorb(graph, best, work.attempt[:size], work.scratch)
                judge.store(batch, answers, shot, work)
        for row in events:
            space.bits[row] = 0


@inlined
def _find_prices(
    graph: Graph, index: Index, blocks: Blocks, events: np.ndarray, space: Space
) -> tuple[np.ndarray, bool]:
    """Returns the wide columns, and whether few enough might flip all the events."""
    overlaps, count, total = space.overlaps, 0, 0
    for block in range(len(graph.weights) // BLOCK + 1):
        lanes.store(overlaps, block, lanes.splat(overlaps, WIDE - 1))
    for place in range(len(events)):
        add_to_row(blocks, overlaps, events[place], -1)
        space.bits[events[place]], space.prices[place], space.shares[place] = 1 << place, LARGEST_WEIGHT, UNIT // 2
    for block in range(len(graph.weights) // BLOCK + 1):
        members = lanes.negative_lanes(lanes.load(overlaps, block))
        while members:
            space.wide[count], count, members = block * BLOCK + lowest_bit(members), count + 1, members & members - 1
    for place in range(count):
        space.covers[place] = cover = _cover_of(graph, space.wide[place], space)
        share = UNIT // popcount(cover)
        price = graph.weights[space.wide[place]] * share // UNIT
        while cover:
            event, cover = np.uint64(lowest_bit(cover)), cover & cover - 1
            space.prices[event], space.shares[event] = min(space.prices[event], price), min(space.shares[event], share)
    for place in range(len(events)):
        total += space.shares[place]
        for column in index.light_first[graph.row_starts[events[place]] : graph.row_starts[events[place] + 1]]:
            if graph.weights[column] >= 2 * space.prices[place]:
                break
            space.prices[place] = min(space.prices[place], graph.weights[column] >> (_overlap(space, column) > 1))
    return space.wide[:count], total <= MOST_COLUMNS * UNIT


@inlined
def _overlap(space: Space, column: int) -> int:
    return WIDE - 1 - space.overlaps[column // BLOCK, column % BLOCK]


@inlined
def _cover_of(graph: Graph, column: int, space: Space) -> int:
    cover = 0
    for entry in range(np.uint64(graph.column_starts[column]), np.uint64(graph.column_starts[column + ONE])):
        cover |= space.bits[graph.column_rows[entry]]
    return cover


@inlined
def _price_of(events: int, space: Space) -> int:
    total = 0
    while events:
        total, events = total + space.prices[np.uint64(lowest_bit(events))], events & events - 1
    return total


@inlined
def _lightest(
    graph: Graph, index: Index, events: np.ndarray, wide: np.ndarray, too_heavy: int, space: Space, work: Work
) -> int:
    """Leave its columns in `work.attempt`, and return how many. The fourth is looked up."""
    weights, path, key, size = graph.weights, space.path, 0, 0
    every, least = (1 << min(len(events), MOST_EVENTS)) - 1, index.least_weight
    price = _price_of(every, space)
    if price >= too_heavy:
        return 0
    dearest = 0
    for place in range(len(events)):
        key, dearest = key ^ index.row_prints[events[place]], max(dearest, space.prices[min(place, MOST_EVENTS - 1)])
    firsts, first_need = _branches(graph, index, events, wide, every, path[:0], work)
    for at_first in range(len(firsts)):
        path[0] = first = firsts[at_first]
        cover = space.covers[at_first] if first_need else _cover_of(graph, first, space)
        if popcount(cover) < first_need:
            continue
        rest, rest_key, rest_price = every ^ cover, key ^ index.prints[first], price - _price_of(cover, space)
        if weights[first] + max(rest_price, least * (rest_key != 0)) >= too_heavy:
            continue
        if not rest_key:
            size, too_heavy = _keep(path[:1], weights, work.attempt)
            continue
        seconds, second_need = _branches(graph, index, events, wide, rest, path[:1], work)
        for at_second in range(len(seconds)):
            path[1] = second = seconds[at_second]
            if weights[first] + weights[second] + rest_price - dearest * _overlap(space, second) >= too_heavy:
                continue
            cover = rest & (space.covers[at_second] if second_need else _cover_of(graph, second, space))
            if popcount(cover) < second_need or second == first:
                continue
            left, left_key = rest ^ cover, rest_key ^ index.prints[second]
            weight, left_price = weights[first] + weights[second], rest_price - _price_of(cover, space)
            if weight + max(left_price, least * (left_key != 0)) >= too_heavy:
                continue
            if not left_key:
                size, too_heavy = _keep(path[:2], weights, work.attempt)
                continue
            only = column_of(index, left_key)
            if only != NONE and weight + weights[only] < too_heavy:
                path[2] = only
                size, too_heavy = _keep(path[:3], weights, work.attempt)
            if weight + 2 * least >= too_heavy:
                continue
            thirds, third_need = _branches(graph, index, events, wide, left, path[:2], work)
            for third in thirds:
                if not third_need and weight + weights[third] + least >= too_heavy:
                    break
                last = column_of(index, left_key ^ index.prints[third])
                if last != NONE and weight + weights[third] + weights[last] < too_heavy:
                    path[2], path[3] = third, last
                    size, too_heavy = _keep(path, weights, work.attempt)
    return size


@kernel
def _keep(path: np.ndarray, weights: np.ndarray, attempt: np.ndarray) -> tuple[int, int]:
    weight = 0
    for place in range(len(path)):
        attempt[place], weight = path[place], weight + weights[path[place]]
    return len(path), weight


@inlined
def _branches(
    graph: Graph, index: Index, events: np.ndarray, wide: np.ndarray, untouched: int, path: np.ndarray, work: Work
) -> tuple[np.ndarray, int]:
    """Columns of which every completion of the path has one, that flips at least so many untouched events."""
    need = -(-popcount(untouched) // (MOST_COLUMNS - len(path)))
    if need >= WIDE:
        return wide, need
    # Any unexplained row will do. One that is no event is best: few columns both flip it and are worth their weight.
    found, flips = events[highest_bit(untouched | 1)], work.scratch.row_flips
    for is_clearing in range(0 if untouched and len(path) != 1 else 2):
        for step in range(-1, len(path)):
            column = path[step] if step >= 0 else np.uint32(0)
            rows = graph.column_rows[graph.column_starts[column] : graph.column_starts[column + 1]]
            for row in rows if step >= 0 else events:
                found = row if is_clearing and flips[row] else found
                flips[row] = 0 if is_clearing else flips[row] ^ 1
    return index.light_first[graph.row_starts[found] : graph.row_starts[found + 1]], 0
