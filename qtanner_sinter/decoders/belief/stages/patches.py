"""Cut a *patch* out of an answer: its columns around one row, with the suspects that could replace them.

The patch's syndrome is a small problem of its own, whose search takes no longer in a larger code.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge.answers import Work
from qtanner_sinter.decoders.belief.model.graph import Graph, Size

BLAMED, POOLED = 1, 2  # Marks on columns.
INSIDE = -1  # In place of a row's pull.


class Patch(NamedTuple):
    """Work space. `pulls` and `syndrome` are zero between patches."""

    rows: np.ndarray  # From the centre outwards.
    frontier: np.ndarray  # Rows that its suspects flip: a list of those with no event, and one of the events.
    pulls: np.ndarray  # How strongly those suspects tie each row to it.
    syndrome: np.ndarray
    pool: np.ndarray  # Its columns and its suspects.
    kept: np.ndarray  # The rest of the answer.


class Extent(NamedTuple):
    rows: int
    pooled: int
    kept: int
    unexplained: int  # Outside it.


def allocate(size: Size) -> Patch:
    lists = np.zeros(size.rows, np.uint32), np.zeros((2, size.rows), np.uint32)
    by_row = np.zeros(size.rows, np.int64), np.zeros(size.rows, np.uint8)
    return Patch(*lists, *by_row, np.zeros(size.columns, np.uint32), np.zeros(size.columns, np.uint32))


@inlined
def cut_out(
    graph: Graph, syndrome: np.ndarray, scores: np.ndarray, cut: int, centre: int, size: int, patch: Patch, work: Work
) -> Extent:
    """Leave `work.best` up to `size` of its columns. A suspect scores less than `cut`."""
    best, marks = work.best, work.scratch.column_marks
    blamed = best.columns[: best.tally.blamed]
    for column in blamed:
        marks[column] = BLAMED
    rows, pooled = _grow(graph, syndrome, scores, cut, centre, size, marks, patch)
    outside, kept, best.tally.blamed = best.tally.unexplained, 0, 0
    for row in patch.rows[:rows]:
        patch.syndrome[row], outside = best.residual[row], outside - best.residual[row]
    for column in blamed:
        if marks[column] & POOLED:
            best.columns[best.tally.blamed] = column
            best.tally.blamed += 1
            for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
                patch.syndrome[graph.column_rows[entry]] ^= 1
        else:
            patch.kept[kept], kept, marks[column] = column, kept + 1, 0
    for column in patch.pool[:pooled]:
        marks[column] = 0
    best.tally.unexplained -= outside
    return Extent(rows, pooled, kept, outside)


@inlined
def put_back(extent: Extent, patch: Patch, work: Work) -> None:
    for column in patch.kept[: extent.kept]:
        work.best.columns[work.best.tally.blamed] = column
        work.best.tally.blamed += 1
    work.best.tally.unexplained += extent.unexplained
    for row in patch.rows[: extent.rows]:
        patch.syndrome[row] = patch.pulls[row] = 0


@kernel
def _grow(
    graph: Graph,
    syndrome: np.ndarray,
    scores: np.ndarray,
    cut: int,
    centre: int,
    size: int,
    marks: np.ndarray,
    patch: Patch,
) -> tuple[int, int]:
    """A blamed column brings in all its rows. When they run out, the event that the suspects pull at most is next."""
    rows, pulls, frontier = patch.rows, patch.pulls, patch.frontier
    rows[0], pulls[centre], count = centre, INSIDE, 1
    visited = pooled = quiet = events = 0
    while visited < count or (size and quiet + events):
        if visited == count:
            waiting = frontier[1, :events] if events else frontier[0, :quiet]
            pick, events, quiet = 0, events - (events > 0), quiet - (events == 0)
            for place in range(len(waiting)):
                pick = place if pulls[waiting[place]] > pulls[waiting[pick]] else pick
            row, waiting[pick] = waiting[pick], waiting[-1]
            rows[count], count, pulls[row] = row, count + (pulls[row] != INSIDE), INSIDE
            continue
        for column in graph.row_columns[graph.row_starts[rows[visited]] : graph.row_starts[rows[visited] + 1]]:
            joins = marks[column] == BLAMED and size > 0
            if not joins and (marks[column] or scores[column] >= cut):
                continue
            patch.pool[pooled], pooled, size = column, pooled + 1, size - joins
            marks[column] |= POOLED
            for row in graph.column_rows[graph.column_starts[column] : graph.column_starts[column + 1]]:
                if pulls[row] == INSIDE:
                    continue
                if joins:
                    rows[count], count, pulls[row] = row, count + 1, INSIDE
                    continue
                if not pulls[row]:
                    frontier[syndrome[row], events if syndrome[row] else quiet] = row
                    events, quiet = events + syndrome[row], quiet + 1 - syndrome[row]
                pulls[row] += cut - scores[column]
        visited += 1
    for row in frontier[0, :quiet]:
        pulls[row] = 0
    for row in frontier[1, :events]:
        pulls[row] = 0
    return count, pooled
