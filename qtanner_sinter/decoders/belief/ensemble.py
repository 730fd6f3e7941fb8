"""The second stage: a hard shot gets every lane, each with its own memory strengths (Relay-BP, arXiv:2506.01779).

It starts on the columns that the first pass found most suspect, a small graph that stays in cache, and widens.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.decoders.belief import lanes, min_sum, ordered_statistics, splice, subgraph
from qtanner_sinter.decoders.belief.graph import TYPICAL_PRIOR, TYPICAL_WEIGHT, WIDE, Effort, Graph
from qtanner_sinter.decoders.belief.min_sum import Messages

LANES = 16
ALL_LANES = (1 << LANES) - 1
STRENGTH_ROWS = 2048
STRENGTH_RANGE = (-0.28, 0.62)
DAMPING_SHIFT = 4  # Messages are scaled by 15/16.
MESSAGE_LIMIT = 80 * WIDE
LEG_ITERATIONS = 12
FIRST_COLUMNS, COLUMNS_PER_EVENT = 120, 7
LEGS_PER_WIDENING, WIDENING = 6, 2.5
PROMOTION = TYPICAL_PRIOR
WIDEST_STEP = 3000
LEGS_PER_PROMOTION = 2
LARGE = 1000  # Rows. Beyond, nearly every shot is hard in some spot and easy everywhere else.
SPARE_LEGS = 18  # For a large problem that is still unsolved, since OSD on it would cost far more.
NEAR_MISSES = 4  # How many unconverged lanes are spliced at the end of a leg.
FIRST_OSD_LEG = 11  # Any earlier, and OSD's heavy solutions end searches that would have found light ones.
LEAST_PATIENCE, MOST_PATIENCE = 24, 200  # Iterations without progress, after which a solution stands unconfirmed.
PROGRESS = TYPICAL_WEIGHT // 4
UNEXPLAINED_ROW = 30 * TYPICAL_WEIGHT


class Ensemble(NamedTuple):
    messages: Messages
    biases: np.ndarray
    strengths: np.ndarray
    scores: np.ndarray  # Set by the caller: each column's recent belief in the first pass.
    votes: np.ndarray
    chosen: np.ndarray
    attempt: np.ndarray
    best: splice.Best


def allocate(rows: int, columns: int, edges: int, degree: int) -> Ensemble:
    strengths = lanes.lane_array(STRENGTH_ROWS, np.int16)
    uniform = index_hashes(np.arange(strengths.size)).reshape(strengths.shape) / 2.0**64
    strengths[:] = np.interp(uniform, (0, 1), STRENGTH_RANGE) * 2**15
    return Ensemble(
        min_sum.allocate(rows, columns, edges, degree, np.int16),
        lanes.lane_array(columns, np.int16),
        strengths,
        np.zeros(columns + lanes.VECTOR_BYTES, np.int8),
        np.zeros(columns, np.int32),
        np.zeros(columns, np.uint32),
        np.zeros(columns, np.uint32),
        splice.allocate(rows, columns),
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
def _sweep(graph: Graph, messages: Messages) -> None:
    min_sum.sweep(graph, messages, DAMPING_SHIFT, MESSAGE_LIMIT, lanes.splat(messages.beliefs, -1))


@kernel
def _start_afresh(graph: Graph, syndrome: np.ndarray, messages: Messages) -> None:
    for column in range(len(graph.weights)):
        lanes.store(messages.beliefs, column, lanes.splat(messages.beliefs, graph.weights[column]))
        messages.decisions[column] = 0
    for row in range(len(syndrome)):
        lanes.store(messages.syndrome, row, lanes.splat(messages.syndrome, -np.int64(syndrome[row])))
        messages.unsatisfied[row] = syndrome[row] * ALL_LANES


@kernel
def _offer_lane(graph: Graph, work: Ensemble, count: int, lane: int) -> bool:
    """Splice in a lane's explanation, and say whether that was progress."""
    size = 0
    for index in work.messages.blamed[:count]:
        work.attempt[size] = work.chosen[index]
        size += work.messages.decisions[index] >> lane & 1
    return splice.absorb(graph, work.best, work.attempt[:size], UNEXPLAINED_ROW) > PROGRESS


@jit
def _offer_osd(graph: Graph, syndrome: np.ndarray, work: Ensemble, wanted: int) -> bool:
    """Eliminate on the columns that the lanes blamed most often, then on the first pass's suspects."""
    if len(syndrome) > ordered_statistics.MAX_ROWS:
        return False
    columns = len(graph.weights)
    ranks = np.empty(columns, np.int64)
    for column in range(columns):
        ranks[column] = (work.scores[column] - 256 * np.int64(work.votes[column])) * columns + column
    ranks.sort()
    for index in range(columns):
        ranks[index] %= columns
    size = ordered_statistics.solve(graph, syndrome, ranks[:wanted], work.attempt)
    return splice.absorb(graph, work.best, work.attempt[:size], 100 * UNEXPLAINED_ROW) > PROGRESS


@jit
def _promote_near_trouble(graph: Graph, work: Ensemble) -> int:
    """Suspect more the columns on an unexplained row, or on a row of a blamed column that touches one.

    Returns how many more columns to make room for.
    """
    starts, rows, residual = graph.column_starts, graph.column_rows, work.best.residual
    troubled = residual[: len(graph.row_starts) - 1].copy()
    for column in work.best.columns[: work.best.sizes[0]]:
        touches = 0
        for entry in range(starts[column], starts[column + 1]):
            touches |= residual[rows[entry]]
        for entry in range(starts[column], starts[column + 1]):
            troubled[rows[entry]] |= touches
        work.scores[column] = min(work.scores[column], -PROMOTION)
    promoted, count = np.zeros(len(graph.weights), np.bool_), 0
    for row in range(len(troubled)):
        if troubled[row]:
            count += 1
            for column in graph.row_columns[graph.row_starts[row] : graph.row_starts[row + 1]]:
                if residual[row] or not promoted[column]:
                    work.scores[column] = max(work.scores[column] - PROMOTION // (1 + promoted[column]), -128)
                promoted[column] = True
    return 2 * COLUMNS_PER_EVENT * count


@kernel
def _near_misses(unsatisfied: np.ndarray, candidates: int, tally: np.ndarray) -> int:
    """The candidate lanes with the fewest unexplained rows."""
    for lane in range(LANES):
        tally[lane] = 0
    for bits in unsatisfied:
        for lane in range(LANES):
            tally[lane] += bits >> lane & 1
    nearest = 0
    for _ in range(NEAR_MISSES):
        pick = -1
        for lane in range(LANES):
            if (candidates & ~nearest) >> lane & 1 and (pick < 0 or tally[lane] < tally[pick]):
                pick = lane
        if pick >= 0:
            nearest |= 1 << pick
    return nearest


@kernel
def _suspicion(graph: Graph, best: splice.Best) -> float:
    """1 for a solution of the usual weight, and about double for each spread above: wrong solutions are heavy."""
    weight = 0
    for column in best.columns[: best.sizes[0]]:
        weight += graph.weights[column]
    # Integers and one division, so that no machine's exp() can change a prediction.
    doublings, rest = divmod(weight - graph.usual_weight + 8 * graph.spread, graph.spread)
    return (1 << min(max(doublings, 0), 24)) * (graph.spread + rest) / (256 * graph.spread)


@jit
def relay(graph: Graph, syndrome: np.ndarray, work: Ensemble, effort: Effort, guessed: int) -> None:
    """Leave in `work.best` the lightest explanation found. `work.attempt` starts with the first pass's guess."""
    messages, best, columns = work.messages, work.best, len(graph.weights)
    events = splice.clear(best, syndrome)
    wanted = first_wanted = FIRST_COLUMNS + events * COLUMNS_PER_EVENT
    if len(syndrome) > LARGE:
        splice.absorb(graph, best, work.attempt[:guessed], UNEXPLAINED_ROW)
        wanted = min(wanted, FIRST_COLUMNS + 2 * best.sizes[0] + _promote_near_trouble(graph, work))
    work.votes[:columns] = 0
    tally = np.zeros(LANES, np.int32)
    confirmations = idle = spent = 0
    small, was_solved = graph, False
    legs = effort.legs + (SPARE_LEGS if len(syndrome) > LARGE else 0)
    for leg in range(legs):
        if leg >= effort.legs and best.sizes[1] == 0:
            return
        stuck = len(syndrome) > LARGE and leg > 0 and leg % LEGS_PER_PROMOTION == 0 and best.sizes[1] > 0
        if stuck:
            wanted += _promote_near_trouble(graph, work)
        if leg % LEGS_PER_WIDENING == 0 and leg:
            # A large problem is hard only in spots, so it widens by no more than a small one would.
            wanted += min(int(wanted * (WIDENING - 1)), WIDEST_STEP << min(leg // LEGS_PER_WIDENING - 1, 20))
        if stuck or leg % LEGS_PER_WIDENING == 0:
            count = subgraph.most_suspect(work.scores, columns, wanted, work.chosen)
            small = subgraph.restrict(graph, work.chosen[:count])
            _start_afresh(small, syndrome, messages)
        for edge in range(len(small.row_columns)):
            lanes.store(messages.to_columns, edge, lanes.splat(messages.to_columns, 0))
        running = ALL_LANES
        for iteration in range(LEG_ITERATIONS):
            _remember(small, work, leg, iteration == 0)
            _sweep(small, messages)
            count, unconverged = min_sum.decide(small, messages)
            if leg:
                for index in messages.blamed[:count]:
                    work.votes[work.chosen[index]] += popcount(np.int64(messages.decisions[index]))
            offered = finished = running & ~unconverged
            running &= unconverged
            if iteration == LEG_ITERATIONS - 1:
                offered |= _near_misses(messages.unsatisfied[: len(syndrome)], running, tally)
            while offered:
                lane = lowest_bit(offered)
                offered &= offered - 1
                if _offer_lane(graph, work, count, lane):
                    confirmations = idle = 0
                confirmations += finished >> lane & 1
            idle, spent = idle + 1, spent + 1
            if finished and confirmations >= effort.solutions * _suspicion(graph, best):
                return
            if not running:
                break
        last_chance = leg == legs - 1 and best.sizes[1] > 0
        due = last_chance or (leg >= FIRST_OSD_LEG and len(syndrome) <= LARGE and (leg + 1) % LEGS_PER_WIDENING == 0)
        if due and _offer_osd(graph, syndrome, work, columns if last_chance else 2 * first_wanted):
            confirmations = idle = 0
        suspicion = _suspicion(graph, best)
        patience = min(max(LEAST_PATIENCE, 6 * effort.solutions * suspicion), MOST_PATIENCE)
        # Somewhere in a large problem there is always a little to gain, so a solution gets just one more leg.
        if best.sizes[1] == 0 and (
            was_solved if len(syndrome) > LARGE and suspicion < 4 else idle >= max(patience, spent // 3)
        ):
            return
        was_solved = best.sizes[1] == 0
