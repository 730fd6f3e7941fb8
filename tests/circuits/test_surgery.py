"""Surgery, against Stim's tableau, logical Paulis put in by hand, and searches of the whole circuit."""

import functools

import numpy as np
import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.circuits.schedules.colouring import colouring_schedule
from qtanner_sinter.codes.code import commuting_pair
from tests.helpers import HAMMING, compiled

TINY = {
    "steane": (HAMMING, HAMMING),
    "four qubits": ([[1, 1, 1, 1]], [[1, 1, 1, 1]]),
    "repetition": (np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]]),
}
CASES = [
    ("dihedral-36-8-3", "Z0*Z1"),
    ("dihedral-36-8-3", "X1*X2*X7*X8*X12"),
    ("steane", "Z0*Z1"),
    ("four qubits", "X1"),
    ("repetition", "Z0*Z1"),
    ("repetition", "X0*X1"),
]


@functools.cache
def load(name):
    if name not in TINY:
        return qt.load_code(name)
    code = qt.Code(*commuting_pair(*TINY[name]))
    return qt.Code(code.hx, code.hz, schedule=colouring_schedule(code))  # The default takes seconds to find.


def factors_of(product):
    return [int(term[1:]) for term in product.split("*")]


def qubits_of(code, basis, logical):
    block, row = divmod(logical, code.k)
    return (block * (code.n + code.hx.shape[0] + code.hz.shape[0]) + code.logicals(basis)[row].indices).tolist()


def records_of(circuit, observable):
    count = 0
    for instruction in circuit.flattened():
        count += instruction.num_measurements
        if instruction.name == "OBSERVABLE_INCLUDE" and instruction.gate_args_copy() == [observable]:
            return [count + target.value for target in instruction.targets_copy()]


def after_first_tick(circuit):
    return next(place for place, instruction in enumerate(circuit) if instruction.name == "TICK") + 1


@pytest.mark.parametrize(("name", "product"), CASES)
@pytest.mark.parametrize("basis", "XZ")
def test_a_logical_pauli_flips_just_the_observables_that_it_should(name, product, basis):
    code, factors = load(name), factors_of(product)
    count = code.k * (1 + factors[-1] // code.k)
    if basis == product[0]:
        observables = [*({qubit} for qubit in range(count)), set(factors)]
    else:
        observables = [{qubit, factors[0]} if qubit in factors else {qubit} for qubit in range(count)]
        del observables[factors[0]]
    circuit, flip = qt.surgery_circuit(code, product, rounds=4, noise="none", basis=basis), "XZ"[basis == "X"]
    start = after_first_tick(circuit)
    for qubit in range(count):
        flipped = circuit[:start]
        flipped.append(f"{flip}_ERROR", qubits_of(code, flip, qubit), 1)
        events, found = (
            (flipped + circuit[start:]).compile_detector_sampler(seed=0).sample(20, separate_observables=True)
        )
        assert not events.any() and (found == [qubit in members for members in observables]).all()


@pytest.mark.parametrize(("name", "product"), CASES)
def test_the_result_is_what_stim_measures_on_a_state_where_it_is_random(name, product):
    code, basis = load(name), product[0]
    same, other = (
        qt.surgery_circuit(code, product, rounds=2, noise="none", basis=one).flattened()
        for one in (basis, "XZ"[basis == "X"])
    )
    operator = stim.PauliString(other.num_qubits)
    for factor in factors_of(product):
        operator *= stim.PauliString("*".join(f"{basis}{qubit}" for qubit in qubits_of(code, basis, factor)))
    # In the other basis the checks of the product's are random too, so they are first set to +1.
    simulator, start, outcomes = stim.TableauSimulator(seed=0), after_first_tick(other), set()
    size = code.n + code.hx.shape[0] + code.hz.shape[0]
    simulator.do(other[:start])
    for block in range(1 + factors_of(product)[-1] // code.k):
        for row in code.checks(basis):
            check = stim.PauliString("*".join(f"{basis}{block * size + qubit}" for qubit in row.indices))
            simulator.postselect_observable(check)
    for seed in range(12):
        shot = simulator.copy(seed=seed)
        shot.do(other[start : max(at for at, one in enumerate(other) if one.name == "TICK")])
        result = np.array(shot.current_measurement_record())[records_of(same, same.num_observables - 1)].sum() % 2
        outcomes.add((result, shot.peek_observable_expectation(operator)))
    assert outcomes == {(0, 1), (1, -1)}


@pytest.mark.parametrize("noise", ["uniform", "si1000", "phenomenological", "code-capacity", "custom:erasure=p,bias=9"])
@pytest.mark.parametrize(("rounds", "basis"), [(1, "X"), (2, "Z"), (3, "X"), (5, "Z")])
def test_every_noise_gives_deterministic_detectors_with_their_own_coordinates(noise, rounds, basis):
    circuit = qt.surgery_circuit(load("steane"), "X0*X1", rounds=rounds, p=1e-3, noise=noise, basis=basis)
    assert circuit.detector_error_model(approximate_disjoint_errors=True).num_errors
    points = [tuple(point) for point in circuit.get_detector_coordinates().values()]
    assert len(set(points)) == len(points) and {point[2] for point in points} == set(range(rounds + 3))
    assert {point[0] for point in points} == {0, 1, 2}


@pytest.mark.parametrize("basis", "XZ")
def test_no_detector_is_missing(basis):
    both, one = (
        qt.surgery_circuit(load("steane"), "Z0*Z1", rounds=4, noise="none", basis=basis, detectors=detectors)
        for detectors in ("both", "observables")
    )
    assert not both.missing_detectors().num_detectors and one.num_detectors < both.num_detectors


def distance(circuit, trials=3000):
    return qt.circuit_distance(circuit, trials=trials).upper_bound


def test_the_distance_is_the_memorys_if_the_rounds_allow():
    def circuit(rounds, basis):
        return qt.surgery_circuit("dihedral-54-11-4", "Z0*Z3*Z12", rounds=rounds, p=1e-3, basis=basis)

    assert [distance(circuit(*case), 500) for case in [(2, "Z"), (4, "Z"), (2, "X")]] == [2, 4, 4]


def test_a_circuit_is_the_same_every_time():
    first, second = (qt.surgery_circuit(qt.load_code("dihedral-36-8-3"), "X0*X9", rounds=3, p=1e-3) for _ in range(2))
    assert first == second == qt.surgery_circuit("dihedral-36-8-3", " x9 * X0", rounds=3, p=1e-3)


@pytest.mark.parametrize(
    ("product", "options", "message"),
    [
        ("Z0 Z1", {}, "Write it like"),
        ("", {}, "Write it like"),
        ([0, 1], {}, "Write it like"),
        ("Z0*X0", {}, "with Y for both"),
        ("Z0*Z0", {}, "twice"),
        ("Z0*Z4", {}, "no logical qubit 4"),
        ("X0", {}, "nothing to observe"),
        ("Z0", {"rounds": 0}, "rounds"),
        ("Z0", {"detectors": "all"}, "detectors"),
    ],
)
def test_bad_input_is_refused(product, options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.surgery_circuit(load("steane"), product, **{"rounds": 3, "p": 1e-3} | options)


@pytest.mark.slow
def test_edges_are_added_until_the_gross_code_keeps_its_distance():
    """The checks' own edges leave an error of 8 faults."""
    circuit = qt.surgery_circuit("bb-144-12-12", "Z0*Z1", rounds=1, p=1e-3, basis="X", noise="code-capacity")
    assert distance(circuit, 20_000) == 12


@pytest.mark.slow
@pytest.mark.parametrize("basis", "XZ")
def test_every_single_fault_decodes(basis):
    dem = qt.surgery_circuit("bb-72-12-6", "Z0*Z13", rounds=5, p=1e-3, basis=basis, detectors="observables")
    dem = dem.detector_error_model()
    faults = np.packbits(np.eye(dem.num_errors, dtype=bool), axis=1, bitorder="little")
    events, actual, _ = dem.compile_sampler().sample(dem.num_errors, recorded_errors_to_replay=faults)
    for name in ("full", "window"):
        assert (compiled(name, dem).decode_batch(events) == actual).all()


@pytest.mark.slow
def test_stock_sinter_decodes_it():
    task = sinter.Task(circuit=qt.surgery_circuit("bb-72-12-6", "Z0*Z1", rounds=6, p=1e-3))
    names = ["qtanner-full", "qtanner-window"]
    stats = sinter.collect(
        num_workers=1, tasks=[task], decoders=names, custom_decoders=qt.sinter_decoders(), max_shots=1000
    )
    assert len(stats) == 2 and all(stat.errors < 20 for stat in stats)


@pytest.mark.parametrize(("basis", "rounds", "most"), [("X", 3, 11), ("Z", 7, 7)])
def test_a_short_search_of_a_surgery_finds_the_codes_light_operators_and_a_run_of_misreadings(basis, rounds, most):
    circuit = qt.surgery_circuit("qt-144-12-11", "Z0*Z1", rounds=rounds, p=1e-3, basis=basis, detectors="observables")
    assert max(qt.circuit_distance(circuit, trials=300, seed=seed).upper_bound for seed in range(3)) <= most
