"""Further walks for doubtful shots, against the faults that really happened."""

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.cascade import Solver
from qtanner_sinter.decoders.belief.judge import clusters, explanation
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.stages import local_search, restarts
from tests.helpers import graph_of

POLICY = Policy(5, 30, 2)


@pytest.fixture(scope="module")
def case():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=4, p=0.0025, detectors="observables")
    faults, graph = graph_of(circuit)
    errors = np.random.default_rng(3).random((300, len(faults))) < faults.probabilities
    return faults, graph, errors


def syndromes_of(faults, errors):
    return np.ascontiguousarray(errors @ faults.detectors.astype(int) % 2, np.uint8)


def unpacked(columns, faults):
    return np.unpackbits(columns.view(np.uint8), axis=1, count=len(faults), bitorder="little").astype(bool)


def rewalked(faults, graph, syndromes, start, walks):
    packed = np.packbits(np.pad(start, ((0, 0), (0, -len(faults) % 64))), axis=1, bitorder="little").view(np.int64)
    answers = Answers(packed, np.zeros(len(start), bool), *np.zeros((3, len(start)), np.int64))
    sizes, is_confirmed = (syndromes.shape[1] + 1, len(faults) + 1), np.zeros(len(start), bool)
    tables, work = (
        local_search.terms_for(graph, POLICY).tables,
        local_search.allocate(*sizes, explanation.allocate(*sizes), clusters.allocate(*sizes)),
    )
    restarts.improve(graph, tables, syndromes, shot_priors.none(len(start)), work, POLICY, walks, answers, is_confirmed)
    return unpacked(answers.columns, faults), answers.converged, is_confirmed


def test_walks_mend_a_wrong_answer_and_confirm_only_right_ones(case):
    faults, graph, errors = case
    syndromes, start, walks = syndromes_of(faults, errors), np.roll(errors, 1, axis=0), np.resize([12, 12, 0], 300)
    found, converged, is_confirmed = rewalked(faults, graph, syndromes, start, walks)
    assert (found[walks == 0] == start[walks == 0]).all()
    assert not is_confirmed[walks == 0].any()
    assert (converged == (syndromes_of(faults, found) == syndromes).all(axis=1)).all()
    assert 130 < is_confirmed.sum() < converged.sum()
    assert not ((found ^ errors)[is_confirmed] @ faults.observables.astype(int) % 2).any()


def test_a_good_answer_never_gets_heavier(case):
    faults, graph, errors = case
    found, converged, _ = rewalked(faults, graph, syndromes_of(faults, errors), errors, np.full(300, 4))
    gains = (errors.astype(int) - found) @ graph.weights
    assert converged.all()
    assert gains.min() == 0 < gains.max()


def test_the_solver_walks_again_where_a_hasty_search_left_doubt(case):
    faults, graph, errors = case
    hasty, weights = Policy(1, 1, 1, walks=1, retry_below=0.0), []
    for policy in (hasty, hasty._replace(restart_below=19.0)):
        solver = Solver(policy)
        found = solver.solve(graph, solver.reserve(graph), syndromes_of(faults, errors))
        weights.append(np.where(found.converged, unpacked(found.columns, faults) @ graph.weights.astype(int), 10**6))
    is_poor = np.array(weights) > errors @ graph.weights.astype(int)
    assert (weights[1] <= weights[0]).all()
    assert is_poor[1].sum() < 0.7 * is_poor[0].sum()
