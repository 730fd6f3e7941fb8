"""Further walks for doubtful shots, against the faults that really happened."""

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.stages import restarts, walk
from tests.helpers import (
    as_errors,
    as_words,
    graph_of,
    plain_batch,
    workspace_for,
)


@pytest.fixture(scope="module")
def case():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=4, p=0.0025, detectors="observables")
    faults, graph = graph_of(circuit)
    errors = np.random.default_rng(3).random((300, len(faults))) < faults.probabilities
    return faults, graph, errors


def syndromes_of(faults, errors):
    return np.ascontiguousarray(errors @ faults.detectors.astype(int) % 2, np.uint8)


def restarted(faults, graph, syndromes, start, walks):
    shots, space, is_confirmed = plain_batch(graph, syndromes), workspace_for(graph), np.zeros(len(start), bool)
    found, tables = answers.blank(shots), walk.build_tables(graph, (0.8, 1.0, 0.33))
    found.columns[:], found.converged[:] = as_words(start), False
    restarts._walk_again(shots, found, walks, is_confirmed, tables, space.room(walk.allocate), space.judging)
    return as_errors(found.columns, len(faults)), found.converged, is_confirmed


def test_walks_mend_a_wrong_answer_and_confirm_only_right_ones(case):
    faults, graph, errors = case
    syndromes, start, walks = syndromes_of(faults, errors), np.roll(errors, 1, axis=0), np.resize([12, 12, 0], 300)
    found, converged, is_confirmed = restarted(faults, graph, syndromes, start, walks)
    assert (found[walks == 0] == start[walks == 0]).all()
    assert not is_confirmed[walks == 0].any()
    assert (converged == (syndromes_of(faults, found) == syndromes).all(axis=1)).all()
    assert 130 < is_confirmed.sum() < converged.sum()
    assert not ((found ^ errors)[is_confirmed] @ faults.observables.astype(int) % 2).any()


def test_a_good_answer_never_gets_heavier(case):
    faults, graph, errors = case
    found, converged, _ = restarted(faults, graph, syndromes_of(faults, errors), errors, np.full(300, 4))
    gains = (errors.astype(int) - found) @ graph.weights
    assert converged.all()
    assert gains.min() == 0 < gains.max()
