"""Schedules from the matrices alone, and rounds that overlap."""

import collections
import dataclasses

import numpy as np
import pytest
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.circuits.schedules.choice import layers_for, schedule_for
from qtanner_sinter.circuits.schedules.colouring import staggered_schedule
from qtanner_sinter.circuits.schedules.timing import overlapped
from qtanner_sinter.codes import symmetry
from tests.helpers import HAMMING, bicycle, compiled, failures, sample, shuffled

GROSS = bicycle(12, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)])


def plain(hx, hz):
    return qt.Code(*(sparse.csr_matrix(checks, dtype=np.uint8) for checks in (hx, hz)))


def product(checks):
    rows, columns = np.eye(len(checks)), np.eye(checks.shape[1])
    return np.hstack([np.kron(checks, columns), np.kron(rows, checks.T)]), np.hstack(
        [np.kron(columns, checks), np.kron(checks.T, rows)]
    )


@pytest.mark.slow
def test_the_gross_codes_matrices_get_a_circuit_like_ibms():
    code = plain(*shuffled(*GROSS))
    assert list(symmetry.orbits(symmetry.Gates(code), 0))[-1].max() + 1 == 12
    assert (layers_for(code).depth, layers_for(code, "colouring").depth) == (7, 12)
    assert failures("full", qt.memory_circuit(code, rounds=12, p=0.003, detectors="observables"), 3000) <= 15


@pytest.mark.parametrize(
    ("matrices", "depth"),
    [
        (bicycle(15, 1, [(0, 0), (1, 0), (4, 0)], [(0, 0), (2, 0), (8, 0)]), 7),
        (product(np.eye(4, 5) + np.eye(4, 5, 1)), 4),
        (product(HAMMING[:, 2:]), 8),
        ((HAMMING, HAMMING), 6),
    ],
    ids=["bicycle", "surface", "product", "Steane"],
)
def test_other_codes_are_interleaved_alike_each_time(matrices, depth):
    first, second = (plain(*shuffled(*matrices)) for _ in range(2))
    assert layers_for(first).depth <= depth < layers_for(first, "colouring").depth
    assert schedule_for(first) == schedule_for(second)


def test_a_code_too_large_to_search_is_still_staggered():
    code = plain(*GROSS)
    assert layers_for(code, staggered_schedule(code)).depth == 9


@pytest.mark.slow
def test_the_optimiser_takes_a_plain_code():
    code = plain(*bicycle(6, 6, [(3, 0), (0, 1), (0, 2)], [(0, 3), (1, 0), (2, 0)]))
    circuit = qt.memory_circuit(qt.optimise_schedule(code, steps=4, seconds=20), rounds=2, p=1e-3)
    assert qt.circuit_distance(circuit, trials=20_000).upper_bound == 6  # As Bravyi et al. give it.


def test_the_catalogs_baselines_are_the_published_polynomials():
    code = qt.load_code("gross")
    assert (code.hx.toarray() == GROSS[0]).all() and (code.hz.toarray() == GROSS[1]).all()


def test_the_gross_code_overlaps_in_ibms_eight_steps():
    assert overlapped(layers_for(qt.load_code("gross"), overlap=True)).period == 8


@pytest.mark.slow
def test_checks_of_weight_nine_overlap_in_eleven_steps():
    """That is the least, since each ancilla is also reset and measured. No schedule within 11 layers is found."""
    code = dataclasses.replace(qt.load_code("qt-144-12-11"), overlap_schedule=None)
    assert overlapped(layers_for(code, overlap=True)).period == 12
    shortened = qt.optimise_schedule(code, overlap=True, seconds=25, steps=0)
    assert shortened.schedule == code.schedule and overlapped(layers_for(shortened, overlap=True)).period == 11
    qt.memory_circuit(shortened, rounds=4, p=1e-3, overlap=True).detector_error_model()  # Refuses random detectors.
    with pytest.raises(qt.InputError, match="period of 10 was found; the shallowest has 11"):
        qt.optimise_schedule(shortened, overlap=True, seconds=25, max_depth=10)


@pytest.mark.parametrize("name", ["gross", "qt-144-12-11", "dihedral-36-8-3"])
def test_overlapping_rounds_leave_no_noise_out(name):
    """In every step each qubit is acted on once, with its noise, or idles with noise, or waits for a reset."""
    circuit = qt.memory_circuit(name, rounds=9, p=0.01, overlap=True).flattened()
    steps, noise = [collections.defaultdict(list)], {"CX": "DEPOLARIZE2", "R": "X_ERROR", "RX": "Z_ERROR"}
    for item in circuit:
        steps += [collections.defaultdict(list)] * (item.name == "TICK")
        for target in item.targets_copy() if item.name != "QUBIT_COORDS" else ():
            if target.is_qubit_target:
                steps[-1][target.value].append((item.name, *item.gate_args_copy()))
    allowed = [[(gate,), (error, 0.01)] for gate, error in noise.items()] + [
        [(gate, 0.01)] for gate in ("M", "MX", "DEPOLARIZE1")
    ]
    needed = set()
    for step in reversed(steps):
        assert needed <= step.keys() and all(actions in allowed for actions in step.values())
        needed = {qubit for qubit, actions in step.items() if actions[0][0] not in ("R", "RX")}
    assert len(steps) - 1 <= qt.memory_circuit(name, rounds=9, p=0.01).num_ticks


@pytest.mark.parametrize("rounds", [1, 2, 8])
@pytest.mark.parametrize("schedule", [qt.load_code("gross").schedule, "colouring"], ids=["stored", "colouring"])
def test_overlapping_rounds_detect_what_ordinary_ones_do(rounds, schedule):
    """Gates keep their order, so the two circuits have the same faults, though at other rates."""

    def effects(overlap):
        settings = {"noise": "custom:erasure=p", "basis": "X", "schedule": schedule, "overlap": overlap}
        circuit = qt.memory_circuit("gross", rounds=rounds, p=1e-3, detectors="observables", **settings)
        checks = {f"D{at}": tuple(point) for at, point in circuit.get_detector_coordinates().items() if point[0] < 72}
        errors = (
            item
            for item in circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
            if item.type == "error"
        )
        seen = {
            frozenset(checks.get(t, t) for t in map(str, item.targets_copy()) if t[0] == "L" or t in checks)
            for item in errors
        }
        return circuit.num_detectors, seen

    assert effects(True) == effects(False)


@pytest.mark.parametrize("name", qt.sinter_decoders())
def test_every_decoder_takes_overlapping_rounds(name):
    circuit = qt.memory_circuit("qt-144-12-11", rounds=14, p=2e-5, overlap=True)
    events, actual = sample(circuit, 1000)
    assert (compiled(name.removeprefix("qtanner-"), circuit).decode_batch(events) != actual).any(
        axis=1
    ).sum() < actual.any(axis=1).sum() / 2


def test_overlap_changes_nothing_where_gates_are_perfect():
    plain, overlapped = (
        qt.memory_circuit("qt-60-2-8", rounds=2, p=0.01, noise="phenomenological", overlap=overlap)
        for overlap in (False, True)
    )
    assert overlapped.detector_error_model().approx_equals(plain.detector_error_model(), atol=1e-12)
