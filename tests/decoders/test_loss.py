"""Decoders on circuits that lose qubits."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.layout import Layout
from qtanner_sinter.dem.timeline import Timeline
from tests.helpers import HAMMING, compiled
from tests.loss_helpers import flag_chances, marked, memory

DECODERS = qt.sinter_decoders()


def failures(name, dem, events, flips):
    return (
        (DECODERS[f"qtanner-{name}"].compile_decoder_for_dem(dem=dem).decode_batch(events) != flips).any(axis=1).sum()
    )


def blind(dem, is_flag):
    """The same faults, flipping no flag."""
    faults = ErrorModel(dem).unroll().faults
    rows = zip(faults.probabilities, faults.detectors.tolil().rows, faults.observables.tolil().rows, strict=True)
    lines = [
        " ".join([f"error({chance})", *(f"D{d}" for d in shown if not is_flag[d]), *(f"L{o}" for o in flips)])
        for chance, shown, flips in rows
    ]
    lines += [line for line in str(dem.flattened()).splitlines() if line.startswith("detector")]
    return stim.DetectorErrorModel("\n".join(lines))


@pytest.mark.filterwarnings("ignore:.*single faults")
@pytest.mark.parametrize(
    ("name", "style"),
    [
        ("single-shot", "cx"),
        pytest.param("correlated", "morphing", marks=pytest.mark.slow),
        pytest.param("window", "program", marks=pytest.mark.slow),
    ],
)
def test_flags_more_than_halve_the_failures(name, style):
    sampler = LossSampler(marked(memory(style, 4, 0.0002), 0.004))
    dem, shots = sampler.circuit.detector_error_model(), sampler.sample(2000, seed=1)
    ignoring = failures(name, blind(dem, flag_chances(sampler.circuit) > 0), *shots)
    assert ignoring > 20 and failures(name, dem, *shots) < ignoring / 2


def test_a_flags_faults_have_their_chances_given_it_and_count_in_full_until_it_comes():
    dem = stim.DetectorErrorModel("""
        error(0.01) D0 D2 L0
        error(0.04) D1 D2
        error(0.1) D2
        detector[qtanner-loss:1:0.1] D2
    """)
    layout = Layout(ErrorModel(dem).unroll())
    assert layout.checks.tolist() == [True, True, False]
    assert sorted(layout.heralds.given_each(layout.checks)[0].probabilities) == pytest.approx([0.1, 0.4])
    rounds = layout.one_round()._replace(of=np.array([0, 1, 1]))
    early, timely = Timeline(layout, rounds, layout.checks).faults.probabilities
    assert early == pytest.approx(0.01, rel=0.2) and timely < 0.04 / 5


@pytest.mark.slow
def test_a_loop_is_decoded_as_if_written_out():
    sampler = LossSampler(marked(memory("overlap", 14, 0.002), 0.004))
    dem, events = sampler.circuit.detector_error_model(), sampler.sample(100, seed=1)[0]
    folded, flat = (qt.TwoShotDecoder().compile_decoder_for_dem(dem=one) for one in (dem, dem.flattened()))
    assert folded.stream().rounds_left == 14
    assert np.array_equal(folded.decode_batch(events), flat.decode_batch(events))


@pytest.mark.parametrize(("tag", "message"), [("2:0.1", "Upgrade"), ("1:much", "damaged"), ("1:0", "damaged")])
def test_a_flag_that_cannot_be_read_is_refused(tag, message):
    dem = stim.DetectorErrorModel(f"error(0.1) D0 D1\ndetector[qtanner-loss:{tag}] D1")
    with pytest.raises(qt.InputError, match=message):
        qt.FullDecoder().compile_decoder_for_dem(dem=dem)


@pytest.mark.slow
def test_what_cannot_use_flags_says_so():
    circuit = LossSampler(marked(memory("cx", 3, 0.001), 0.001)).circuit
    with pytest.warns(UserWarning, match="ignore them"):
        qt.SequentialDecoder().compile_decoder_for_dem(dem=circuit.detector_error_model())


def lossy_readout(code, lost, flip):
    """The qubits are prepared, may be lost or erased, and are read out."""
    lines = [f"R {' '.join(map(str, range(code.n)))}"]
    lines += [f"{lost}(0.1) {qubit}\nX_ERROR({flip}) {qubit}" for qubit in range(code.n)]
    lines += [f"DETECTOR rec[-{back}]" for back in range(1, code.n + 1) if lost == "HERALDED_ERASE"]
    lines.append(lines[0].replace("R", "M"))
    for head, matrix in ("DETECTOR", code.hz), ("OBSERVABLE_INCLUDE(0)", code.lz):
        lines += [" ".join([head, *(f"rec[{qubit - code.n}]" for qubit in row.indices)]) for row in matrix]
    return stim.Circuit("\n".join(lines))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("lost", ["I_ERROR[loss]", "HERALDED_ERASE"])
@pytest.mark.parametrize("decoder", ["full", "correlated", "window"])
@pytest.mark.parametrize(("code", "distance"), [("repetition", 3), ("surface-3", 3), ("surface-4", 4), ("steane", 3)])
def test_fewer_than_d_lost_qubits_always_decode(code, distance, decoder, lost):
    matrices = {"repetition": (np.zeros((0, 3)), [[1, 1, 0], [0, 1, 1]]), "steane": (HAMMING, HAMMING)}
    code = qt.code_from_matrices(*matrices[code]) if code in matrices else qt.load_code(code)
    sampler = LossSampler(lossy_readout(code, lost, 0.001))
    events, flips = LossSampler(lossy_readout(code, lost, 0)).sample(20_000, seed=1)
    is_flag = flag_chances(sampler.circuit) > 0 if "loss" in lost else np.arange(events.shape[1]) < code.n
    few = events[:, is_flag].sum(axis=1) < distance
    assert flips[few].sum() > 500 and (compiled(decoder, sampler.circuit).decode_batch(events[few]) == flips[few]).all()
