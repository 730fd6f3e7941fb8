import dataclasses
import itertools
from pathlib import Path

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.circuits.schedules.morphing.choice import contraction_for, morphing_schedule_for
from qtanner_sinter.circuits.schedules.morphing.choices import Choices
from qtanner_sinter.circuits.schedules.morphing.climbing import cheapest_schedule
from qtanner_sinter.circuits.schedules.morphing.cost import Cost
from qtanner_sinter.circuits.schedules.morphing.danger import Danger
from qtanner_sinter.circuits.schedules.morphing.screen import Screen, frames_of
from qtanner_sinter.codes.complex import SECTOR_CLASSES
from qtanner_sinter.codes.recipe import code_from_recipe, structure_recipe
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import failures, morphing_distance, rank, sample, shuffled

NOISE = {"DEPOLARIZE1", "DEPOLARIZE2", "X_ERROR", "Z_ERROR"}


def morphing(code, **settings):
    return qt.memory_circuit(code, **{"rounds": 3, "p": 1e-3, "extraction": "morphing", **settings})


def not_dual():
    """Class 01 lacks a word on each side, and class 00 has one twice."""
    recipe = structure_recipe(qt.load_code("qt-144-8-12").structure)
    recipe["checks"]["01"] = {side: rows[:2] for side, rows in recipe["checks"]["01"].items()}
    recipe["checks"]["00"]["b"] *= 2
    return code_from_recipe(recipe)


CODES = {
    "stored": lambda: qt.load_code("qt-144-12-11"),
    "repetition": lambda: qt.load_code("qt-96-2-12"),
    "shuffled": lambda: qt.code_from_matrices(*shuffled(qt.load_code("qt-72-2-9").hx, qt.load_code("qt-72-2-9").hz)),
    "unequal": lambda: qt.build_code(
        group="C2", a=[0, 1] * 3 + [0], b=[0, 1] * 2, local_a="hamming(7)", local_b="1111"
    ),
    "not dual": not_dual,
    "bicycle": lambda: qt.load_code("bb-72-12-6"),
}


@pytest.fixture(scope="module", params=CODES)
def code(request):
    return CODES[request.param]()


def steps_of(circuit):
    items = (
        item for item in circuit.flattened() if item.name not in ("DETECTOR", "OBSERVABLE_INCLUDE", "QUBIT_COORDS")
    )
    return [list(step) for is_tick, step in itertools.groupby(items, lambda item: item.name == "TICK") if not is_tick]


def measured_checks(code, basis):
    if code.structure is None:
        return code.checks(basis).shape[0]
    return code.structure.order * sum(rank(code.structure.words[name]) for name in SECTOR_CLASSES[basis])


def test_a_round_measures_each_check_once_and_restores_the_code(code):
    """Stim's own tableau of the gates so far says what each measurement measures."""
    so_far, found = stim.Tableau(code.n), {"M": [], "MX": []}
    for step in steps_of(morphing(code, rounds=1, p=None, noise="none"))[1:-1]:
        for item in step:
            qubits = [target.value for target in item.targets_copy()]
            if item.name == "CX":
                for pair in zip(qubits[::2], qubits[1::2], strict=True):
                    so_far.append(stim.Tableau.from_named_gate("CX"), pair)
            elif item.name in found:
                pulled = map(so_far.inverse().z_output if item.name == "M" else so_far.inverse().x_output, qubits)
                found[item.name] += [pauli.to_numpy()[item.name == "M"].astype(np.uint8) for pauli in pulled]
    assert so_far == stim.Tableau(code.n)
    for name, checks, basis in (("MX", code.hx, "X"), ("M", code.hz, "Z")):
        assert rank(np.array(found[name])) == rank(checks.toarray()) == rank(np.vstack([found[name], checks.toarray()]))
        assert len(found[name]) == measured_checks(code, basis)


@pytest.mark.parametrize("reset", [True, False])
@pytest.mark.parametrize("basis", "XZ")
def test_every_detector_is_deterministic_and_none_is_missing(code, basis, reset):
    for noise in ("uniform", "si1000", "code-capacity", "phenomenological", "custom:erasure=p,bias=5"):
        circuit = morphing(code, basis=basis, reset=reset, noise=noise)
        assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors  # Or else Stim refuses it.
        assert (circuit.num_qubits, circuit.num_observables) == (code.n, code.k)
    clean = morphing(code, basis=basis, reset=reset, noise="none", p=None)
    assert not clean.reference_detector_and_observable_signs()[0].any()
    # Relations among the checks fix some of the other basis's first readings, and tie the readout's detectors together.
    own, other = (measured_checks(code, one) - rank(code.checks(one).toarray()) for one in (basis, "XZ"[basis == "X"]))
    assert clean.count_determined_measurements() == clean.num_detectors - own + other + code.k


@pytest.mark.parametrize("reset", [True, False])
def test_every_qubit_takes_one_operation_or_idles_in_each_step(code, reset):
    for step in steps_of(morphing(code, reset=reset)):
        acting, noisy = [], []
        for item in step:
            qubits = [target.value for target in item.targets_copy()]
            acting += qubits * (item.name not in NOISE - {"DEPOLARIZE1"})
            noisy += qubits * (item.gate_args_copy() == [1e-3])
        # Without a reset, a measured qubit is depolarised as well as misread.
        kept = [] if reset else [t.value for item in step if item.name[0] == "M" for t in item.targets_copy()]
        assert sorted(acting) == sorted(noisy) == sorted([*range(code.n), *kept * (len(kept) < code.n)])


def test_a_round_has_twenty_steps_or_eighteen_and_states_its_detectors():
    for reset, steps in ((True, 20), (False, 18)):
        assert morphing("qt-288-16-16", rounds=7, reset=reset).num_ticks == 7 * steps + 1
    points = morphing("qt-288-16-16", rounds=2, detectors="observables").get_detector_coordinates().values()
    assert list(points) == [[0, check, at] for at in range(3) for check in range(144)]


@pytest.mark.parametrize("name", ["qt-60-2-8", "qt-144-12-11", "bb-72-12-6"])
def test_the_screen_finds_the_distance_of_the_whole_circuit(name):
    circuits = (morphing(name, rounds=2, basis=basis, detectors="observables") for basis in "XZ")
    code = qt.load_code(name)
    assert Screen(code).distance([*map(frames_of, contraction_for(code).halves)], 400) == min(
        qt.circuit_distance(circuit, trials=3000).upper_bound for circuit in circuits
    )


def test_the_screen_sees_a_logical_fault_that_takes_faults_of_both_halves():
    code = qt.load_code("qt-144-12-11")
    code = dataclasses.replace(code, morphing_schedule=cheapest_schedule(code.structure, 2))
    assert morphing_distance(code, 400) == 5 < Screen(code).distance([frames_of(contraction_for(code).halves[0])])


@pytest.mark.parametrize(("name", "distance"), [("qt-216-8-18", 8), ("qt-432-18-24", 12)])
@pytest.mark.slow
def test_a_code_without_a_schedule_is_screened(name, distance):
    """Its cheapest schedule is two or four short."""
    bare = dataclasses.replace(qt.load_code(name), morphing_schedule=None)
    cheapest = dataclasses.replace(bare, morphing_schedule=cheapest_schedule(bare.structure, 4))
    assert morphing_distance(bare, 1000) == distance >= morphing_distance(cheapest, 1000) + 2


def test_the_cost_is_what_stim_counts():
    code = qt.load_code("qt-144-12-11")
    for basis, events in zip("XZ", Cost(code.structure).events(morphing_schedule_for(code)), strict=True):
        totals = []
        for rounds in (3, 4):
            circuit = morphing(code, p=1e-6, rounds=rounds, basis=basis, detectors="observables")
            faults = ErrorModel(circuit.detector_error_model()).unroll().faults
            totals.append(faults.probabilities @ np.diff(faults.detectors.indptr) / 1e-6)
        assert totals[1] - totals[0] == pytest.approx(events, rel=1e-4)


@pytest.mark.slow
def test_an_optimised_schedule_is_better_and_is_stored(tmp_path):
    choices = Choices(qt.load_code("qt-72-2-9").structure, Dice(1))
    bare = dataclasses.replace(qt.load_code("qt-72-2-9"), morphing_schedule=choices.schedule(choices.draw(True)))
    code, cost = qt.optimise_schedule(bare, extraction="morphing", goal="single-shot", steps=4), Cost(bare.structure)
    assert cost(code.morphing_schedule) < cost(morphing_schedule_for(bare)) and code.schedule == bare.schedule
    qt.save_code(code, tmp_path / "mine.toml")
    assert morphing(tmp_path / "mine.toml") == morphing(code) != morphing(bare)


@pytest.mark.parametrize(
    ("name", "settings", "cause"),
    [
        ("surface-3", {}, "four-class Tanner code .* surface-3 is a plain CSS"),
        ("lp-120-2", {}, "lifted product"),
        ("qt-60-2-8", {"overlap": True}, "Leave overlap out"),
        ("qt-60-2-8", {"schedule": "colouring"}, "Leave schedule out"),
        ("qt-60-2-8", {"extraction": "ancilla", "reset": False}, "always reset"),
        ("qt-60-2-8", {"extraction": "morph"}, "morphing"),
    ],
)
def test_what_cannot_morph_is_refused(name, settings, cause):
    with pytest.raises(qt.InputError, match=cause):
        morphing(name, **settings)


def bicycle(l, m, a, b):  # noqa: E741
    return code_from_recipe({"format": 2, "bicycle": {"l": l, "m": m, "a": a, "b": b}})


@pytest.mark.parametrize(
    ("table", "cause"),
    [((15, 3, "x^9 + y + y^2", "1 + x^2 + x^7"), "Shaw and Terhal's condition"), ((4, 4, "1 + x", "1 + y"), "2 and 2")],
)
def test_a_bicycle_code_that_cannot_morph_says_why(table, cause):
    with pytest.raises(qt.InputError, match=cause):
        morphing(bicycle(*table))


def test_a_bicycle_code_with_an_odd_side_takes_the_homomorphism_that_is_left():
    circuit = morphing(bicycle(9, 6, "x^3 + y + y^2", "y^3 + x + x^2"), p=None, noise="none")
    assert circuit.num_qubits == 108 and not sample(circuit, 20)[0].any() and not sample(circuit, 20)[1].any()


@pytest.mark.parametrize(("name", "distance"), [("bb-72-12-6", 3), ("gross", 6), ("two-gross", 12)])
def test_a_bicycle_code_contracts_to_shaw_and_terhals_distance(name, distance):
    code = qt.load_code(name)
    assert morphing_distance(code, 400) == distance
    assert morphing(code, rounds=7).num_ticks == 7 * 16 + 1


def test_the_two_gross_circuit_has_the_faults_of_the_reference(shared):
    def census(circuit):
        faults = ErrorModel(circuit.detector_error_model()).unroll().faults.merged()
        return np.bincount(np.diff(faults.detectors.indptr), faults.probabilities)

    reference = stim.Circuit.from_file(shared / "circuits" / "two-gross-morphing-p0.003.stim")
    assert census(morphing("two-gross", rounds=5, p=3e-3, detectors="observables")) == pytest.approx(census(reference))


@pytest.mark.parametrize("reset", [True, False])
def test_every_soft_decoder_keeps_a_bicycle_codes_memory_and_program(reset):
    settings = {"p": 2e-4, "extraction": "morphing", "reset": reset}
    program = qt.logical_circuit(
        "gross", "R 0 1\nTICK\nCX 0 1\nTICK\nTICK\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-1]", **settings
    )
    for circuit in qt.memory_circuit("gross", rounds=6, **settings), program:
        assert sample(circuit, 300)[1].any(axis=1).sum() > 100
        assert all(failures(name, circuit, 300) == 0 for name in ("single-shot", "two-shot", "window", "full"))
    live = qt.LiveDecoder("gross", **settings)
    records = qt.memory_circuit("gross", rounds=6, **settings).compile_sampler(seed=1).sample(1)[0]
    for measured in records[:-144].reshape(6, -1):
        live.push(measured)
    assert not (qt.load_code("gross").lz @ (records[-144:] ^ live.finish(records[-144:])) % 2).any()


@pytest.mark.parametrize(
    ("layers", "cause"), [([], "does not contract"), ([[0, 0]], "no position twice"), ([[0, 99]], "pairs of positions")]
)
def test_a_damaged_schedule_is_refused(layers, cause):
    code = qt.load_code("qt-60-2-8")
    schedule = morphing_schedule_for(code)
    with pytest.raises(qt.InputError, match=cause):
        morphing(dataclasses.replace(code, morphing_schedule=schedule._replace(gates={**schedule.gates, "00": layers})))


@pytest.mark.slow
def test_the_sampled_logical_faults_are_real_and_rank_schedules():
    """The cheapest schedule of this code has about three times the danger of the catalog's."""
    code = qt.load_code("qt-288-16-16")
    cheapest, cost = cheapest_schedule(code.structure, 4), Cost(code.structure)
    danger = Danger(Screen(code), cost, 1, np.random.default_rng(0))
    for schedule in (code.morphing_schedule, cheapest):
        danger.sample(schedule)
    assert cost(cheapest) < cost(code.morphing_schedule) and danger(cheapest) > 1.5 * danger(code.morphing_schedule)
    assert (
        min(len(found.hashes) for found in danger._found)
        == qt.circuit_distance(morphing(code, rounds=2), trials=5000).upper_bound
        == 8
    )


def gates(circuit):
    return [item for item in circuit.flattened() if item.name == "CX"]


def test_stored_morphing_files_still_open():
    stored = Path(__file__).parents[1] / "stored"
    code, circuit = qt.load_code(stored / "format-3.toml"), stim.Circuit.from_file(stored / "format-2-morphing.stim")
    assert gates(morphing(code, rounds=2)) == gates(circuit)
    assert failures("hybrid", circuit, 300) < sample(circuit, 300)[1].any(axis=1).sum() / 2
