"""Per-round decoders on our own programs."""

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.decoders.rounds.by_block import InTurn
from qtanner_sinter.dem.error_model import ErrorModel
from tests.circuits.test_programs import lines
from tests.helpers import compiled, sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
CODE = qt.load_code("qt-72-2-9")
PROGRAMS = {
    "three blocks": "R 0 1 2; REPEAT 14 {; TICK; CX 0 1; CX 1 2; CX 2 0; }; M 0 1 2; OBS(0) rec[-1]; OBS(1) rec[-2]; "
    "OBS(2) rec[-3]",
    "teleportation": "RX 0; TICK; RX 1; TICK; CX 1 0; M 0; CX rec[-1] 1; R 0; TICK; CX 1 0; MX 1; CZ rec[-1] 0; TICK; "
    "MX 0; OBS(0) rec[-1]",
    "a late Bell pair": "RX 0; R 1; TICK; TICK; TICK; CX 0 1; TICK; CX 1 0; TICK; M 1; M 0; OBS(0) rec[-1]",
    "permutations": "R 0; RX 1; TICK; H 1; I[automorphism=1,move] 0; TICK; CX 0 1; H 0; TICK; MX 0; M 1; "
    "OBS(0) rec[-1]; OBS(1) rec[-2]",
}


def corrected(name, dem, chosen=lambda faults: np.arange(len(faults))):
    faults = ErrorModel(dem).unroll().faults
    faults = faults.take(chosen(faults))
    assert faults.observables.nnz
    return (compiled(name, dem).decode_batch(faults.detectors.toarray()) == faults.observables.toarray()).all()


@pytest.mark.parametrize("name", ["single-shot", "two-shot"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_every_single_fault_is_corrected(name, program):
    circuit = qt.logical_circuit(CODE, lines(PROGRAMS[program]).replace("14", "4"), p=1e-3, detectors="observables")
    assert corrected(name, circuit.detector_error_model())


@pytest.mark.parametrize("name", ["potential", "hybrid"])
@pytest.mark.parametrize(
    ("program", "extraction"), [*((program, "ancilla") for program in PROGRAMS), ("permutations", "morphing")]
)
def test_the_papers_decoders_correct_every_error_on_one_qubit(name, program, extraction):
    """The readouts have no faults of their own under this noise."""
    circuit = qt.logical_circuit(
        "qt-144-12-11", lines(PROGRAMS[program]), p=1e-3, noise="code-capacity", extraction=extraction
    )
    assert corrected(name, circuit.detector_error_model())


@pytest.mark.parametrize("name", ["parallel", "sequential", "potential"])
@pytest.mark.parametrize("settings", [{"p": 2e-3}, {"p": 2e-3, "extraction": "morphing", "reset": False}], ids=str)
def test_a_program_without_gates_is_decoded_as_the_memory(name, settings):
    memory = qt.memory_circuit(CODE, rounds=4, **settings)
    program = qt.logical_circuit(CODE, lines("R 0; REPEAT 4 {; TICK; }; M 0; OBS(0) rec[-1]"), **settings)
    events, _ = sample(memory, 300)
    expected = compiled(name, memory).decode_batch(events)
    assert expected.any() and (compiled(name, program).decode_batch(events) == expected).all()


def test_a_misreading_is_not_taken_for_a_lasting_error_after_a_gate():
    """Its copy on the other block is undone only if the syndrome follows the gate."""
    circuit = qt.logical_circuit("qt-144-12-11", lines(PROGRAMS["three blocks"]), p=1e-3, noise="phenomenological")
    events, actual = sample(circuit, 500)
    assert (compiled("potential", circuit).decode_batch(events) != actual).any(axis=1).sum() <= 15
    assert actual.any(axis=1).mean() > 0.9


def test_the_papers_decoders_refuse_noise_that_hides_what_a_correction_does():
    circuit = qt.logical_circuit(CODE, lines(PROGRAMS["three blocks"]), noise=qt.NoiseModel(measurement=0.01))
    with pytest.raises(qt.InputError, match="nothing shows what a correction does"):
        compiled("parallel", circuit)


@pytest.mark.parametrize("is_tagged", [True, False])
def test_blocks_are_corrected_one_at_a_time_unless_thorough(is_tagged):
    program = "R 0 1 2 3; TICK; CX 0 1 2 3; TICK; CX 1 2 3 0; TICK; TICK; M 0 1 2 3; OBS(0) rec[-1] rec[-3]"
    dem = qt.logical_circuit(CODE, lines(program), p=1e-3, detectors="observables").detector_error_model()
    dem = dem if is_tagged else dem.without_tags()
    apart, joint = (
        list(compiled(qt.SingleShotDecoder(effort=effort), dem)._plan) for effort in ("default", "thorough")
    )
    assert [len(one.rows) for one in apart[2][0].correction.corrections] == [CODE.hz.shape[0]] * 4
    assert not isinstance(joint[2][0].correction, InTurn)


def test_a_window_that_is_too_short_for_a_surgery_says_so():
    dem = qt.surgery_circuit("dihedral-36-8-3", "Z0", rounds=30, p=1e-4, detectors="observables").detector_error_model()
    with pytest.warns(UserWarning) as caught:
        compiled(qt.WindowDecoder(window=3), dem)
    assert any("read over 30 rounds" in str(one.message) and "17 rounds" in str(one.message) for one in caught)


def test_the_set_up_does_not_grow_with_a_loop():
    program = "R 0 1; REPEAT 60 {; TICK; CX 0 1; TICK; CX 1 0; }; TICK; M 0 1; OBS(0) rec[-1]; OBS(1) rec[-2]"
    circuit = qt.logical_circuit("qt-60-2-8", lines(program), p=1e-3, detectors="observables")
    assert len({round_ for round_, _ in compiled("single-shot", circuit)._plan}) <= 12
