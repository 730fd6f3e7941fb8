import itertools

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.layout import Layout
from tests.decoders.shapes import with_coordinates
from tests.decoders.test_every_decoder import streamed
from tests.helpers import HAMMING, all_vectors, compiled, failures, generated, sample

SOFT = ["single-shot", "two-shot", "window", "full", "correlated"]
ERASED = qt.memory_circuit("qt-72-2-9", rounds=12, noise="custom:gate=0,idle=0,reset=0,measurement=0.001,erasure=0.012")


def steane(channel):
    lines = [f"{channel} 0 1 2 3 4 5 6", *(f"DETECTOR rec[{index - 7}]" for index in range(7)), "M(0.01) 0 1 2 3 4 5 6"]
    lines += ["DETECTOR " + " ".join(f"rec[{qubit - 7}]" for qubit in np.flatnonzero(row)) for row in HAMMING]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[-{i}]" for i in range(1, 8))]))


@pytest.mark.filterwarnings("ignore:No rounds")
@pytest.mark.parametrize("name", SOFT)
@pytest.mark.parametrize(
    ("channel", "flip"),
    [
        ("HERALDED_ERASE(0.1)", 0.5),
        ("HERALDED_PAULI_CHANNEL_1(0.07, 0.02, 0, 0.01)", 0.2),
        ("HERALDED_PAULI_CHANNEL_1(0.01, 0.05, 0.04, 0)", 0.9),
    ],
)
def test_heralds_bring_the_steane_code_near_its_optimum(name, channel, flip):
    """Against maximum likelihood, by enumerating every set of heralds and of errors."""
    errors, mass = all_vectors(7), np.zeros((128, 8, 2))
    for index, heralds in enumerate(errors):
        chances = np.where(heralds, flip * 0.99 + (1 - flip) * 0.01, 0.01)
        weights = np.where(errors, chances, 1 - chances).prod(axis=1) * np.where(heralds, 0.1, 0.9).prod()
        np.add.at(mass[index], (errors @ HAMMING.T % 2 @ [1, 2, 4], errors.sum(axis=1) % 2), weights)
    events = [[*heralds, *syndrome] for heralds, syndrome in itertools.product(errors, all_vectors(3))]
    predicted = compiled(name, steane(channel)).decode_batch(events).reshape(128, 8)
    assert np.where(predicted, mass[..., 0], mass[..., 1]).sum() < 1.15 * mass.min(axis=2).sum()


def test_heralds_are_told_from_checks():
    def heralds(circuit):
        return Layout(ErrorModel(circuit.detector_error_model(approximate_disjoint_errors=True)).unroll()).heralds.mask

    assert heralds(ERASED).tolist() == [check >= 72 for check, _ in ERASED.get_detector_coordinates().values()]
    for name, distance in itertools.product(["repetition_code:memory", "surface_code:rotated_memory_z"], [3, 5]):
        assert not heralds(generated(name, distance=distance)).any()


@pytest.mark.parametrize("name", SOFT)
def test_every_soft_decoder_uses_heralds(name):
    events, actual = sample(ERASED, 300)
    blind = np.where([check < 72 for check, _ in ERASED.get_detector_coordinates().values()], events, False)
    decoder = compiled(name, ERASED)
    without = (decoder.decode_batch(blind) != actual).any(axis=1).sum()
    most = 15 if name == "single-shot" else 3  # It forgets a herald after one round.
    assert (decoder.decode_batch(events) != actual).any(axis=1).sum() <= most and without > 150


@pytest.mark.parametrize("name", SOFT[:3])
def test_heralds_stream_fold_and_need_no_coordinates(name):
    dem, events = ERASED.detector_error_model(approximate_disjoint_errors=True), sample(ERASED, 100)[0]
    expected = compiled(name, dem).decode_batch(events)
    assert (streamed(compiled(name, dem), events)[-1] == expected).all()
    bare, written_out = (with_coordinates(dem, change) for change in (lambda *_: (), lambda _, *point: point))
    assert (compiled(name, bare).decode_batch(events) == compiled(name, written_out).decode_batch(events)).all()


def test_erasure_strikes_each_qubit_of_each_gate():
    code, events = qt.load_code("qt-72-2-9"), sample(ERASED, 500)[0]
    fired = events[:, [check >= 72 for check, _ in ERASED.get_detector_coordinates().values()]]
    assert fired.shape[1] == 12 * 2 * (code.hx.nnz + code.hz.nnz) and fired.mean() == pytest.approx(0.012, rel=0.03)


def test_the_papers_decoders_say_that_they_ignore_heralds():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=2, noise=qt.NoiseModel(erasure=1e-4))
    with pytest.warns(UserWarning, match="ignore them"):
        assert failures("hybrid", circuit, 500) < 10
