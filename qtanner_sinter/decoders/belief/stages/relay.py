"""The second stage: a hard shot gets every lane, each with its own memory strengths (Relay-BP, arXiv:2506.01779).

It starts on the columns that the first pass found most suspect, a small graph that stays in cache, and widens.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import inlined, jit, kernel
from qtanner_sinter.decoders.belief import presets as rules
from qtanner_sinter.decoders.belief.judge import clusters, explanation, splice
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import Explanation
from qtanner_sinter.decoders.belief.model import subgraph
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.presets import Policy, Search
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from qtanner_sinter.decoders.belief.simd.min_sum import Messages
from qtanner_sinter.decoders.belief.stages import osd

LANES = 16
ALL_LANES = (1 << LANES) - 1
STRENGTH_ROWS = 2048


class Ensemble(NamedTuple):
    messages: Messages
    biases: np.ndarray
    strengths: np.ndarray
    scores: np.ndarray  # Set by the caller: the lower, the more suspect the column.
    votes: np.ndarray
    chosen: np.ndarray
    attempt: np.ndarray
    best: Explanation
    scratch: Scratch
    every_row: np.ndarray
    tally: np.ndarray
    space: subgraph.Space


def allocate(rows: int, columns: int, edges: int, degree: int, policy: Policy) -> Ensemble:
    strengths = lanes.lane_array(STRENGTH_ROWS, np.int16)
    uniform = index_hashes(np.arange(strengths.size)).reshape(strengths.shape) / 2.0**64
    strengths[:] = np.interp(uniform, (0, 1), (policy.least_strength, policy.most_strength)) * 2**15
    return Ensemble(
        min_sum.allocate(rows, columns, edges, degree, np.int16),
        lanes.lane_array(columns, np.int16),
        strengths,
        np.zeros(columns + lanes.VECTOR_BYTES, np.int8),
        np.zeros(columns, np.int32),
        np.zeros(columns, np.uint32),
        np.zeros(columns, np.uint32),
        explanation.allocate(rows, columns),
        clusters.allocate(rows, columns),
        np.arange(rows, dtype=np.uint32),
        np.zeros(LANES, np.int32),
        subgraph.allocate(rows, columns, edges),
    )


@kernel
def _remember(graph: Graph, work: Ensemble, leg: int, restart: bool) -> None:
    """Pull each prior towards (or push it away from) the lane's last belief."""
    beliefs, biases = work.messages.beliefs, work.biases
    offset, stride = 7919 * leg, 2 * leg + 1
    for column in range(len(graph.weights)):
        prior, belief = lanes.splat(beliefs, graph.weights[column]), lanes.load(beliefs, column)
        strength = lanes.load(work.strengths, (offset + column * stride) & (STRENGTH_ROWS - 1))
        pull = lanes.subtract(belief, prior)
        bias = lanes.add(prior, lanes.high_product(lanes.add(pull, pull), strength))
        if restart:
            lanes.store(beliefs, column, bias)
        else:
            lanes.store(beliefs, column, lanes.add(belief, lanes.subtract(bias, lanes.load(biases, column))))
        lanes.store(biases, column, bias)


@kernel
def _sweep(graph: Graph, messages: Messages, shift: int, limit: int) -> None:
    min_sum.sweep(graph, messages, shift, limit, lanes.splat(messages.beliefs, -1), False)


@kernel
def _start_afresh(graph: Graph, syndrome: np.ndarray, messages: Messages) -> None:
    for column in range(len(graph.weights)):
        lanes.store(messages.beliefs, column, lanes.splat(messages.beliefs, graph.weights[column]))
        messages.decisions[column] = 0
    for row in range(len(syndrome)):
        lanes.store(messages.syndrome, row, lanes.splat(messages.syndrome, -np.int64(syndrome[row])))
        messages.unsatisfied[row] = syndrome[row] * ALL_LANES


@inlined
def _offer_lane(graph: Graph, work: Ensemble, count: int, lane: int, penalty: int) -> int:
    """Splice in a lane's explanation. Returns the gain."""
    size = 0
    for index in work.messages.blamed[:count]:
        work.attempt[size] = work.chosen[index]
        size += work.messages.decisions[index] >> lane & 1
    return splice.absorb(graph, work.best, work.attempt[:size], penalty, work.scratch)


@jit
def _ascending(keys: np.ndarray) -> np.ndarray:
    """A stable order of keys below 128, by counting: only the few below −128 need comparing."""
    starts = np.zeros(258, np.int64)
    for key in keys:
        starts[max(key, -129) + 130] += 1
    for bucket in range(1, len(starts)):
        starts[bucket] += starts[bucket - 1]
    order, lowest = np.empty(len(keys), np.int64), starts[1]
    for index in range(len(keys)):
        bucket = max(keys[index], -129) + 129
        order[starts[bucket]] = index if bucket else keys[index] * len(keys) + index
        starts[bucket] += 1
    order[:lowest].sort()
    for index in range(lowest):
        order[index] %= len(keys)
    return order


@jit
def _solve_in_order(
    graph: Graph,
    syndrome: np.ndarray,
    scores: np.ndarray,
    votes: np.ndarray,
    count: int,
    wanted: int,
    attempt: np.ndarray,
) -> int:
    """Eliminate on the columns that the lanes blamed most often, then on the first pass's suspects.

    The lanes ran on `count` columns, and `wanted` are used.
    """
    ranks = np.empty(subgraph.most_suspect(scores, len(graph.weights), max(count, wanted), attempt), np.int64)
    for place in range(len(ranks)):
        ranks[place] = scores[attempt[place]] - 256 * np.int64(votes[attempt[place]])
    order = _ascending(ranks)[:wanted]
    for place in range(len(order)):
        order[place] = attempt[order[place]]
    return osd.solve(graph, syndrome, order, attempt)


@inlined
def _offer_osd(graph: Graph, syndrome: np.ndarray, work: Ensemble, count: int, wanted: int, policy: Policy) -> int:
    if len(syndrome) > osd.MAX_ROWS:
        return 0
    size = _solve_in_order(graph, syndrome, work.scores, work.votes, count, wanted, work.attempt)
    return splice.absorb(graph, work.best, work.attempt[:size], 100 * policy.unexplained_row, work.scratch)


@kernel
def _near_misses(unsatisfied: np.ndarray, candidates: int, wanted: int, tally: np.ndarray) -> int:
    """The candidate lanes with the fewest unexplained rows."""
    for lane in range(LANES):
        tally[lane] = 0
    for bits in unsatisfied:
        for lane in range(LANES):
            tally[lane] += bits >> lane & 1
    nearest = 0
    for _ in range(wanted):
        pick = -1
        for lane in range(LANES):
            if (candidates & ~nearest) >> lane & 1 and (pick < 0 or tally[lane] < tally[pick]):
                pick = lane
        if pick >= 0:
            nearest |= 1 << pick
    return nearest


@inlined
def _run_leg(
    graph: Graph, small: Graph, work: Ensemble, policy: Policy, leg: int, search: Search
) -> tuple[Search, bool]:
    """Iterate on the `small` graph from the lanes' last beliefs. Also returns whether the best was confirmed."""
    messages = work.messages
    for edge in range(len(small.row_columns)):
        lanes.store(messages.to_columns, edge, lanes.splat(messages.to_columns, 0))
    confirmations, idle, spent = search
    running, confirmed = ALL_LANES, False
    for iteration in range(policy.leg_iterations):
        _remember(small, work, leg, iteration == 0)
        _sweep(small, messages, policy.damping_shift, policy.message_limit)
        count, unconverged = min_sum.decide(small, messages)
        if leg:
            for index in messages.blamed[:count]:
                work.votes[work.chosen[index]] += popcount(np.int64(messages.decisions[index]))
        offered = finished = running & ~unconverged
        running &= unconverged
        if iteration == policy.leg_iterations - 1:
            offered |= _near_misses(
                messages.unsatisfied[: len(graph.row_starts) - 1], running, policy.near_misses, work.tally
            )
        while offered:
            lane = lowest_bit(offered)
            offered &= offered - 1
            if _offer_lane(graph, work, count, lane, policy.unexplained_row) > policy.progress:
                confirmations = idle = 0
            confirmations += finished >> lane & 1
        idle, spent = idle + 1, spent + 1
        confirmed = finished != 0 and rules.is_confirmed(
            policy, confirmations, rules.suspicion(graph, work.best, work.scratch)
        )
        if confirmed or not running:
            break
    return Search(confirmations, idle, spent), confirmed


@kernel
def relay(graph: Graph, syndrome: np.ndarray, work: Ensemble, policy: Policy, wanted: int) -> int:
    """Improve on `work.best`, starting on the `wanted` most suspect columns. Returns the iterations."""
    best, columns, first_wanted = work.best, len(graph.weights), wanted
    work.votes[:columns] = 0
    small, rows = graph, len(syndrome)
    search = Search(0, 0, 0)
    for leg in range(policy.legs):
        if leg % policy.legs_per_widening == 0:
            wanted = rules.widened(policy, leg, wanted)
            count = subgraph.most_suspect(work.scores, columns, wanted, work.chosen)
            small = graph
            if count < columns:
                small = subgraph.restrict(graph, work.chosen[:count], work.every_row, rows, work.space)
            _start_afresh(small, syndrome, work.messages)
        search, confirmed = _run_leg(graph, small, work, policy, leg, search)
        if confirmed:
            break
        last_chance = best.tally.unexplained and leg == policy.legs - 1
        if last_chance or rules.osd_is_due(
            policy, leg, best.tally.unexplained == 0, rules.suspicion(graph, best, work.scratch)
        ):
            width = columns if last_chance else int(policy.osd_width * first_wanted)
            if _offer_osd(graph, syndrome, work, len(small.weights), width, policy) > policy.progress:
                search = Search(0, 0, search.spent)
        if best.tally.unexplained == 0 and rules.is_out_of_patience(
            policy, search, rules.suspicion(graph, best, work.scratch)
        ):
            break
    return search.spent
