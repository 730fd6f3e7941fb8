"""Belief propagation on many shots at once: one in each lane, which takes the next as soon as its own is done.

A shot that does not converge goes on to the relay. Lanes never exchange data, so no answer depends on its batch.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.graph import LARGEST_PRIOR, WIDE, Size
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from qtanner_sinter.decoders.belief.simd.min_sum import Messages
from qtanner_sinter.decoders.belief.stages import relay, suspects
from qtanner_sinter.decoders.belief.stages.relay import Relay
from qtanner_sinter.decoders.belief.workspace import Workspace

LANES = 32
DAMPING_SHIFT = 2  # Messages are scaled by 3/4.
MESSAGE_LIMIT = 60


class Search(NamedTuple):
    iterations: int
    relay: Relay

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        if len(shots := answers.is_open.nonzero()[0]) or not len(answers.is_open):
            solve(batch, answers, shots, self, space.room(allocate), space.judging)


class Lanes(NamedTuple):
    """Work space."""

    messages: Messages
    lowest: np.ndarray  # Each column's lowest belief so far.
    shot_in: np.ndarray  # Each lane's shot, and its iterations so far.
    age: np.ndarray
    ensemble: relay.Ensemble


def allocate(size: Size) -> Lanes:
    by_lane = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    return Lanes(
        min_sum.allocate(*size, np.int8), lanes.lane_array(size.columns, np.int8), *by_lane, relay.allocate(*size)
    )


@kernel
def solve(batch: Batch, answers: Answers, shots: np.ndarray, settings: Search, space: Lanes, work: Work) -> None:
    graph, messages, ensemble, age = batch.graph, space.messages, space.ensemble, space.age
    min_sum.clear(graph, messages)
    busy = admitted = 0
    while busy or admitted < len(shots):
        for lane in range(LANES):
            if admitted < len(shots) and not busy >> lane & 1:
                _admit(messages, batch.syndromes[shots[admitted]], lane)
                space.shot_in[lane], age[lane], busy, admitted = shots[admitted], 0, busy | 1 << lane, admitted + 1
        count, unconverged = _iterate(batch, messages, space.lowest, space.shot_in)
        for lane in range(LANES):
            age[lane] += 1
            is_hard = unconverged >> lane & 1
            if not busy >> lane & 1 or (is_hard and age[lane] < settings.iterations):
                continue
            busy, shot, spent = busy ^ 1 << lane, space.shot_in[lane], age[lane]
            syndrome, extra = batch.syndromes[shot], select(batch, shot)
            _take_lane(messages, count, lane, work.best)
            for column in work.best.columns[: work.best.tally.blamed]:
                is_hard |= graph.weights[column] > WIDE * LARGEST_PRIOR  # It was taken for lighter than it is.
            if is_hard:
                suspects.score(
                    graph,
                    syndrome,
                    messages.beliefs,
                    space.lowest,
                    lane,
                    ensemble.votes,
                    ensemble.scores,
                )
                spent += relay.improve(graph, syndrome, extra, settings.relay, ensemble, work)
            judge.offer(batch, answers, shot, spent, work)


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
def _iterate(batch: Batch, work: Messages, lowest: np.ndarray, shot_in: np.ndarray) -> tuple[int, int]:
    """Give new lanes their priors, keep the others' lowest beliefs, and sweep. Returns as `min_sum.decide` does."""
    beliefs, priors = work.beliefs, batch.priors
    keep, zero = lanes.load(work.keep, 0), lanes.splat(beliefs, 0)
    for column in range(len(batch.usual_weights)):
        prior, belief = lanes.splat(beliefs, _narrowed(batch.usual_weights[column])), lanes.load(beliefs, column)
        lanes.store(
            lowest, column, lanes.where_equal(keep, zero, prior, lanes.lesser(belief, lanes.load(lowest, column)))
        )
        lanes.store(beliefs, column, lanes.where_equal(keep, zero, prior, belief))
    for lane in range(LANES):
        if not work.keep[0, lane]:
            for entry in range(priors.starts[shot_in[lane]], priors.starts[shot_in[lane] + 1]):
                column = priors.columns[entry]
                beliefs[column, lane] = lowest[column, lane] = _narrowed(priors.weights[entry])
    min_sum.sweep(batch.graph, work, DAMPING_SHIFT, MESSAGE_LIMIT, keep, True)
    lanes.store(work.keep, 0, lanes.splat(work.keep, -1))
    return min_sum.decide(batch.graph, work)


@inlined
def _take_lane(work: Messages, count: int, lane: int, best: Explanation) -> None:
    size = 0
    for column in work.blamed[:count]:
        best.columns[size] = column
        size += work.decisions[column] >> lane & 1
    for column in best.columns[:size]:
        best.margins[column] = UNRIVALLED
    best.tally.blamed, best.tally.unexplained = size, 0
