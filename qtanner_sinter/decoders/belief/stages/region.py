"""Search only around the trouble. In a large problem the first pass is right nearly everywhere.

A region is the suspect columns near one unexplained row. The rest of the explanation stands, so the region is a small
problem of its own, and the work on a shot grows with its troubles and not with its size.
"""

from typing import NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief import presets as rules
from qtanner_sinter.decoders.belief.judge import splice
from qtanner_sinter.decoders.belief.model import subgraph
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.stages import relay
from qtanner_sinter.decoders.belief.stages.relay import Ensemble

BLAMED, TAKEN = 1, 2  # Marks on columns.
MET, QUEUED, SCANNED = 1, 2, 3  # Marks on rows.


class Region(NamedTuple):
    """Work space. The marks are zero between calls."""

    inner: Ensemble
    columns: np.ndarray
    column_marks: np.ndarray
    rows: np.ndarray  # In the order in which they were met.
    row_marks: np.ndarray
    places: np.ndarray  # Of each of those among `rows`.
    queue: np.ndarray
    syndrome: np.ndarray
    tried: np.ndarray  # The rows that a region of this size has already scanned.


def allocate(rows: int, columns: int, outer: Ensemble) -> Region:
    inner = outer._replace(
        best=splice.allocate(rows, columns),
        **{name: np.zeros_like(getattr(outer, name)) for name in ("scores", "votes", "chosen", "attempt")},
    )
    by_column = np.zeros(columns, np.uint32), np.zeros(columns, np.uint8)
    by_row = (np.zeros(rows, kind) for kind in (np.uint32, np.uint8, np.uint32, np.uint32, np.uint8, np.uint8))
    return Region(inner, *by_column, *by_row)


@kernel
def _grow(
    graph: Graph, outer: Ensemble, work: Region, policy: Policy, seed: int, cuts: tuple[int, int], scale: int
) -> tuple[int, int]:
    """Take columns, a row at a time, until there are enough. Returns how many columns and rows the region has.

    The next row is one of a blamed or very suspect column if there is one, and else any that was met. Unexplained
    rows of those columns are always taken in, and add to what is enough. After the first scale, columns of one or two
    rows lead on too: a lone event may need a chain of misread checks that nothing else suspects.
    """
    scores, residual, marks, row_marks = outer.scores, outer.best.residual, work.column_marks, work.row_marks
    work.rows[0], work.queue[0], work.places[seed], row_marks[seed] = seed, seed, 0, QUEUED
    columns, rows, queued, next_queued, next_met = 0, 1, 1, 0, 0
    enough = scale * policy.region_columns
    while True:
        if next_queued < queued:
            row, next_queued = work.queue[next_queued], next_queued + 1
        elif next_met < rows and columns < enough:
            row, next_met = work.rows[next_met], next_met + 1
        else:
            return columns, rows
        if row_marks[row] == SCANNED or (columns >= enough and not residual[row]):
            continue
        row_marks[row], work.tried[row] = SCANNED, 1
        enough += scale * policy.region_columns_per_event * residual[row]
        cut = cuts[1] + policy.region_promotion * residual[row]
        for edge in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + np.uint32(1)])):
            column = graph.row_columns[edge]
            is_link = scale > 1 and graph.column_starts[column + np.uint32(1)] - graph.column_starts[column] <= 2
            if marks[column] != BLAMED and ((scores[column] >= cut and not is_link) or marks[column]):
                continue
            leads = marks[column] == BLAMED or scores[column] < cuts[0] or is_link
            marks[column] |= TAKEN
            work.columns[columns] = column
            columns += 1
            for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
                other = graph.column_rows[entry]
                if not row_marks[other]:
                    row_marks[other], work.rows[rows], work.places[other] = MET, other, rows
                    rows += 1
                if leads and row_marks[other] == MET:
                    row_marks[other], work.queue[queued] = QUEUED, other
                    queued += 1


@kernel
def mend(
    graph: Graph, outer: Ensemble, work: Region, policy: Policy, seed: int, cuts: tuple[int, int], scale: int
) -> int:
    """Search the region around the row `seed`, and splice what is found into `outer.best`. Returns the iterations."""
    best, inner, marks = outer.best, work.inner, work.column_marks
    for column in best.columns[: best.sizes[0]]:
        marks[column] = BLAMED
    count, rows = _grow(graph, outer, work, policy, seed, cuts, scale)
    columns, syndrome = work.columns[:count], work.syndrome[:rows]
    for place in range(rows):
        row = work.rows[place]
        syndrome[place] = best.residual[row] if work.row_marks[row] == SCANNED else 0
        work.row_marks[row] = 0
    size = 0
    for column in best.columns[: best.sizes[0]]:
        if marks[column] == BLAMED:
            outer.attempt[size] = column
            size += 1
        else:
            for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
                syndrome[work.places[graph.column_rows[entry]]] ^= 1
        marks[column] = 0
    for place in range(count):
        marks[columns[place]], inner.scores[place] = 0, outer.scores[columns[place]]
    # The search takes all of its columns, so it needs no room for a subgraph of its own.
    small = subgraph.restrict(graph, columns, work.places, rows, outer.space)
    splice.clear(inner.best, syndrome)
    spent = relay.relay(small, syndrome, inner, policy, count)
    found = inner.best.columns[: inner.best.sizes[0]]
    for place in found:
        outer.attempt[size] = columns[place]
        size += 1
    splice.absorb(graph, best, outer.attempt[:size], policy.unexplained_row)
    for place in found:
        best.margins[columns[place]] = min(best.margins[columns[place]], inner.best.margins[place])
    return spent


@numba.njit(inline="always")
def mend_all(graph: Graph, outer: Ensemble, work: Region, policy: Policy, wanted: int) -> int:
    """Try each unexplained row, in ever larger regions. Returns the iterations."""
    best, columns, scale, spent = outer.best, len(graph.weights), 1, 0
    while best.sizes[1] and rules.tries_regions(policy, scale, best.sizes[1], wanted):
        leading = subgraph.cut_for(outer.scores, columns, int(policy.region_leaders * best.sizes[0]))
        cuts = leading, subgraph.cut_for(outer.scores, columns, wanted * scale)
        work.tried[: len(graph.row_starts)] = 0
        for row in range(len(graph.row_starts) - 1):
            if best.residual[row] and not work.tried[row]:
                spent += mend(graph, outer, work, policy, row, cuts, scale)
        scale *= policy.region_growth
    return spent
