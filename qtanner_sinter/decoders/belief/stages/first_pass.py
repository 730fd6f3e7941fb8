"""Belief propagation on many shots at once: one in each lane, which takes the next as soon as its own is done.

A shot that does not converge, or looks doubtful, goes on to turns of the relay.
Lanes never exchange data, so no answer depends on its batch.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import explanation, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.graph import LARGEST_PRIOR, WIDE, Size
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from qtanner_sinter.decoders.belief.simd.min_sum import Messages
from qtanner_sinter.decoders.belief.stages import relay, suspects, turns
from qtanner_sinter.decoders.belief.stages.relay import Relay
from qtanner_sinter.decoders.belief.workspace import Workspace

LANES = 32


class Search(NamedTuple):
    iterations: int  # Of the first pass.
    damping_shift: int  # Its messages are scaled by 1 − 2^−shift.
    message_limit: int
    fit: suspects.Fit
    turns: turns.Turns
    relays: tuple[Relay, ...]  # For a place's first turn, and then a cycle for the others.

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        is_doubtful = answers.confidence + answers.credits < self.turns.below
        if len(shots := (answers.is_open | (is_doubtful & ~answers.is_proven)).nonzero()[0]) or not len(is_doubtful):
            relays = space.table(relay.as_records, self.relays)
            solve(batch, answers, shots, self._replace(relays=()), relays, space.room(allocate), space.judging)


class Lanes(NamedTuple):
    """Work space."""

    messages: Messages
    lowest: np.ndarray  # Each column's lowest belief so far.
    shot_in: np.ndarray  # Each lane's shot, and its iterations so far.
    age: np.ndarray
    turns: turns.Space


def allocate(size: Size) -> Lanes:
    messages, lowest = min_sum.allocate(*size, np.int8), lanes.lane_array(size.columns, np.int8)
    return Lanes(messages, lowest, np.zeros(LANES, np.int64), np.zeros(LANES, np.int64), turns.allocate(size))


@kernel
def solve(
    batch: Batch, answers: Answers, shots: np.ndarray, settings: Search, relays: np.ndarray, space: Lanes, work: Work
) -> None:
    graph, messages, age = batch.graph, space.messages, space.age
    min_sum.clear(graph, messages)
    busy = admitted = 0
    while busy or admitted < len(shots):
        for lane in range(LANES):
            if admitted < len(shots) and not busy >> lane & 1:
                _admit(messages, batch.syndromes[shots[admitted]], lane)
                space.shot_in[lane], age[lane], busy, admitted = shots[admitted], 0, busy | 1 << lane, admitted + 1
        count, unconverged = _iterate(batch, messages, space.lowest, space.shot_in, settings)
        for lane in range(LANES):
            age[lane] += 1
            if not busy >> lane & 1 or (unconverged >> lane & 1 and age[lane] < settings.iterations):
                continue
            busy, shot = busy ^ 1 << lane, space.shot_in[lane]
            attempt = work.attempt[: min_sum.list_lane(messages, count, lane, work.attempt)]
            _follow_up(batch, answers, shot, attempt, lane, unconverged >> lane & 1, settings, relays, space, work)


@inlined
def _follow_up(
    batch: Batch,
    answers: Answers,
    shot: int,
    attempt: np.ndarray,
    lane: int,
    is_hard: int,
    settings: Search,
    relays: np.ndarray,
    space: Lanes,
    work: Work,
) -> None:
    """Splice in a lane's attempt, and give the shot any turns that it needs."""
    graph, syndrome, history, is_new = batch.graph, batch.syndromes[shot], space.turns.history, answers.is_open[shot]
    extra, misled = select(batch, shot), -1
    for column in attempt:
        if graph.weights[column] > WIDE * LARGEST_PRIOR:  # It was taken for lighter than it is.
            is_hard, misled = 1, graph.column_rows[graph.column_starts[column]]
    judge.load(batch, answers, shot, work.best)
    explanation.find_residual(graph, work.best, syndrome)
    splice.absorb(graph, work.best, attempt, work.scratch)
    if is_new:
        answers.iterations[shot], answers.is_open[shot] = space.age[lane], False
    if not is_hard:
        is_usual = judge.store(batch, answers, shot, work) < settings.turns.least_suspicion
        if is_usual and answers.confidence[shot] + answers.credits[shot] >= settings.turns.below:
            return
    for row in range(len(syndrome)):
        history[row, turns.TAKEN], history[row, turns.IDLE] = not is_new, 0
        history[row, turns.SPENT] = answers.iterations[shot]
        history[row, turns.IS_TROUBLED] = space.messages.unsatisfied[row] >> lane & 1 | (row == misled)
    events, ranking = work.events[: lanes.list_ones(syndrome, work.events)], space.turns.ensemble.ranking
    suspects.score(graph, events, space.messages.beliefs, space.lowest, lane, settings.fit, ranking)
    for column in work.best.columns[: work.best.tally.blamed]:
        ranking.votes[column] = 1
    credit = answers.credits[shot]
    answers.iterations[shot] = turns.improve(batch, syndrome, extra, credit, settings.turns, relays, space.turns, work)
    judge.store(batch, answers, shot, work)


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
def _iterate(
    batch: Batch, work: Messages, lowest: np.ndarray, shot_in: np.ndarray, settings: Search
) -> tuple[int, int]:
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
    min_sum.sweep(batch.graph, work, settings.damping_shift, settings.message_limit, keep, True)
    lanes.store(work.keep, 0, lanes.splat(work.keep, -1))
    return min_sum.decide(batch.graph, work)
