"""Walk a doubtful shot again from other starts, and splice in what is lighter.

A walk costs about a hundredth of a patch, so it suits the many shots that are only a little doubtful. Where several
walks agree, a patch would seldom find anything better.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import explanation, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.stages import walk
from qtanner_sinter.decoders.belief.stages.walk import Tables, Walker
from qtanner_sinter.decoders.belief.workspace import Workspace

FIRST_SEED = 8  # Above those of the local search.
TURNS_PER_EVENT = 8
WALKS_PER_POINT, MOST_WALKS, WALKS_PER_AGREEMENT = 5, 40, 4


class Restarts(NamedTuple):
    below: float  # The confidence below which a shot is doubtful.
    credit: float  # The confidence that agreeing walks add, when it is decided who gets patches.
    penalties: tuple[float, float, float]

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        """The less sure a shot, the more walks it gets. It earns the credit if a quarter of them agree."""
        walks = np.minimum(np.ceil(WALKS_PER_POINT * (self.below - answers.confidence)), MOST_WALKS).astype(np.int64)
        tables, is_confirmed = space.table(walk.build_tables, self.penalties), np.zeros(len(walks), np.bool_)
        walks[answers.is_proven] = 0
        _walk_again(batch, answers, walks, is_confirmed, tables, space.room(walk.allocate), space.judging)
        answers.credits[is_confirmed] += self.credit


@kernel
def _walk_again(
    batch: Batch,
    answers: Answers,
    walks: np.ndarray,
    is_confirmed: np.ndarray,
    tables: Tables,
    walker: Walker,
    work: Work,
) -> None:
    for shot in range(len(walks)):
        if walks[shot] > 0:
            judge.load(batch, answers, shot, work.best)
            is_confirmed[shot] = _confirm(batch.graph, batch.syndromes[shot], walks[shot], tables, walker, work)
            judge.store(batch, answers, shot, work)


@inlined
def _confirm(graph: Graph, syndrome: np.ndarray, walks: int, tables: Tables, walker: Walker, work: Work) -> bool:
    """Improve `work.best`. Stops, and is true, once enough walks since its last progress would commit what it does."""
    best, agreeing = work.best, 0
    explanation.find_residual(graph, best, syndrome)
    for seed in range(FIRST_SEED, FIRST_SEED + walks):
        count, left = walk.walk(graph, tables, walker, syndrome, seed, TURNS_PER_EVENT)
        size = difference = 0
        for column in walker.trodden[:count]:
            walker.trodden[size], size, walker.flips[column] = column, size + (walker.flips[column] & 1), 0
        if splice.absorb(graph, best, walker.trodden[:size], work.scratch) > splice.PROGRESS:
            agreeing = 0
        for column in walker.trodden[:size]:
            difference ^= graph.effects[column]
        for column in best.columns[: best.tally.blamed]:
            difference ^= graph.effects[column]
        agreeing += not (difference or left)
        if WALKS_PER_AGREEMENT * agreeing >= walks:
            return True
    return False
