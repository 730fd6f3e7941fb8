"""Physical circuits of programs, against Stim's own run of the logical circuit."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from tests.helpers import HAMMING

CODE = qt.load_code("qt-60-2-8")
PROGRAMS = {
    "a Bell pair at once": "RX 0; R 1; CX 0 1; X 1; TICK; TICK; MX 0 1; OBS(0) rec[-1] rec[-2]",
    "both bases": "RX 0; R 1; CX 0 1; TICK; Y 0; TICK; CX 0 1; MX 0; M 1; OBS(0) rec[-2]; OBS(1) rec[-1]",
    "a chain": "R 0 1; X 0; REPEAT 7 {; TICK; CX 0 1; TICK; CX 1 0; }; M 0 1; OBS(0) rec[-2]; OBS(1) rec[-1]",
    "teleportation": "R 0; X 0; REPEAT 6 {; RX 1; TICK; CX 1 0; M 0; CX rec[-1] 1; R 0; TICK; CX 1 0; MX 1; "
    "CZ rec[-1] 0; }; M 0; OBS(0) rec[-1]",
    "a result from before a loop": "RX 0; R 1; CX 0 1; M 0; REPEAT 9 {; TICK; }; M 1; OBS(0) rec[-1] rec[-2]",
    "results from within a loop": "RX 0; TICK; REPEAT 12 {; R 1; CX 0 1; TICK; M 1; X 0; }; OBS(0) rec[-1] rec[-4]",
}


def lines(program):
    return program.replace("; ", "\n").replace("OBS(", "OBSERVABLE_INCLUDE(")


def raw_observables(circuit):
    """Not their flips, but their values."""
    records, seen = circuit.compile_sampler(seed=1).sample(8), 0
    values = np.zeros((8, circuit.num_observables), bool)
    for instruction in circuit.flattened():
        for target in instruction.targets_copy() if instruction.name == "OBSERVABLE_INCLUDE" else ():
            values[:, int(instruction.gate_args_copy()[0])] ^= records[:, seen + target.value]
        seen += instruction.num_measurements
    return values


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"extraction": "morphing"},
        {"extraction": "morphing", "reset": False},
        {"noise": "si1000"},
        {"noise": "si1000", "extraction": "morphing"},
        {"noise": "custom:erasure=p"},
    ],
    ids=str,
)
@pytest.mark.parametrize("name", PROGRAMS)
def test_each_logical_qubit_runs_the_program(name, settings):
    circuit = qt.logical_circuit(CODE, lines(PROGRAMS[name]), p=1e-3, **settings)
    circuit.detector_error_model(approximate_disjoint_errors=True)  # It refuses a detector that is random.
    expected = raw_observables(stim.Circuit(lines(PROGRAMS[name]))).repeat(CODE.k, axis=1)
    assert (raw_observables(circuit.without_noise()) == expected).all()
    assert ("REPEAT" in str(circuit)) == ("REPEAT" in PROGRAMS[name])
    points = list(map(tuple, circuit.get_detector_coordinates().values()))
    assert len(set(points)) == len(points)


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_loop_is_its_passes_written_out(name):
    program = stim.Circuit(lines(PROGRAMS[name]))
    looped, flat = (
        qt.logical_circuit(CODE, form, p=1e-3, noise="custom:erasure=p") for form in (program, program.flattened())
    )
    assert looped.flattened().approx_equals(flat.flattened(), atol=0)


@pytest.mark.parametrize("name", PROGRAMS)
def test_no_detector_is_missing(name):
    """The Steane code's checks are independent, so whatever else is determined is a logical result."""
    code = qt.code_from_matrices(HAMMING, HAMMING)
    circuit = qt.logical_circuit(code, lines(PROGRAMS[name]), noise="none", schedule="colouring")
    logical = stim.Circuit(lines(PROGRAMS[name])).count_determined_measurements()
    assert circuit.count_determined_measurements() == circuit.num_detectors + code.k * logical


@pytest.mark.parametrize(
    ("program", "message"),
    [
        ("R 0; H 0", "Line 2 .* H: blocks of a code cannot"),
        ("R 0 1; TICK; CZ 0 1", "Line 3 .*only CX"),
        ("R 0; M 0; TICK", "Line 3 .*no block is live"),
        ("R 0; REPEAT 2 {; M 0; }", "Line 3 .*block 0 is not live"),
        ("R 0; M(0.1) 0", "Line 2 .*no noise"),
        ("R 0; CX rec[-1] 0", "Line 2 .*before the first"),
        ("R 0; M 0", "no OBSERVABLE_INCLUDE"),
        (
            "R 0; RX 1; M 0 1; OBS(0) rec[-2]; OBS(1) rec[-1]",
            "Line 5 .*observable 1 is random",
        ),
        ("R 5000", "at most 999"),
        ("R 0; nonsense", "no Stim circuit"),
    ],
)
def test_what_blocks_cannot_do_is_refused_by_line(program, message):
    with pytest.raises(qt.InputError, match=message):
        qt.logical_circuit(CODE, lines(program), p=1e-3)
