"""Walk a doubtful shot again from other starts, and splice in what is lighter.

A walk costs about a hundredth of a second search, so it suits the many shots that are only a little doubtful. Where
several walks agree, a search would seldom find anything better.
"""

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import explanation, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, leave_offer, take_offer
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.stages import walk
from qtanner_sinter.decoders.belief.stages.local_search import Work


@kernel
def improve(
    graph: Graph,
    tables: walk.Tables,
    syndromes: np.ndarray,
    given: ShotPriors,
    work: Work,
    policy: Policy,
    walks: np.ndarray,
    answers: Answers,
    is_confirmed: np.ndarray,
) -> None:
    """Give each shot up to its number of `walks`. Its answer must be whole, with no column deferred."""
    best = work.best
    for shot in range(len(syndromes)):
        if walks[shot] > 0:
            shot_priors.exchange(given, shot, graph.weights)
            best.tally.blamed = take_offer(answers, shot, best.columns)
            is_confirmed[shot] = _confirm(graph, tables, work, syndromes[shot], policy, walks[shot])
            leave_offer(best, answers, shot)
            answers.converged[shot] = not best.tally.unexplained
            shot_priors.exchange(given, shot, graph.weights)


@inlined
def _confirm(graph: Graph, tables: walk.Tables, work: Work, syndrome: np.ndarray, policy: Policy, walks: int) -> bool:
    """Improve `work.best`. Stops, and is true, once enough walks since its last progress would commit what it does."""
    walker, best, agreeing = work.walker, work.best, 0
    explanation.find_residual(graph, best, syndrome)
    for seed in range(policy.walks, policy.walks + walks):
        count, left = walk.walk(graph, tables, walker, syndrome, seed, policy.turns, policy.restart_turns_per_event)
        size = difference = 0
        for column in walker.trodden[:count]:
            walker.trodden[size], size, walker.flips[column] = column, size + (walker.flips[column] & 1), 0
        if splice.absorb(graph, best, walker.trodden[:size], policy.unexplained_row, work.scratch) > policy.progress:
            agreeing = 0
        for column in walker.trodden[:size]:
            difference ^= graph.effects[column]
        for column in best.columns[: best.tally.blamed]:
            difference ^= graph.effects[column]
        agreeing += not (difference or left)
        if agreeing >= policy.agreeing_share * walks:
            return True
    return False
