"""Walk, and keep what came easily.

A walk that goes wrong has nearly always wandered first. So its *effort*, the number of flips in one cluster of the
columns that it trod on, tells whether to trust it there. The events of the other clusters are walked again.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import clusters
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.blocks import find_blocks
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.stages import walk
from qtanner_sinter.decoders.belief.stages.walk import Tables, Walker
from qtanner_sinter.decoders.belief.workspace import Workspace

UNFINISHED = 1 << 30  # The effort of a cluster that has an unexplained row.


class Walks(NamedTuple):
    walks: int  # The most that a cluster gets.
    most_effort: int  # In a walk that stands.
    most_suspicion: float  # Likewise.
    penalties: tuple[float, float, float]  # As `walk.penalties_of` takes them.
    first_turns: int
    turns_per_event: int

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        tables = walk.Tables(space.table(find_blocks), *space.table(walk.penalties_of, self.penalties))
        solve(batch, answers, tables, self, space.room(walk.allocate), space.judging)


@kernel
def solve(batch: Batch, answers: Answers, tables: Tables, settings: Walks, walker: Walker, work: Work) -> None:
    """Walk the shots that are open, and close the easy ones."""
    for shot in range(len(answers.is_open)):
        if answers.is_open[shot]:
            select(batch, shot)
            effort = explain(batch.graph, batch.syndromes[shot], tables, settings, walker, work)
            suspicion = judge.offer(batch, answers, shot, 1 + effort // 2, work)
            answers.is_open[shot] = effort > settings.most_effort or suspicion > settings.most_suspicion


@inlined
def explain(graph: Graph, syndrome: np.ndarray, tables: Tables, settings: Walks, walker: Walker, work: Work) -> int:
    """Put an explanation in `work.best`, with no residual. Returns the greatest effort behind it."""
    starts, rows, best, scratch = graph.column_starts, graph.column_rows, work.best, work.scratch
    events, flips = best.residual[: len(syndrome)], walker.flips
    for row in range(len(syndrome)):
        events[row] = syndrome[row]
    size, greatest, turns = 0, 0, (settings.first_turns, settings.turns_per_event)
    for seed in range(settings.walks):
        count, best.tally.unexplained = walk.walk(graph, tables, walker, events, seed, *turns)
        trodden = walker.trodden[:count]
        for place in range(count):
            scratch.totals[place] = flips[trodden[place]]
        effort = max(clusters.find(starts, rows, trodden, scratch), UNFINISHED * (best.tally.unexplained > 0))
        if effort <= settings.most_effort or seed == settings.walks - 1:
            for column in trodden:
                size, flips[column] = _toggle(best, scratch.column_marks, size, column, flips[column] & 1), 0
            greatest = max(greatest, effort)
            break
        _mark_unfinished(graph, walker.residual, trodden, scratch)
        for place in range(count):
            column, effort = trodden[place], scratch.totals[scratch.labels[place]]
            if flips[column] & 1 and effort <= settings.most_effort:
                size, greatest = _toggle(best, scratch.column_marks, size, column, 1), max(greatest, effort)
                for entry in range(starts[column], starts[column + 1]):
                    events[rows[entry]] ^= 1
            flips[column] = 0
    _close(best, scratch.column_marks, size)
    return greatest


@inlined
def _mark_unfinished(graph: Graph, residual: np.ndarray, trodden: np.ndarray, scratch: Scratch) -> None:
    for place in range(len(trodden)):
        for entry in range(graph.column_starts[trodden[place]], graph.column_starts[trodden[place] + 1]):
            if residual[graph.column_rows[entry]] & walk.UNEXPLAINED:
                scratch.totals[scratch.labels[place]] = UNFINISHED


@inlined
def _toggle(best: Explanation, marks: np.ndarray, size: int, column: int, bit: int) -> int:
    """Two walks may blame one column, which is then not blamed. A listed column's mark is 3 if it is blamed, or 2."""
    mark = marks[column]
    best.columns[np.uint64(size)], marks[column] = column, mark ^ bit | 2
    return size + (mark == 0)


@inlined
def _close(best: Explanation, marks: np.ndarray, size: int) -> None:
    kept = np.uint64(0)
    for column in best.columns[:size]:
        best.columns[kept], best.margins[column] = column, UNRIVALLED
        kept += np.uint64(marks[column] & 1)
        marks[column] = 0
    best.tally.blamed = kept
