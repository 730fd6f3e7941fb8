"""A hard shot gets every lane, each with its own memory strengths, in legs that start from the last one's beliefs.

That is Relay-BP (arXiv:2506.01779). It runs on the most suspect columns alone, which stay in cache.
"""

from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import splice
from qtanner_sinter.decoders.belief.judge.answers import Work, answer_suspicion
from qtanner_sinter.decoders.belief.model import subgraph
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, Graph
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from qtanner_sinter.decoders.belief.simd.min_sum import Messages
from qtanner_sinter.decoders.belief.stages import osd, suspects

LANES = 16
ALL_LANES = (1 << LANES) - 1
DRAWS = 2048


class Relay(NamedTuple):
    """The settings of one turn. Kernels take them as a record."""

    legs: int
    solutions: float  # Lanes that must converge without progress, for an explanation of usual excess.
    leg_iterations: int
    first_columns: int
    columns_per_event: int
    least_strength: float
    most_strength: float  # Less than 1 above that, which int16 needs.
    damping_shift: int  # Messages are scaled by 1 − 2^−shift.
    message_limit: int
    near_misses: int  # So many unconverged lanes are spliced at the end of a leg.
    progress: int  # A smaller gain does not prolong a search.
    patience: tuple[int, int, int]  # Iterations without progress: the least, those for each solution, and the most.
    osd_width: float  # The columns of the OSD that ends a leg, as a multiple of the leg's.
    osd_rows: int  # A leg with more has none, since its time grows with their cube.
    osd_suspicion: float  # A solution that is less suspicious is spared it.
    hiding: float  # What a column's score gains for each row on which it could hide the last turn's favourites.
    noise: float  # The lanes' weights are off by up to this share.
    penalty: float  # And those of the blamed columns are multiplied by this, which draws out rivals.


def as_records(_: Graph, relays: tuple[Relay, ...]) -> np.ndarray:
    kinds = [(name, "3i8" if name == "patience" else kind) for name, kind in Relay.__annotations__.items()]
    return np.array(list(relays), kinds)


class Ensemble(NamedTuple):
    """Work space."""

    messages: Messages
    biases: np.ndarray
    draws: np.ndarray
    ranking: suspects.Ranking  # The caller scores the columns.
    chosen: np.ndarray  # The columns of the subgraph.
    order: np.ndarray  # Those of OSD.
    tally: np.ndarray
    for_legs: subgraph.Space
    for_osd: subgraph.Space
    elimination: osd.Work


def allocate(rows: int, columns: int, edges: int, degree: int) -> Ensemble:
    draws = lanes.lane_array(DRAWS, np.int16)
    draws[:] = index_hashes(np.arange(draws.size)).reshape(draws.shape) >> np.uint64(49)
    return Ensemble(
        min_sum.allocate(rows, columns, edges, degree, np.int16),
        lanes.lane_array(columns, np.int16),
        draws,
        suspects.allocate(rows, columns),
        np.zeros(columns, np.uint32),
        np.zeros(columns, np.uint32),
        np.zeros(suspects.BUCKETS + 1, np.int32),
        subgraph.allocate(rows, columns, edges),
        subgraph.allocate(rows, columns, edges),
        osd.allocate(rows, columns),
    )


@inlined
def improve(
    graph: Graph,
    syndrome: np.ndarray,
    pool: np.ndarray,
    extra: int,
    settings: Any,
    turn: int,
    ensemble: Ensemble,
    work: Work,
) -> tuple[int, bool]:
    """Improve on `work.best` by the pool's columns, with `extra` more than the events call for.

    Returns the iterations, and whether it made progress.
    """
    best, wanted = work.best, extra + settings.first_columns
    wanted += settings.columns_per_event * lanes.list_ones(syndrome, work.events)
    suspects.rescore(graph, syndrome, pool, settings.hiding, ensemble.ranking)
    chosen = ensemble.chosen[: suspects.most_suspect(ensemble.ranking.pooled, pool, wanted, ensemble.chosen)]
    searched, chosen = len(chosen), chosen[: subgraph.peel(graph, syndrome, chosen, ensemble.for_legs)]
    small, small_syndrome = subgraph.restrict(graph, syndrome, chosen, ensemble.for_legs)
    if turn:
        _disturb(small.weights, chosen, settings, turn, ensemble.draws, work)
    _start_afresh(small, small_syndrome, ensemble.messages)
    spent = last_progress = confirmations = 0
    for leg in range(settings.legs):
        running = ALL_LANES
        for iteration in range(settings.leg_iterations):
            count, unconverged = _iterate(small, ensemble, settings, leg + 31 * turn, iteration == 0)
            finished, running, spent = running & ~unconverged, running & unconverged, spent + 1
            offered = finished
            if iteration == settings.leg_iterations - 1:
                unsatisfied = ensemble.messages.unsatisfied[: len(small_syndrome)]
                offered |= _near_misses(unsatisfied, running, settings.near_misses, ensemble.tally)
            while offered:
                lane, offered = lowest_bit(offered), offered & offered - 1
                attempt = work.attempt[: min_sum.list_lane(ensemble.messages, count, lane, work.attempt)]
                if _offer(graph, attempt, chosen, work) > settings.progress:
                    confirmations, last_progress = 0, spent
                confirmations += finished >> lane & 1
            is_solved = finished and best.tally.unexplained <= 0
            if is_solved and confirmations >= settings.solutions * answer_suspicion(graph, work):
                return spent, last_progress > 0
            if not running:
                break
        suspicion, width = answer_suspicion(graph, work), int(settings.osd_width * wanted)
        if len(small_syndrome) <= settings.osd_rows and (
            best.tally.unexplained > 0 or suspicion >= settings.osd_suspicion
        ):
            gain = offer_osd(graph, syndrome, pool, searched, width, ensemble, work)
            if gain > settings.progress:
                confirmations, last_progress, suspicion = 0, spent, answer_suspicion(graph, work)
        patience = max(settings.patience[0], settings.patience[1] * settings.solutions * suspicion)
        if best.tally.unexplained <= 0 and spent - last_progress >= min(patience, settings.patience[2]):
            break
    return spent, last_progress > 0


@inlined
def _disturb(weights: np.ndarray, chosen: np.ndarray, settings: Any, turn: int, draws: np.ndarray, work: Work) -> None:
    marks, blamed = work.scratch.column_marks, work.best.columns[: work.best.tally.blamed]
    for column in blamed:
        marks[column] = 1
    for place in range(len(chosen)):
        draw = draws[(chosen[place] * (2 * turn + 1) + 7919 * turn) & DRAWS - 1, turn % LANES] / 2**14 - 1
        factor = (1 + settings.noise * draw) * (settings.penalty if marks[chosen[place]] else 1.0)
        weights[place] = min(max(int(weights[place] * factor), 1), LARGEST_WEIGHT)
    for column in blamed:
        marks[column] = 0


@kernel
def _start_afresh(graph: Graph, syndrome: np.ndarray, messages: Messages) -> None:
    for column in range(len(graph.weights)):
        lanes.store(messages.beliefs, column, lanes.splat(messages.beliefs, graph.weights[column]))
        messages.decisions[column] = 0
    for row in range(len(syndrome)):
        lanes.store(messages.syndrome, row, lanes.splat(messages.syndrome, -np.int64(syndrome[row])))
        messages.unsatisfied[row] = syndrome[row] * ALL_LANES


@kernel
def _iterate(graph: Graph, ensemble: Ensemble, settings: Any, leg: int, is_first: bool) -> tuple[int, int]:
    """Pull each prior towards the lane's last belief, or push it away, and sweep. Returns as `min_sum.decide` does."""
    messages, beliefs, biases = ensemble.messages, ensemble.messages.beliefs, ensemble.biases
    least = lanes.splat(beliefs, int(settings.least_strength * 2**15))
    spread = lanes.splat(beliefs, int((settings.most_strength - settings.least_strength) * 2**15))
    for column in range(len(graph.weights)):
        prior, belief = lanes.splat(beliefs, graph.weights[column]), lanes.load(beliefs, column)
        half = lanes.high_product(lanes.load(ensemble.draws, (7919 * leg + column * (2 * leg + 1)) & DRAWS - 1), spread)
        pull, strength = lanes.subtract(belief, prior), lanes.add(least, lanes.add(half, half))
        bias = lanes.add(prior, lanes.high_product(lanes.add(pull, pull), strength))
        lanes.store(
            beliefs, column, bias if is_first else lanes.add(belief, lanes.subtract(bias, lanes.load(biases, column)))
        )
        lanes.store(biases, column, bias)
    keep = lanes.splat(beliefs, is_first - 1)
    min_sum.sweep(graph, messages, settings.damping_shift, settings.message_limit, keep, False)
    count, unconverged = min_sum.decide(graph, messages)
    for place in messages.blamed[:count]:
        ensemble.ranking.votes[ensemble.chosen[place]] += popcount(np.int64(messages.decisions[place]))
    return count, unconverged


@inlined
def _offer(graph: Graph, attempt: np.ndarray, chosen: np.ndarray, work: Work) -> int:
    """Splice in an explanation from the subgraph of the `chosen` columns. Returns the gain."""
    for place in range(len(attempt)):
        attempt[place] = chosen[attempt[place]]
    return splice.absorb(graph, work.best, attempt, work.scratch)


@inlined
def offer_osd(
    graph: Graph, syndrome: np.ndarray, pool: np.ndarray, searched: int, width: int, ensemble: Ensemble, work: Work
) -> int:
    """On `width` columns: those that the lanes blamed most often, and then the most suspect. Returns the gain."""
    count = suspects.most_suspect(ensemble.ranking.pooled, pool, max(searched, width), ensemble.order)
    suspects.sort_by_votes(
        ensemble.order[:count], ensemble.ranking.scores, ensemble.ranking.votes, work.attempt, ensemble.tally
    )
    chosen = ensemble.order[: subgraph.peel(graph, syndrome, ensemble.order[: min(count, width)], ensemble.for_osd)]
    small, small_syndrome = subgraph.restrict(graph, syndrome, chosen, ensemble.for_osd)
    if len(small_syndrome) > osd.MOST_ROWS:
        return 0
    attempt = work.attempt[: osd.solve(small, small_syndrome, work.attempt, ensemble.elimination)]
    return _offer(graph, attempt, ensemble.order, work)


@kernel
def _near_misses(unsatisfied: np.ndarray, candidates: int, count: int, tally: np.ndarray) -> int:
    """The candidate lanes with the fewest unexplained rows."""
    for lane in range(LANES):
        tally[lane] = 0
    for bits in unsatisfied:
        for lane in range(LANES):
            tally[lane] += bits >> lane & 1
    nearest = 0
    for _ in range(count):
        pick = -1
        for lane in range(LANES):
            if (candidates & ~nearest) >> lane & 1 and (pick < 0 or tally[lane] < tally[pick]):
                pick = lane
        if pick >= 0:
            nearest |= 1 << pick
    return nearest
