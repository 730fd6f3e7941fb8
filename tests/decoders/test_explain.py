"""Explanations, against Stim's own flattened DEM."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from tests.decoders.shapes import transversal
from tests.helpers import compiled, generated, sample

SOFT = ["single-shot", "two-shot", "window", "full", "correlated"]
CIRCUITS = {
    "ancillas": qt.memory_circuit("qt-60-2-8", rounds=9, p=0.003),
    "morphing": qt.memory_circuit("qt-72-2-9", rounds=4, p=0.002, extraction="morphing", basis="X"),
    "erasure": qt.memory_circuit("qt-60-2-8", rounds=3, p=0.001, noise="custom:erasure=3p"),
    "gates": transversal("qt-60-2-8", 0.01, {2: 0}),
    "likely": generated("repetition_code:memory", p=0.02)
    + stim.Circuit("X_ERROR(0.9) 0\nM 0\nOBSERVABLE_INCLUDE(1) rec[-1]"),
}


def flips_of(dem, blamed):
    errors = np.zeros((1, dem.num_errors), bool)
    errors[0, blamed] = True
    return [part[0] for part in dem.compile_sampler().sample(1, recorded_errors_to_replay=errors)[:2]]


@pytest.mark.filterwarnings("ignore:.*single faults")
@pytest.mark.parametrize("kind", CIRCUITS)
@pytest.mark.parametrize("name", SOFT)
def test_the_blamed_faults_give_the_events_and_the_prediction(name, kind):
    dem, shots = CIRCUITS[kind].detector_error_model(approximate_disjoint_errors=True), sample(CIRCUITS[kind], 25)[0]
    decoder, flat = compiled(name, dem), dem.flattened()
    checks = {"ancillas": 30, "morphing": 36, "erasure": 30}.get(kind, np.inf)
    is_read = np.array([point[-2] < checks for point in dem.get_detector_coordinates().values()])
    for events, prediction in zip(shots, decoder.decode_batch(shots), strict=True):
        flipped, observables = flips_of(flat, decoder.explain(events))
        assert (observables == prediction).all() and (flipped == events)[is_read].all()


@pytest.mark.parametrize("name", SOFT)
def test_a_single_fault_is_blamed_itself_by_what_the_other_sector_shows(name):
    dem = qt.memory_circuit("qt-72-2-9", rounds=3, p=0.001).detector_error_model(flatten_loops=True).flattened()
    decoder, found = compiled(name, dem), []
    for index in range(0, dem.num_errors, 97):
        blamed = decoder.explain(flips_of(dem, [index])[0]).tolist()
        found += [blamed == [index]] * bool(blamed)
    assert np.mean(found) > 0.85 and len(found) > 40


def test_faults_are_shown_as_places_in_the_circuit():
    circuit = stim.Circuit(
        "X_ERROR(0.1) 0 1\nTICK\nX_ERROR(0.1) 2\nM 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]"
    )
    decoder = compiled("full", circuit)
    ((place,),) = [fault.circuit_error_locations for fault in decoder.explain([1, 0], circuit=circuit)]
    assert (place.tick_offset, place.flipped_pauli_product[0].gate_target) == (1, stim.target_x(2))
    assert decoder.explain([0, 0], circuit=circuit) == []
    with pytest.raises(qt.InputError, match="made from"):
        decoder.explain([1, 0], circuit=CIRCUITS["ancillas"])
    with pytest.raises(qt.InputError, match=r"shape \(2\)"):
        decoder.explain([[1, 0]])
    with pytest.raises(qt.InputError, match="blame qubits"):
        compiled("parallel", CIRCUITS["ancillas"]).explain([0])
