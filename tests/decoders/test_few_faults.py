"""No events of up to four faults are explained by something heavier."""

import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.stages.few_faults import FewFaults
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import as_errors, build_graph, compiled, graph_of, plain_batch, workspace_for

COLUMNS = 22
SETS = np.array(
    [np.isin(range(COLUMNS), few) for n in range(1, 5) for few in itertools.combinations(range(COLUMNS), n)]
)


@given(st.integers(0, 2**32), st.sampled_from([(9, 0.35), (30, 0.12), (30, 0.3), (200, 0.25)]))
def test_it_finds_what_brute_force_does(seed, shape):
    """Some of the shots have more events than a word has bits."""
    random, (rows, density) = np.random.default_rng(seed), shape
    matrix = (random.random((COLUMNS, rows)) < density * random.uniform(0.2, 1.8, (COLUMNS, 1))).astype(np.uint8)
    matrix[-6:] = matrix[:6] ^ matrix[6:12] ^ matrix[np.roll(range(6), 1)] * random.integers(2, size=(6, 1))
    graph = build_graph(sparse.csr_array(matrix), 10.0 ** random.uniform(-4, -1, COLUMNS), np.zeros(COLUMNS, "u8"))
    syndromes, weights = SETS @ matrix.astype(float) % 2, SETS @ graph.weights.astype(int)
    shots = plain_batch(graph, syndromes[random.choice(np.flatnonzero(syndromes.any(axis=1)), 30)])
    found = answers.blank(shots)
    found.converged[:] = False
    FewFaults(np.inf).run(shots, found, workspace_for(graph))
    for syndrome, blamed in zip(shots.syndromes, as_errors(found.columns, COLUMNS), strict=True):
        assert (blamed @ matrix % 2 == syndrome).all()
        assert graph.weights[blamed].sum() == weights[(syndromes == syndrome).all(axis=1)].min()


@pytest.fixture(scope="module")
def circuit():
    return qt.memory_circuit("qt-288-16-16", rounds=4, p=0.001, extraction="morphing")


def subsets(circuit, size):
    """The events and observables of each, and its weight, from several light logical faults."""
    for seed in range(6):
        faults = ErrorModel(qt.circuit_distance(circuit, trials=3000, seed=seed).witness).unroll().faults
        assert len(faults) >= 8
        faults.detectors.resize((len(faults), circuit.num_detectors))
        faults.observables.resize((len(faults), circuit.num_observables))
        chosen = np.array(
            [np.isin(range(len(faults)), few) for few in itertools.combinations(range(len(faults)), size)]
        )
        yield tuple(chosen[:400] @ part.astype(int) % 2 for part in (faults.detectors, faults.observables))


@pytest.mark.parametrize("name", ["full", "correlated", "window"])
def test_any_three_of_a_light_logical_fault_are_corrected(name, circuit):
    decoder = compiled(name, circuit)
    for events, flips in subsets(circuit, 3):
        assert (decoder.decode_batch(events) == flips).all()


def test_bursts_of_four_are_never_explained_by_something_heavier():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=3, p=0.001, detectors="observables")
    (faults, graph), random = graph_of(circuit), np.random.default_rng(1)
    adjacent, errors = (faults.detectors @ faults.detectors.T).tolil().rows, np.zeros((3000, len(faults)), bool)
    for row in errors:
        column = random.integers(len(faults))
        for _ in range(4):
            row[column := random.choice(adjacent[column])] = True

    def heavier(effort):
        decoder = qt.MatrixDecoder(faults.detectors.T, faults.probabilities, effort=effort)
        found = decoder.decode_batch(errors @ faults.detectors.astype(int) % 2)
        return ((found.astype(int) - errors) @ graph.weights > 0).sum()

    assert heavier("default") == 0 < heavier("fast")
