"""Look up the lightest explanation of one or two columns. A round of a small code often needs no more."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, TYPICAL_WEIGHT, Graph
from qtanner_sinter.decoders.belief.model.index import NONE, Index, build_index, effect_of, list_matches
from qtanner_sinter.decoders.belief.simd import lanes
from qtanner_sinter.decoders.belief.stages import swaps
from qtanner_sinter.decoders.belief.workspace import Workspace


class LookUp(NamedTuple):
    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        solve(batch, answers, space.table(build_index), space.room(swaps.allocate), space.judging)
        answers.is_proven[:] = ~answers.is_open


@kernel
def solve(batch: Batch, answers: Answers, index: Index, found: np.ndarray, work: Work) -> None:
    """Leave open the shots that might have a lighter explanation than the one that they now have."""
    is_open, slack = answers.is_open, int(batch.rules.largest_margin * TYPICAL_WEIGHT)  # No heavier rival counts.
    for shot in range(len(batch.syndromes)):
        syndrome, events = batch.syndromes[shot], np.uint32(0)
        for row in range(len(syndrome)):
            events = np.uint32(events + syndrome[row])
        is_open[shot] = events > 0
        if 0 < events <= 2 * index.most_rows:
            select(batch, shot)
            weight = explain(
                batch.graph, index, work.events[: lanes.list_ones(syndrome, work.events)], slack, found, work.best
            )
            if weight:
                judge.offer(batch, answers, shot, 1, work)
                # The index knows only the usual weights.
                is_open[shot] = (
                    weight > 3 * index.least_weight or batch.priors.starts[shot + 1] > batch.priors.starts[shot]
                )


@inlined
def explain(graph: Graph, index: Index, events: np.ndarray, slack: int, found: np.ndarray, best: Explanation) -> int:
    """Give `best` the lightest match, with no residual. Returns its weight, or 0 if there is none."""
    key, shortest = 0, 1 << 62  # The event with the fewest columns.
    for row in events:
        degree = np.int64(graph.row_starts[row + 1] - graph.row_starts[row])
        key, shortest = key ^ index.row_prints[row], min(shortest, degree << 32 | row)
    count, lightest = list_matches(graph, index, key, shortest & 0xFFFFFFFF, 2 * LARGEST_WEIGHT, slack, found), 0
    if not count:
        return 0
    for place in range(count):
        lightest = place if found[place, 2] < found[lightest, 2] else lightest
    margin = UNRIVALLED
    for place in range(count):  # Two matches share no column, so a rival lowers both margins.
        if effect_of(graph, found[place]) != effect_of(graph, found[lightest]):
            margin = min(margin, found[place, 2] - found[lightest, 2])
    best.tally.blamed, best.tally.unexplained = 1 + (found[lightest, 1] != NONE), 0
    for place in range(best.tally.blamed):
        best.columns[place], best.margins[found[lightest, place]] = found[lightest, place], margin
    return found[lightest, 2]
