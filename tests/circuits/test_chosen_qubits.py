"""Programs on chosen logical qubits, against Stim's simulation of the same circuit without a code."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.circuits.logical.surgery.design import design
from qtanner_sinter.dem.error_model import ErrorModel
from tests.circuits.test_surgery import load, qubits_of
from tests.helpers import compiled

UNITARY = [gate for _, gate in sorted(stim.gate_data().items()) if gate.is_unitary and not gate.takes_pauli_targets]
CODES = [("four qubits", 6, {}), ("steane", 3, {}), ("dihedral-36-8-3", 11, {})]
CODES += [("qt-60-2-8", 4, {"extraction": "morphing"}), ("qt-60-2-8", 3, {"extraction": "morphing", "reset": False})]


def logical(code, program, **options):
    return qt.logical_circuit(code, program, qubits="logical", **{"noise": "none", "surgery_rounds": 2} | options)


def random_lines(random, count, length, has_results=False, depth=0):
    def product():
        qubits = random.permutation(count)[: random.integers(1, 4)]
        return "!" * random.integers(2) + "*".join(f"{random.choice(list('XYZ'))}{qubit}" for qubit in qubits)

    for _ in range(length):
        (a, b), kind = random.permutation(count)[:2], random.integers(10)
        if kind < 4:
            gate = UNITARY[random.integers(len(UNITARY))]
            yield f"{gate.name} {a} {b}"
        elif kind < 7:
            one = random.choice(["M", "MX", "MY", "MR", "MRX", "MRY", "MXX", "MYY"])
            yield f"MPP {product()}" if kind == 4 else f"{one} {'!' * random.integers(2)}{a} {b}"
            has_results = True
        elif kind == 7:
            yield random.choice(["TICK", f"R {a}", f"RX {a}", f"RY {a}", f"SPP {product()}"])
        elif kind == 8 and has_results:
            yield random.choice([f"CX rec[-1] {a}", f"CY rec[-1] {a}", f"CZ {a} rec[-1]", f"XCZ {a} rec[-1]"])
        elif not depth:
            body = list(random_lines(random, count, 2, has_results, 1))
            yield "\n".join([f"REPEAT {random.integers(2, 10)} {{", *body, "}"])


def random_program(seed, count):
    random = np.random.default_rng(seed)
    start = [f"{random.choice(['R', 'RX', 'RY'])} {qubit}" for qubit in range(count)]
    end = [f"{random.choice(['M', 'M', 'MX'])} {qubit}" for qubit in range(count)]
    return observed([*start, "TICK", *random_lines(random, count, 10), "MPP Y0", "MPP Y0", *end])


def observed(lines):
    """With an observable for each deterministic parity. Stim may offer a random one if an MR names a qubit twice."""
    program = stim.Circuit("\n".join(lines))
    results = program.compile_sampler(seed=0).sample(64)
    for targets in (detector.targets_copy() for detector in program.missing_detectors()):
        if len(set(results[:, [target.value for target in targets]].sum(axis=1) % 2)) == 1:
            program.append("OBSERVABLE_INCLUDE", targets, program.num_observables)
    return program


def parities(circuit, shots=8):
    """Of the detectors and of the observables: as they are measured, and not as changes from a noiseless run."""
    results, count = circuit.compile_sampler(seed=0).sample(shots), 0
    events, found = [], np.zeros((circuit.num_observables, shots), bool)
    for item in circuit.flattened():
        count += item.num_measurements
        if item.name in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            parity = results[:, [count + target.value for target in item.targets_copy()]].sum(axis=1) % 2 == 1
            if item.name == "DETECTOR":
                events.append(parity)
            else:
                found[int(item.gate_args_copy()[0])] ^= parity
    return np.array(events), found


@pytest.mark.parametrize(("name", "count", "options"), CODES)
@pytest.mark.parametrize("seed", range(8))
def test_a_random_circuit_has_the_results_that_it_has_without_a_code(name, count, options, seed):
    program = random_program(seed, count)
    events, found = parities(logical(load(name), program, surgery_rounds=1 + seed % 6, **options))
    assert len(found) and not events.any() and (found == parities(program)[1]).all()


@pytest.mark.parametrize("seed", range(6))
def test_a_logical_pauli_put_in_by_hand_flips_what_it_flips_without_a_code(seed):
    code, random = load("four qubits"), np.random.default_rng(seed)
    program = observed(["R 0 1\nRX 2 3\nTICK\nMPP Z0*X2", *random_lines(random, 4, 8), "M 0 1 2 3\nMY 0 0"])
    circuit, flips = logical(code, program).flattened(), 0
    start = next(place for place, item in enumerate(circuit) if item.tag == "round") + 1
    for qubit, pauli in [(0, "X"), (1, "X"), (1, "Z"), (2, "Z"), (3, "Z")]:
        on_code = stim.Circuit(f"{pauli}_ERROR(1) {' '.join(map(str, qubits_of(code, pauli, qubit)))}")
        events, found = parities(circuit[:start] + on_code + circuit[start:])
        bare = parities(program[:2] + stim.Circuit(f"{pauli}_ERROR(1) {qubit}") + program[2:])[1]
        assert not events.any() and (found == bare).all()
        flips += (bare != parities(program)[1]).any()
    assert flips


def test_a_readout_serves_where_it_can_and_a_surgery_borrows_qubits_otherwise():
    def size(middle, end):
        program = f"R 0 1 8\nTICK\n{middle}\nTICK\n{end}\nOBSERVABLE_INCLUDE(0) rec[-1]"
        return logical("dihedral-36-8-3", program).num_qubits

    plain = size("", "M 8")
    assert size("CX 0 8\nS 0\nH 1", "MX 1\nM 0 8") == size("M 0\nCX rec[-1] 8", "M 8") == plain
    assert min(size("MPP Z0*Z1", "M 0"), size("H 0", "M 0 1"), size("M 0", "M 1")) > plain


def test_a_reset_after_a_measurement_takes_no_second_surgery():
    def ticks(middle):
        return logical(load("steane"), f"R 0\n{middle}\nTICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]").num_ticks

    assert ticks("R 0") < ticks("H 0\nMR 0") == ticks("H 0\nR 0") < ticks("H 0\nMR 0\nH 0\nR 0")


@pytest.mark.slow
def test_a_long_loop_stays_a_loop_and_designs_its_product_once():
    program = """
        RX 0 8
        MPP Z0*Z8
        REPEAT 1000000 {
            SWAP 0 8
            MPP Z0*Z8
            OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]
        }
        MPP Z8*Z16
    """
    code, before = qt.load_code("dihedral-36-8-3"), design.cache_info().misses
    circuit = logical(code, program + "\nTICK\nMX 8", surgery_rounds=50)
    assert len(str(circuit)) < 10**6 and circuit.num_ticks > 5 * 10**8
    assert design.cache_info().misses == before + 1


@pytest.mark.parametrize("noise", ["si1000", "phenomenological", "trapped-ion", qt.Device(two_qubit=1e-3, gate="cx")])
def test_a_product_with_ys_runs_under_any_noise(noise):
    circuit = qt.surgery_circuit("dihedral-36-8-3", "Y0*X1*Z9", rounds=3, noise=noise, p=1e-3)
    assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors


@pytest.mark.slow
def test_a_surgery_runs_with_loss():
    circuit = qt.surgery_circuit("qt-60-2-8", "Z0*Z2", rounds=5, noise="neutral-atom", p=3e-4, extraction="morphing")
    (stat,) = qt.collect(qt.Study(circuits=circuit, max_shots=500), seed=1, workers=1)
    assert stat.decoder == "qtanner-full" and stat.errors < 15


@pytest.mark.parametrize(
    ("name", "product", "options"),
    [
        ("qt-60-2-8", "Y0*X1", {}),
        ("qt-60-2-8", "X0*Z2", {"extraction": "morphing"}),
        ("surface-5", "Y0", {}),
        pytest.param("bb-72-12-6", "Z0*X13*Y25*Z37", {}, marks=pytest.mark.slow),
    ],
)
def test_every_single_fault_of_a_mixed_product_decodes_and_the_distance_holds(name, product, options):
    circuit = qt.surgery_circuit(name, product, rounds=5, p=1e-3, **options)
    dem = circuit.detector_error_model()
    decoder, faults = compiled("full", dem), ErrorModel(dem).unroll().faults
    for start in range(0, len(faults), 5000):
        events, actual = (part[start : start + 5000].toarray() > 0 for part in (faults.detectors, faults.observables))
        assert (decoder.decode_batch(events) == actual).all()
    assert qt.circuit_distance(circuit, trials=1000).upper_bound >= 4


def test_both_surgeries_that_an_observable_compares_are_gates():
    program = "R 0 1\nMPP X0\nTICK\nMPP X0\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]\nTICK\nM 0"
    (task,) = qt.Study(codes="surface-2", program=program, qubits="logical", p=1e-3).tasks()
    assert task.json_metadata["gates"] == 2


@pytest.mark.parametrize(("code", "product"), [("bb-72-12-6", "Z0*Z1"), ("qt-60-2-8", "Z0*Z2")])
def test_a_second_reading_doubles_the_faults_that_flip_the_result(code, product):
    circuits = (qt.surgery_circuit(code, product, rounds=2, readings=count, p=1e-3) for count in (1, 2))
    assert [qt.circuit_distance(circuit, trials=500).upper_bound for circuit in circuits] == [2, 4]


def test_a_study_takes_such_a_program_and_counts_its_surgeries_as_gates():
    program = "R 0 1\nTICK\nMPP X0*X1\nTICK\nMPP X0*X1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]\nTICK\nM 0 1"
    program += "\nOBSERVABLE_INCLUDE(1) rec[-1] rec[-2]"
    study = qt.Study(codes=["qt-60-2-8", "surface-3"], program=program, qubits="logical", surgery_rounds=[1, 5], p=1e-3)
    rows = [task.json_metadata for task in study.tasks()]
    assert [(row["blocks"], row["rounds"], row["gates"], row["k"]) for row in rows] == [
        (blocks, rounds, 2, 2) for blocks in (1, 2) for rounds in (5, 13)
    ]
    stats = qt.collect(study.but(codes="qt-60-2-8", max_shots=1000), seed=1, workers=1)
    errors = {stat.json_metadata["surgery_rounds"]: stat.errors for stat in stats if stat.decoder == "qtanner-full"}
    assert errors[1] > 50 and errors[5] < 10


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("H 0\nCX 0 1 1 2 2 3 3 4\nM 4\nTICK\nM 4", "Line 3 .* on 5 blocks"),
        ("X_ERROR(0.1) 0\nM 0", "Line 1 .* no noise of its own"),
        ("M(0.1) 0", "no noise of its own"),
        ("M 0\nDETECTOR rec[-1]", "detectors are added"),
        ("CX sweep[0] 0\nM 0", "feedback needs"),
        ("CX rec[-1] 0\nM 0", "before the first measurement"),
        ("MPP X0*X0", "factors cancel"),
        ("H[noiseless] 0\nM 0", "Leave the tag out"),
        ("M 5000", "at most 4,999"),
        ("H 0\nM 0", "random even without noise"),
    ],
)
def test_bad_programs_are_refused(program, message):
    with pytest.raises(qt.InputError, match=message):
        logical(load("steane"), program + "\nOBSERVABLE_INCLUDE(0) rec[-1]")
