"""Exact messages from views, against brute force and against the faults that really happened."""

import numpy as np
import pytest
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.model import views as grouping
from qtanner_sinter.decoders.belief.stages import inference
from tests.helpers import all_vectors, as_errors, build_graph, graph_of, plain_batch, workspace_for


@pytest.mark.parametrize("rows", [1, 4, 9])
def test_one_view_gives_each_faults_exact_chance(rows):
    random = np.random.default_rng(rows)
    matrix, chances = random.random((13, rows)) < 0.4, random.uniform(0.01, 0.4, 13)
    matrix[0] = matrix[~matrix.any(axis=1)] = True
    graph = build_graph(sparse.csr_array(matrix.astype(np.uint8)), chances, np.arange(13, dtype=np.uint64))
    views, errors = grouping.find_views(graph, 9), np.array(all_vectors(13), int)
    syndrome, beliefs = (errors[1234] @ matrix % 2).astype(np.uint8), inference.allocate(views, 13)
    inference.propagate(views, graph.weights, syndrome, np.zeros((3, 1), np.int64), beliefs)
    fitting = errors[(errors @ matrix % 2 == syndrome).all(axis=1)]
    odds = np.where(fitting, chances / (1 - chances), 1).prod(axis=1)
    assert beliefs.totals / 3 == pytest.approx(odds @ fitting / odds.sum(), abs=0.01)


@pytest.fixture(scope="module")
def case():
    return graph_of(qt.memory_circuit("qt-432-20-22", rounds=1, p=0.009, detectors="observables"))


def test_the_views_of_a_tanner_code_are_its_vertices(case):
    views = grouping.find_views(case[1], 9)
    vertices = [set(rows // 9) for rows in np.split(views.rows, views.row_starts[1:-1])]
    assert sorted(views.rows) == list(range(432))
    assert np.mean([len(each) == 1 for each in vertices]) > 0.9


def test_views_explain_more_shots_rightly_than_single_checks(case):
    faults, graph = case
    errors = np.random.default_rng(2).random((48, len(faults))) < faults.probabilities
    syndromes = np.ascontiguousarray(errors @ faults.detectors.astype(int) % 2, np.uint8)

    def wrong(members, view_rows=9):
        shots = plain_batch(graph, syndromes[members])
        found, settings = answers.blank(shots), inference.Inference(21.0, 1, 20, view_rows, 2, 0.0)
        settings.run(shots, found, workspace_for(graph))
        blamed = as_errors(found.columns, len(faults))
        assert found.converged.all() and not ((blamed ^ errors[members]) @ faults.detectors.astype(int) % 2).any()
        return ((blamed ^ errors[members]) @ faults.observables.astype(int) % 2).any(axis=1)

    together = wrong(np.arange(48))
    assert (wrong(np.arange(48)[::-3]) == together[::-3]).all()
    assert 1.5 * together.sum() < wrong(np.arange(48), 1).sum()


def test_only_the_whole_history_of_a_large_code_gets_inference():
    def infers(*problem):
        return inference.Inference in map(type, presets.choose(*problem).stages)

    request, large = presets.Request("history", 5, 30, 2), presets.Traits(2808, 4.3, 1059, 7.0)
    assert infers(request, large)
    for other in request._replace(span="window"), request._replace(effort="fast"), request._replace(is_brief=True):
        assert not infers(other, large)
    for other in large._replace(rows=936, reach=360), large._replace(rows=10_000):
        assert not infers(request, other)
