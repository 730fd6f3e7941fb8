"""Improve an explanation by swapping up to three of its columns for one or two others.

Belief propagation often misses these, since a rare fault looks much like a few common ones. They are
found by hash: a set of columns has the XOR of their fingerprints.
"""

from typing import Any, NamedTuple

import numba
import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import ONE, lowest_bit, popcount
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.dem.faults import fingerprints

NONE = -1
MOST_SWAPPED = 3


class Index(NamedTuple):
    prints: np.ndarray
    present: np.ndarray  # A filter of 64 bits a column, where nearly every miss ends.
    table: np.ndarray  # Columns by fingerprint, with linear probing.
    light_first: np.ndarray  # Each row's columns, as in `Graph.row_columns`, but by weight.
    light_weights: np.ndarray  # Of those, in the same order, and without any shot's priors.
    light_prints: np.ndarray
    row_prints: np.ndarray  # A column's print is the XOR of its rows'.
    least_weight: int


def build_index(graph: Graph, for_swaps: bool) -> Index:
    """Without `for_swaps`, it serves only `prefer_one_column`."""
    count, rows = len(graph.weights), len(graph.row_starts) - 1
    starts = graph.column_starts[: count + 1].astype(np.int64)
    matrix = sparse.csr_array((np.ones(starts[-1], np.uint8), graph.column_rows[: starts[-1]], starts), (count, rows))
    entries, size = matrix[: count * for_swaps].tocoo(), 1 << count.bit_length()
    light_first = entries.row[np.lexsort((entries.row, graph.weights[entries.row], entries.col))].astype(np.uint32)
    prints = fingerprints(matrix).view(np.int64)
    index = Index(
        prints,
        np.zeros(size, np.int64),
        np.full(2 * size, NONE, np.int32),
        light_first,
        graph.weights[light_first],
        prints[light_first],
        fingerprints(sparse.csr_array(sparse.identity(rows, np.uint8))).view(np.int64),
        int(graph.weights.min(initial=2**14)),
    )
    _fill(index)
    return index


def blinded(index: Index) -> Index:
    """One in which nothing is found, for a subgraph, whose columns have other numbers."""
    return index._replace(present=np.zeros(1, np.int64))


@numba.njit(inline="always")
def _filter_bits(key: int) -> int:
    """Two, since a miss that passes the filter costs a mispredicted branch."""
    return 1 << (key & 63) | 1 << (key >> 58 & 63)


@kernel
def _fill(index: Index) -> None:
    for column in range(len(index.prints)):
        key = index.prints[column]
        index.present[key >> 6 & len(index.present) - 1] |= _filter_bits(key)
        slot = key >> 32 & len(index.table) - 1
        while index.table[slot] != NONE:
            slot = slot + 1 & len(index.table) - 1
        index.table[slot] = column


@numba.njit(inline="always")
def _may_hold(index: Index, key: int) -> bool:
    return not _filter_bits(key) & ~index.present[np.uint64(key >> 6 & len(index.present) - 1)]


@inlined
def skip_misses(index: Index, key: int, entry: Any, stop: Any, too_heavy: int) -> Any:
    """The next entry that is too heavy, or that may have a partner for `key`. So short a loop stays in registers."""
    while entry != stop and index.light_weights[entry] < too_heavy:
        if _may_hold(index, key ^ index.light_prints[entry]):
            break
        entry += ONE
    return entry


@numba.njit(inline="always")
def look_up(index: Index, key: int) -> int:
    found = NONE
    if _may_hold(index, key):
        slot = key >> 32 & len(index.table) - 1
        while index.table[slot] != NONE and index.prints[index.table[slot]] != key:
            slot = slot + 1 & len(index.table) - 1
        found = index.table[slot]
    return found


@numba.njit(inline="always")
def _a_flipped_row(graph: Graph, best: Explanation, group: int, flips: np.ndarray) -> Any:
    """A row that an odd number of the group's columns flip."""
    least, is_odd, members = np.int64(len(graph.row_starts)), False, group
    while members:  # Rows are in order, so this is nearly always the least of the columns' first rows.
        first = np.int64(graph.column_rows[graph.column_starts[best.columns[lowest_bit(members)]]])
        members &= members - 1
        least, is_odd = min(least, first), (first < least) | (is_odd ^ (first == least))
    if is_odd:
        return least
    found = NONE
    for is_counting in (True, False):
        members = group
        while members:
            column = best.columns[lowest_bit(members)]
            members &= members - 1
            for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
                row = graph.column_rows[entry]
                found = row if flips[row] and not is_counting else found
                flips[row] = (flips[row] ^ 1) * is_counting
    return found


@inlined
def _best_swap(graph: Graph, index: Index, best: Explanation, doubt: int, scratch: Scratch) -> tuple[int, int, int]:
    """The group of the explanation's columns, as bits, and the columns that replace it with the greatest gain.

    The group is NONE if nothing gains. A rival that loses by less than `doubt`, and commits something else, lowers the
    group's margins.
    """
    most = 0
    chosen: tuple[int, Any, int] = NONE, NONE, NONE
    for group in range(1 << best.tally.blamed):
        if not 2 <= popcount(group) <= MOST_SWAPPED:
            continue
        key, effect, weight, members = 0, 0, 0, group
        while members:
            column = best.columns[lowest_bit(members)]
            members &= members - 1
            key, effect = key ^ index.prints[column], effect ^ graph.effects[column]
            weight += graph.weights[column]
        if key == 0:
            if weight > most:
                most, chosen = weight, (group, NONE, NONE)
            continue
        margin, alone = UNRIVALLED, look_up(index, key)
        if alone != NONE:
            if weight - graph.weights[alone] > most:
                most, chosen = weight - graph.weights[alone], (group, alone, NONE)
            if graph.effects[alone] != effect:
                margin = graph.weights[alone] - weight
        row = _a_flipped_row(graph, best, group, scratch.row_flips)
        entry, stop = np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])
        while True:
            too_heavy = weight + doubt - index.least_weight - most
            entry = skip_misses(index, key, entry, stop, too_heavy)
            # The shot's own weight counts, which shot priors may have made less than the index's.
            if entry == stop or graph.weights[index.light_first[entry]] >= too_heavy:
                break
            one, other, entry = index.light_first[entry], look_up(index, key ^ index.light_prints[entry]), entry + ONE
            if other != NONE:
                spare = weight - graph.weights[one]
                if spare - graph.weights[other] > most:
                    most, chosen = spare - graph.weights[other], (group, np.int64(one), other)
                if graph.effects[one] ^ graph.effects[other] != effect and not _holds(best, group, one, other):
                    margin = min(margin, graph.weights[other] - spare)
        members = group if 0 <= margin < doubt else 0
        while members:
            column = best.columns[lowest_bit(members)]
            members &= members - 1
            best.margins[column] = min(best.margins[column], margin)
    return chosen


@numba.njit(inline="always")
def _holds(best: Explanation, group: int, one: int, other: int) -> bool:
    found = False
    while group:
        found |= best.columns[lowest_bit(group)] == one or best.columns[lowest_bit(group)] == other
        group &= group - 1
    return found


@kernel
def _swap(best: Explanation, group: int, first: int, second: int) -> None:
    count = 0
    for at in range(best.tally.blamed):
        column = best.columns[at]
        if group >> at & 1:
            continue
        if column == first:
            first = NONE
        elif column == second:
            second = NONE
        else:
            best.columns[count] = column
            count += 1
    for added in (first, second):
        if added != NONE:
            best.columns[count], best.margins[added] = added, UNRIVALLED
            count += 1
    best.tally.blamed = count


@inlined
def prefer_one_column(graph: Graph, index: Index, best: Explanation) -> None:
    """Where one column flips the same rows as the whole explanation and is no heavier, take that."""
    key = effect = weight = 0
    for column in best.columns[: best.tally.blamed]:
        key, effect, weight = key ^ index.prints[column], effect ^ graph.effects[column], weight + graph.weights[column]
    alone = look_up(index, key) if best.tally.blamed > 1 else NONE
    if alone != NONE and graph.weights[alone] <= weight:
        best.columns[0], best.tally.blamed = alone, 1
        best.margins[alone] = UNRIVALLED if effect == graph.effects[alone] else weight - graph.weights[alone]


@inlined
def lighten(graph: Graph, index: Index, best: Explanation, pool: int, doubt: int, scratch: Scratch) -> None:
    """Swap while that gains, in an explanation of at most `pool` columns."""
    while 2 <= best.tally.blamed <= pool:
        group, first, second = _best_swap(graph, index, best, doubt, scratch)
        if group == NONE:
            break
        _swap(best, group, first, second)
    prefer_one_column(graph, index, best)
