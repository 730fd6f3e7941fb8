"""Explain a batch of syndromes, and spend more on the doubtful ones."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import is_zero
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.decoders.belief import presets as rules
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.judge.confidence import (
    PROBE_PENALTY,
    PROBED_BELOW,
    SUREST,
    confidence_of,
    doubt_from_gaps,
)
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import Graph, build_graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.stages import first_pass, local_search, restarts, swaps
from qtanner_sinter.decoders.belief.stages.patches import Reworker


class Explanations(NamedTuple):
    columns: np.ndarray  # For each shot, the blamed ones as bits.
    converged: np.ndarray
    confidence: np.ndarray


class Lookups(NamedTuple):
    """What is worked out once for a graph."""

    swaps: swaps.Index
    walk: local_search.Terms | None


class Solver:
    """Work space that the graphs of one decoder share, one for each thread."""

    def __init__(self, policy: Policy) -> None:
        self._policy = policy
        self._capacity = np.zeros(4, np.int64)

    def reserve(self, graph: Graph) -> Lookups:
        degrees = np.diff(graph.row_starts)
        needed = np.array([len(degrees), len(graph.weights), len(graph.row_columns), degrees.max(initial=0)])
        self._capacity = np.maximum(self._capacity, needed)
        self._work = PerThread(functools.partial(_allocate, self._policy, *(self._capacity + 1).tolist()))
        for_swaps = max(self._policy.swap_pool, self._policy.pair_events) > 0
        return Lookups(swaps.build_index(graph, for_swaps), local_search.terms_for(graph, self._policy))

    def solve(
        self,
        graph: Graph,
        index: Lookups,
        syndromes: np.ndarray,
        given: ShotPriors | None = None,
        *,
        may_defer: bool = False,
        probes: bool = False,
    ) -> Explanations:
        """For a reserved graph and (shots, rows) bytes of 0 or 1.

        With `may_defer`, a column is left out if an explanation without it is nearly as light. With `probes`, doubtful
        shots are solved a second time, which sharpens their confidence and changes nothing else.
        """
        if not len(syndromes) and self._policy.retry_below:
            _load_later_stages(bool(self._policy.rework_below))
        if given is None:
            given, assumed = shot_priors.none(len(syndromes)), None
        else:
            syndromes, assumed = syndromes.copy(), np.zeros((len(syndromes), (len(graph.weights) + 63) // 64), np.int64)
            given = shot_priors.assume_likely(graph, given, syndromes, assumed)
        answers = self._answer(graph, index, syndromes, given, self._policy, may_defer)
        confidence = confidence_of(answers)
        sureness = confidence.copy()
        if self._policy.restart_below and index.walk:
            sureness[self._restart(graph, index.walk, syndromes, given, answers, sureness)] = SUREST
        if self._policy.retry_below and len(shots := np.flatnonzero(sureness < self._policy.retry_below)):
            is_same = self._retry(graph, index, syndromes, given, answers, shots, may_defer)
            sureness[shots] += self._policy.same_again * is_same
        doubts = self._policy.rework_below - sureness
        if self._policy.rework_below and len(shots := np.flatnonzero(doubts > 0)):
            gaps = self._rework(graph, index, syndromes, given, answers, doubts)
            confidence[shots] -= doubt_from_gaps(gaps) * probes
        if probes:
            shots = np.flatnonzero((confidence < PROBED_BELOW) & answers.converged)
            blamed, policy = answers.columns[shots], rules.for_probe(self._policy)
            heavier = shot_priors.penalised(graph.weights, given, shots, blamed, PROBE_PENALTY)
            rivals = self._answer(graph, index, syndromes[shots], heavier, policy, may_defer)
            gaps, differ = shot_priors.compare(graph, given, shots, blamed, rivals.columns)
            confidence[shots] -= doubt_from_gaps(gaps) * (differ & rivals.converged)
        columns = answers.columns if assumed is None else answers.columns ^ assumed
        return Explanations(columns, answers.converged, confidence)

    def _restart(
        self,
        graph: Graph,
        terms: local_search.Terms,
        syndromes: np.ndarray,
        given: ShotPriors,
        answers: Answers,
        sureness: np.ndarray,
    ) -> np.ndarray:
        """Improve the less sure answers. Returns a mask of those that the walks confirmed."""
        policy, work, is_confirmed = self._policy, self._work.get()[0], np.zeros(len(syndromes), np.bool_)
        walks = np.ceil((policy.restart_below - sureness) * policy.restarts_per_point).astype(np.int64)
        restarts.improve(_own(graph, given), terms.tables, syndromes, given, work, policy, walks, answers, is_confirmed)
        return is_confirmed

    def _retry(
        self,
        graph: Graph,
        index: Lookups,
        syndromes: np.ndarray,
        given: ShotPriors,
        answers: Answers,
        shots: np.ndarray,
        may_defer: bool,
    ) -> np.ndarray:
        """Search these shots afresh, and keep the lighter answers. Returns which were as heavy as before."""
        was_solved = answers.converged[shots]
        own = shot_priors.penalised(graph.weights, given, shots, answers.columns[shots], 1.0)
        again = self._answer(graph, index, syndromes[shots], own, rules.for_retry(self._policy), may_defer)
        gaps = shot_priors.compare(graph, given, shots, answers.columns[shots], again.columns)[0]
        is_better = again.converged & ((gaps < 0) | ~was_solved)
        answers.columns[shots[is_better]], answers.converged[shots[is_better]] = again.columns[is_better], True
        return again.converged & was_solved & (gaps == 0)

    def _rework(
        self,
        graph: Graph,
        index: Lookups,
        syndromes: np.ndarray,
        given: ShotPriors,
        answers: Answers,
        doubts: np.ndarray,
    ) -> np.ndarray:
        """Improve the answers of positive doubt. Returns how much heavier the lightest rival of each was."""
        graph, policy = _own(graph, given), rules.for_rework(self._policy)
        blind, plain = Lookups(swaps.blinded(index.swaps), None), shot_priors.none(1)

        def solve(small: Graph, syndrome: np.ndarray) -> np.ndarray:
            return _listed(self._answer(small, blind, syndrome[None], plain, policy, False).columns[0])

        rework, gaps = Reworker(graph, self._policy, solve), []
        for shot in np.flatnonzero(doubts > 0):
            shot_priors.exchange(given, shot, graph.weights)
            blamed, answers.converged[shot], gap = rework(syndromes[shot], _listed(answers.columns[shot]), doubts[shot])
            shot_priors.exchange(given, shot, graph.weights)
            answers.columns[shot] = 0
            np.bitwise_or.at(answers.columns[shot], blamed >> 6, 1 << (blamed.astype(np.int64) & 63))
            gaps.append(gap)
        return np.array(gaps)

    def _answer(
        self, graph: Graph, index: Lookups, syndromes: np.ndarray, given: ShotPriors, policy: Policy, may_defer: bool
    ) -> Answers:
        shots, words = len(syndromes), (len(graph.weights) + 63) // 64
        evidence = np.full(shots, UNRIVALLED), np.zeros(shots, np.int64), np.zeros(shots, np.int64)
        answers = Answers(np.zeros((shots, words), np.int64), np.ones(shots, np.bool_), *evidence)
        graph, doubt = _own(graph, given), policy.doubt if may_defer else 0
        (for_walks, work), is_answered = self._work.get(), _are_quiet(syndromes)
        if policy.walks and index.walk:
            local_search.solve(
                graph, index.swaps, index.walk, syndromes, given, for_walks, policy, doubt, answers, is_answered
            )
        if not (shots and is_answered.all()):  # An empty batch is how the kernels get loaded.
            first_pass.solve(graph, index.swaps, syndromes, is_answered, given, *work, policy, doubt, answers)
        return answers


@functools.cache
def _load_later_stages(reworks: bool) -> None:
    """Only rare shots reach them, so their kernels would be loaded, or compiled, while someone times the decoder."""
    solver = Solver(Policy(1, 1, 1, walks=0, retry_below=2 * SUREST, rework_below=2 * SUREST * reworks, most_reworks=1))
    graph = build_graph(sparse.csr_array(np.eye(2, dtype=np.uint8)), np.full(2, 0.1), np.zeros(2, np.uint64))
    solver.solve(graph, solver.reserve(graph), np.ones((1, 2), np.uint8))


def _own(graph: Graph, given: ShotPriors) -> Graph:
    """One that may hold each shot's weights in turn."""
    return graph._replace(weights=graph.weights.copy()) if len(given.columns) else graph


@jit
def _are_quiet(syndromes: np.ndarray) -> np.ndarray:
    quiet = np.empty(len(syndromes), np.bool_)
    for shot in range(len(syndromes)):
        quiet[shot] = is_zero(syndromes, shot)
    return quiet


def _listed(bits: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.unpackbits(bits.view(np.uint8), bitorder="little"))


def _allocate(
    policy: Policy, rows: int, columns: int, edges: int, degree: int
) -> tuple[local_search.Work, first_pass.Work]:
    work = first_pass.allocate(policy, rows, columns, edges, degree)
    return local_search.allocate(rows, columns, work.second.best, work.second.scratch), work
