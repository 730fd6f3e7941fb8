"""Explain a batch of syndromes: one shot in each lane, refilled as shots converge.

Lanes never exchange data, so a shot's answer does not depend on its batch.
"""

import functools

import numpy as np

from qtanner_sinter.basics.bits import is_zero, lowest_bit
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.decoders.belief import ensemble, lanes, min_sum, splice, swaps
from qtanner_sinter.decoders.belief.ensemble import Ensemble
from qtanner_sinter.decoders.belief.graph import WIDE, Graph
from qtanner_sinter.decoders.belief.min_sum import Messages
from qtanner_sinter.decoders.belief.policy import Policy

LANES = 32
DAMPING_SHIFT = 2  # Messages are scaled by 3/4.
MESSAGE_LIMIT = 60
RECENCY_SHIFT = 3  # The newest belief is 1/8 of a column's score: late iterations of a hard shot are mostly noise.


class Solver:
    """Work space that the graphs of one decoder share, one for each thread."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._capacity = np.zeros(4, np.int64)

    def reserve(self, graph: Graph) -> swaps.Index:
        degrees = np.diff(graph.row_starts)
        needed = np.array([len(degrees), len(graph.weights), len(graph.row_columns), degrees.max(initial=0)])
        self._capacity = np.maximum(self._capacity, needed)
        self._work = PerThread(functools.partial(_allocate, self._policy, *(self._capacity + 1).tolist()))
        return swaps.build_index(graph, max(self._policy.swap_pool, self._policy.first_pool) > 0)

    def solve(
        self, graph: Graph, index: swaps.Index, syndromes: np.ndarray, may_defer: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """For a reserved graph and (shots, rows) bytes of 0 or 1: the blamed columns as bits, and who converged.

        With `may_defer`, a column is left out if an explanation without it is nearly as light.
        """
        solutions = np.zeros((len(syndromes), (len(graph.weights) + 63) // 64), np.int64)
        converged = np.ones(len(syndromes), np.bool_)
        _solve(graph, index, syndromes, *self._work.get(), self._policy, may_defer, solutions, converged)
        return solutions, converged


def _allocate(
    policy: Policy, rows: int, columns: int, edges: int, degree: int
) -> tuple[Messages, np.ndarray, Ensemble]:
    first_pass = min_sum.allocate(rows, columns, edges, degree, np.int8)
    return first_pass, lanes.lane_array(columns, np.int8), ensemble.allocate(rows, columns, edges, degree, policy)


@kernel
def _sweep(graph: Graph, work: Messages) -> None:
    min_sum.sweep(graph, work, DAMPING_SHIFT, MESSAGE_LIMIT, lanes.load(work.keep, 0))
    lanes.store(work.keep, 0, lanes.splat(work.keep, -1))


@kernel
def _admit(work: Messages, syndrome: np.ndarray, lane: int) -> None:
    for row in range(len(syndrome)):
        bit = np.int64(syndrome[row])
        work.unsatisfied[row] ^= (bit ^ (work.syndrome[row, lane] & 1)) << lane
        work.syndrome[row, lane] = -bit
    work.keep[0, lane] = 0


@kernel
def _prepare_columns(graph: Graph, work: Messages, scores: np.ndarray) -> None:
    """Give new lanes their priors, and fold the other lanes' beliefs into their running scores."""
    beliefs = work.beliefs
    keep, zero = lanes.load(work.keep, 0), lanes.splat(beliefs, 0)
    recency = lanes.splat(beliefs, RECENCY_SHIFT)
    for column in range(len(graph.weights)):
        prior = lanes.splat(beliefs, (np.uint64(graph.weights[column]) + np.uint64(WIDE - 1)) // np.uint64(WIDE))
        belief, score = lanes.load(beliefs, column), lanes.load(scores, column)
        score = lanes.add(score, lanes.shift_down(lanes.subtract(belief, score), recency))
        lanes.store(scores, column, lanes.where_equal(keep, zero, prior, score))
        lanes.store(beliefs, column, lanes.where_equal(keep, zero, prior, belief))


@kernel
def _hand_over(graph: Graph, work: Messages, scores: np.ndarray, second: Ensemble, count: int, lane: int) -> int:
    """Give the ensemble a lane's scores and the columns that it blames. Returns how many those are."""
    starts, suspicions = graph.column_starts, second.scores
    for column in range(len(graph.weights)):
        suspicions[column] = scores[column, np.uint64(lane)]
    # Min-sum is slow to suspect a column of many rows, so those get a head start.
    for column in range(len(graph.weights)):
        degree = np.int32(starts[column + 1] - starts[column])
        suspicions[column] = max(np.int32(suspicions[column] - degree - (degree >> 1)), np.int32(-128))
    guessed = 0
    for column in work.blamed[:count]:
        second.attempt[guessed] = column
        guessed += work.decisions[column] >> lane & 1
    return guessed


@jit
def _solve(
    graph: Graph,
    index: swaps.Index,
    syndromes: np.ndarray,
    work: Messages,
    scores: np.ndarray,
    second: Ensemble,
    policy: Policy,
    may_defer: bool,
    solutions: np.ndarray,
    converged: np.ndarray,
) -> None:
    shots, rows = syndromes.shape
    columns = len(graph.weights)
    shot_in, age = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
    work.decisions[:columns] = 0
    work.unsatisfied[:rows] = 0
    work.syndrome[:rows] = 0
    best, doubt = second.best, policy.doubt if may_defer else 0
    busy = next_shot = 0
    while True:
        for lane in range(LANES):
            if busy >> lane & 1:
                continue
            while next_shot < shots and is_zero(syndromes, next_shot):
                next_shot += 1
            if next_shot < shots:
                _admit(work, syndromes[next_shot], lane)
                shot_in[lane], age[lane] = next_shot, 0
                busy |= 1 << lane
                next_shot += 1
        if not busy:
            return
        _prepare_columns(graph, work, scores)
        _sweep(graph, work)
        count, unconverged = min_sum.decide(graph, work)
        finished, busy = busy & ~unconverged, busy & unconverged
        if policy.first_pool:
            while finished:
                lane, finished = lowest_bit(finished), finished & finished - 1
                _take_lane(work, count, lane, best)
                swaps.lighten(graph, index, best, policy.first_pool, doubt)
                _write(best, doubt, solutions[shot_in[lane]])
        else:
            for column in work.blamed[:count]:
                owners = work.decisions[column] & finished
                while owners:
                    solutions[shot_in[lowest_bit(owners)], column >> 6] |= 1 << (column & 63)
                    owners &= owners - 1
        for lane in range(LANES):
            age[lane] += 1
            if busy >> lane & 1 and age[lane] == policy.iterations:
                busy ^= 1 << lane
                shot = shot_in[lane]
                guessed = _hand_over(graph, work, scores, second, count, lane)
                ensemble.relay(graph, syndromes[shot], second, policy, guessed)
                converged[shot] = best.sizes[1] == 0
                swaps.lighten(graph, index, best, policy.swap_pool, doubt)
                _write(best, doubt, solutions[shot])


@kernel
def _take_lane(work: Messages, count: int, lane: int, best: splice.Best) -> None:
    size = 0
    for column in work.blamed[:count]:
        best.columns[size] = column
        size += work.decisions[column] >> lane & 1
    for column in best.columns[:size]:
        best.margins[column] = splice.UNRIVALLED
    best.sizes[0] = size


@kernel
def _write(best: splice.Best, doubt: int, solution: np.ndarray) -> None:
    for column in best.columns[: best.sizes[0]]:
        if best.margins[column] >= doubt:
            solution[column >> 6] |= 1 << (column & 63)
