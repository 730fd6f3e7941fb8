"""Belief propagation on a batch of syndromes: one shot in each lane, refilled as shots converge.

Lanes never exchange data, so a shot's answer does not depend on its batch.
"""

from typing import NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import explanation, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, take_offer, write
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import LARGEST_PRIOR, WIDE, Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from qtanner_sinter.decoders.belief.simd.min_sum import Messages
from qtanner_sinter.decoders.belief.stages import relay, swaps
from qtanner_sinter.decoders.belief.stages.relay import Ensemble

LANES = 32
DAMPING_SHIFT = 2  # Messages are scaled by 3/4.
MESSAGE_LIMIT = 60
WIDE_BITS = WIDE.bit_length() - 1


class Work(NamedTuple):
    messages: Messages
    lowest: np.ndarray  # Each column's lowest belief so far.
    shot_in: np.ndarray  # Each lane's shot, and its iterations so far.
    age: np.ndarray
    second: Ensemble


def allocate(policy: Policy, rows: int, columns: int, edges: int, degree: int) -> Work:
    first_pass = min_sum.allocate(rows, columns, edges, degree, np.int8)
    second = relay.allocate(rows, columns, edges, degree, policy)
    shot_in, age = np.zeros((2, LANES), np.int64)
    return Work(first_pass, lanes.lane_array(columns, np.int8), shot_in, age, second)


@kernel
def _sweep(graph: Graph, work: Messages) -> None:
    min_sum.sweep(graph, work, DAMPING_SHIFT, MESSAGE_LIMIT, lanes.load(work.keep, 0), True)
    lanes.store(work.keep, 0, lanes.splat(work.keep, -1))


@kernel
def _admit(work: Messages, syndrome: np.ndarray, lane: int) -> None:
    for row in range(len(syndrome)):
        bit = np.int64(syndrome[row])
        work.unsatisfied[row] ^= (bit ^ (work.syndrome[row, lane] & 1)) << lane
        work.syndrome[row, lane] = -bit
    work.keep[0, lane] = 0


@kernel
def _narrowed(weight: int) -> np.uint64:
    return min((np.uint64(weight) + np.uint64(WIDE - 1)) // np.uint64(WIDE), np.uint64(LARGEST_PRIOR))


@kernel
def _prepare_columns(graph: Graph, work: Messages, lowest: np.ndarray) -> None:
    """Give new lanes their priors, and keep the other lanes' lowest beliefs so far."""
    beliefs = work.beliefs
    keep, zero = lanes.load(work.keep, 0), lanes.splat(beliefs, 0)
    for column in range(len(graph.weights)):
        prior = lanes.splat(beliefs, _narrowed(graph.weights[column]))
        belief = lanes.load(beliefs, column)
        least = lanes.lesser(belief, lanes.load(lowest, column))
        lanes.store(lowest, column, lanes.where_equal(keep, zero, prior, least))
        lanes.store(beliefs, column, lanes.where_equal(keep, zero, prior, belief))


@kernel
def _take_priors(given: ShotPriors, shot: int, beliefs: np.ndarray, lowest: np.ndarray, lane: int) -> None:
    for entry in range(given.starts[shot], given.starts[shot + 1]):
        column = given.columns[entry]
        beliefs[column, lane] = lowest[column, lane] = _narrowed(given.weights[entry])


@inlined
def _score(
    graph: Graph, beliefs: np.ndarray, lowest: np.ndarray, lane: int, syndrome: np.ndarray, to: Ensemble, policy: Policy
) -> None:
    """A hard shot's late beliefs are mostly noise, so a column is suspect if it ever was, or lies on events."""
    starts, totals, own = graph.column_starts, to.votes, np.uint64(lane)
    for column in range(len(graph.weights)):
        last = np.int32(beliefs[column, own])
        totals[column] = (
            policy.by_lowest_belief * min(np.int32(lowest[column, own]), last) + policy.by_last_belief * last
        )
    for row in range(len(syndrome)):
        if syndrome[row]:
            for edge in range(np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])):
                totals[graph.row_columns[edge]] += policy.by_event
    by_row, by_prior = np.int32(policy.by_row), np.int32(policy.by_prior)
    for column in range(len(graph.weights)):
        rows = np.int32(by_row * np.int32(starts[column + 1] - starts[column]))
        total = np.int32(totals[column] + rows + np.int32(np.int32(by_prior * graph.weights[column]) >> WIDE_BITS))
        to.scores[column] = min(max(np.int32(total >> 4), np.int32(-128)), np.int32(127))


@inlined
def _take_lane(work: Messages, count: int, lane: int, best: Explanation) -> None:
    size = 0
    for column in work.blamed[:count]:
        best.columns[size] = column
        size += work.decisions[column] >> lane & 1
    for column in best.columns[:size]:
        best.margins[column] = UNRIVALLED
    best.tally.blamed, best.tally.unexplained = size, 0


@numba.njit(inline="always")  # A kernel that only calls others would have them optimised once more.
def _search(graph: Graph, syndrome: np.ndarray, second: Ensemble, policy: Policy, extra: int) -> int:
    """Improve on the first pass's explanation, in `second.best`. Returns the iterations."""
    best = second.best
    events = explanation.find_residual(graph, best, syndrome)
    wanted = extra + policy.first_columns + events * policy.columns_per_event
    return relay.relay(graph, syndrome, second, policy, wanted)


@kernel
def solve(
    graph: Graph,
    index: swaps.Index,
    syndromes: np.ndarray,
    is_answered: np.ndarray,
    given: ShotPriors,
    work: Messages,
    lowest: np.ndarray,
    shot_in: np.ndarray,
    age: np.ndarray,
    second: Ensemble,
    policy: Policy,
    doubt: int,
    answers: Answers,
) -> None:
    shots, rows = syndromes.shape
    columns = len(graph.weights)
    work.decisions[:columns] = 0
    work.unsatisfied[:rows] = 0
    work.syndrome[:rows] = 0
    best = second.best
    busy = next_shot = 0
    while True:
        for lane in range(LANES):
            if busy >> lane & 1:
                continue
            while next_shot < shots and is_answered[next_shot]:
                next_shot += 1
            if next_shot < shots:
                _admit(work, syndromes[next_shot], lane)
                shot_in[lane], age[lane] = next_shot, 0
                busy |= 1 << lane
                next_shot += 1
        if not busy:
            return
        _prepare_columns(graph, work, lowest)
        for lane in range(LANES if len(given.columns) else 0):
            if busy >> lane & 1 and not age[lane]:
                _take_priors(given, shot_in[lane], work.beliefs, lowest, lane)
        _sweep(graph, work)
        count, unconverged = min_sum.decide(graph, work)
        leaving = busy & ~unconverged
        for lane in range(LANES):
            age[lane] += 1
            leaving |= busy & np.int64(age[lane] == policy.iterations) << lane
        busy &= ~leaving
        while leaving:
            lane, leaving = lowest_bit(leaving), leaving & leaving - 1
            shot, spent = shot_in[lane], 0
            shot_priors.exchange(given, shot, graph.weights)
            _take_lane(work, count, lane, best)
            if unconverged >> lane & 1:
                _score(graph, work.beliefs, lowest, lane, syndromes[shot], second, policy)
                extra = shot_priors.count_light(given, shot, graph.weights)
                spent = _search(graph, syndromes[shot], second, policy, extra)
            offered = take_offer(answers, shot, second.attempt)
            if offered:
                explanation.find_residual(graph, best, syndromes[shot])
                splice.absorb(graph, best, second.attempt[:offered], policy.unexplained_row, second.scratch)
            swaps.lighten(graph, index, best, policy.swap_pool, doubt, second.scratch)
            write(best, splice.heaviest_cluster(graph, best, second.scratch), doubt, age[lane] + spent, answers, shot)
            shot_priors.exchange(given, shot, graph.weights)
