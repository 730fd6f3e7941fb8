"""Improve an explanation by swapping up to three of its columns for one or two others that flip the same rows.

Belief propagation often misses these, since a rare fault looks much like a few common ones.
"""

from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import Graph, Size
from qtanner_sinter.decoders.belief.model.index import NONE, Index, build_index, effect_of, list_matches
from qtanner_sinter.decoders.belief.workspace import Workspace

MOST_COLUMNS = 16
GROUPS = np.flatnonzero(np.isin(np.bitwise_count(np.arange(2 << MOST_COLUMNS)), (2, 3)))  # As bits, in order.
ONE, OTHER, LOSS, GROUP, IS_RIVAL = range(5)  # The columns of a table of swaps.


class Swaps(NamedTuple):
    most_columns: int  # Of an answer in which they are tried.

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        index, table = space.table(build_index), space.room(allocate)
        improve(batch, answers, judge.unproven(answers), index, self.most_columns, table, space.judging)


def allocate(_: Size) -> np.ndarray:
    return np.zeros((2048, 5), np.int64)


@kernel
def improve(
    batch: Batch, answers: Answers, shots: np.ndarray, index: Index, most: int, table: np.ndarray, work: Work
) -> None:
    """On those of `shots` whose answers have at most so many columns."""
    for shot in shots:
        judge.load(batch, answers, shot, work.best)
        if 2 <= work.best.tally.blamed <= most and lighten(
            batch.graph, index, work.best, batch.rules.doubt, table, work.scratch
        ):
            judge.store(batch, answers, shot, work)


@inlined
def lighten(graph: Graph, index: Index, best: Explanation, doubt: int, table: np.ndarray, scratch: Scratch) -> bool:
    """Swap while that gains. Rivals within `doubt` then lower the margins. Returns whether it found either."""
    has_swapped = False
    while True:
        blamed, chosen = best.columns[: best.tally.blamed], 0
        count = list_swaps(graph, index, blamed, doubt, table, scratch)
        for place in range(count):
            chosen = place if table[place, LOSS] < table[chosen, LOSS] else chosen
        if not count or table[chosen, LOSS] >= 0:
            break
        _swap(best, table[chosen])
        has_swapped = True
    for place in range(count):
        members = table[place, GROUP] * table[place, IS_RIVAL]
        while members:
            column, members = blamed[lowest_bit(members)], members & members - 1
            best.margins[column] = min(best.margins[column], table[place, LOSS])
    return has_swapped or count > 0


@kernel
def list_swaps(
    graph: Graph, index: Index, blamed: np.ndarray, too_lossy: int, table: np.ndarray, scratch: Scratch
) -> int:
    """Fill `table` with the swaps of `blamed`, and return how many."""
    count = 0
    for column in blamed:
        scratch.column_marks[column] = 1
    for group in GROUPS:
        if group >> min(len(blamed), MOST_COLUMNS):
            break
        key, effect, weight, members = 0, 0, 0, group
        while members:
            column, members = blamed[lowest_bit(members)], members & members - 1
            key, effect, weight = (
                key ^ index.prints[column],
                effect ^ graph.effects[column],
                weight + graph.weights[column],
            )
        if not key and count < len(table):  # The group flips nothing, and can simply go.
            table[count, ONE], table[count, OTHER], table[count, LOSS] = NONE, NONE, -weight
            table[count, GROUP], table[count, IS_RIVAL], count = group, effect != 0, count + 1
        if not key:
            continue
        row, first = _a_flipped_row(graph, blamed, group, scratch.row_flips), count
        for place in range(
            first, first + list_matches(graph, index, key, row, weight + too_lossy, UNRIVALLED, table[first:])
        ):
            one, other = table[place, ONE], table[place, OTHER]
            if not (scratch.column_marks[one] or (other != NONE and scratch.column_marks[other])):
                table[count, ONE], table[count, OTHER], table[count, LOSS] = one, other, table[place, LOSS] - weight
                table[count, GROUP], table[count, IS_RIVAL] = group, effect_of(graph, table[count]) != effect
                count += 1
    for column in blamed:
        scratch.column_marks[column] = 0
    return count


@inlined
def _a_flipped_row(graph: Graph, blamed: np.ndarray, group: int, flips: np.ndarray) -> Any:
    """A row that an odd number of the group's columns flip."""
    least, is_odd, members = np.int64(len(graph.row_starts)), False, group
    while members:  # Rows are in order, so this is nearly always the least of the columns' first rows.
        first = np.int64(graph.column_rows[graph.column_starts[blamed[lowest_bit(members)]]])
        members &= members - 1
        least, is_odd = min(least, first), (first < least) | (is_odd ^ (first == least))
    for is_clearing in range(0 if is_odd else 2):
        members = group
        while members:
            column, members = blamed[lowest_bit(members)], members & members - 1
            for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
                row = graph.column_rows[entry]
                least = np.int64(row) if flips[row] and is_clearing else least
                flips[row] = 0 if is_clearing else flips[row] ^ 1
    return least


@kernel
def _swap(best: Explanation, swap: np.ndarray) -> None:
    count = 0
    for place in range(best.tally.blamed):
        best.columns[count], count = best.columns[place], count + 1 - (swap[GROUP] >> place & 1)
    for added in (swap[ONE], swap[OTHER]):
        if added != NONE:
            best.columns[count], best.margins[added] = added, -swap[LOSS] if swap[IS_RIVAL] else UNRIVALLED
            count += 1
    best.tally.blamed = count
