import itertools

import numpy as np
import pymatching
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.dem.error_model import ErrorModel
from tests.decoders.shapes import with_coordinates
from tests.helpers import compiled, failures, generated, sample

SOFT = ["single-shot", "two-shot", "window", "full"]


@pytest.mark.parametrize(
    ("name", "circuit", "shots", "most"),
    [
        ("single-shot", "qt-144-12-11-p0.001", 20_000, 0.035),
        ("single-shot", "qt-432-20-22-p0.001", 4000, 0.004),
        ("single-shot", "qt-144-12-11-written-by-qldpc", 2000, 0.01),
        ("window", "qt-144-12-11-p0.001", 10_000, 3e-4),
        ("window", "qt-144-12-11-p0.002", 1500, 0.012),
        ("full", "qt-144-12-11-p0.001", 20_000, 1e-4),
        ("full", "qt-144-12-11-p0.002", 2000, 0.006),
        ("full", "gross-144-12-12-p0.003", 5000, 6e-4),
    ],
)
@pytest.mark.slow
def test_failure_rates_on_the_reference_circuits(shared, name, circuit, shots, most):
    assert failures(name, stim.Circuit.from_file(shared / "circuits" / f"{circuit}.stim"), shots) <= most * shots


@pytest.mark.parametrize(
    ("name", "code", "p", "shots", "most"),
    [
        ("single-shot", "qt-144-12-11", 0.001, 10_000, 0.016),
        ("single-shot", "qt-432-20-22", 0.001, 3000, 0.004),
        ("window", "qt-144-12-11", 0.002, 1500, 0.008),
        ("full", "qt-144-12-11", 0.002, 2000, 0.004),
    ],
)
def test_failure_rates_on_the_catalogs_circuits(name, code, p, shots, most):
    assert failures(name, qt.memory_circuit(code, rounds=12, p=p, detectors="observables"), shots) <= most * shots


def test_full_decodes_both_sectors_detectors_with_no_coordinates():
    circuit = qt.memory_circuit("qt-72-2-9", rounds=6, p=0.004)
    dem, events = circuit.detector_error_model(), sample(circuit, 300)[0]
    bare = with_coordinates(dem, lambda *_: ())
    assert (compiled("full", bare).decode_batch(events) == compiled("full", dem).decode_batch(events)).all()


def test_full_is_no_worse_than_matching_on_the_surface_code():
    circuit = generated("surface_code:rotated_memory_z")
    events, actual = sample(circuit, 30_000)
    dem = circuit.detector_error_model(decompose_errors=True)
    ours, theirs = (
        decoder.decode_batch(events) != actual for decoder in (compiled("full", dem), pymatching.Matching(dem))
    )
    assert 0 < ours.sum() <= theirs.sum()


@pytest.mark.filterwarnings("ignore:.*single faults")
@pytest.mark.parametrize("name", SOFT)
@pytest.mark.parametrize("code", ["surface_code:unrotated_memory_x", "repetition_code:memory", "color_code:memory_xyz"])
def test_stims_codes(name, code):
    circuit = generated(code, p=3e-4, rounds=40)
    assert failures(name, circuit, 3000) < sample(circuit, 3000)[1].sum() / 8


def test_single_shot_says_when_detectors_make_no_syndrome():
    with pytest.warns(UserWarning, match="do not add up to a syndrome"):
        compiled("single-shot", generated("color_code:memory_xyz", p=3e-4))


@pytest.mark.parametrize("name", SOFT)
def test_every_single_fault_is_corrected(name):
    dem = qt.memory_circuit("qt-144-12-11", rounds=4, p=1e-3, detectors="observables").detector_error_model()
    faults = ErrorModel(dem).unroll().faults
    predicted, converged = compiled(name, dem).decode_batch(faults.detectors.toarray(), return_converged=True)
    assert converged.all() and (predicted == faults.observables.toarray()).all()


def test_full_is_near_maximum_likelihood_on_small_models():
    random, regret = np.random.default_rng(0), []
    for _ in range(20):
        effects, chances = random.random((12, 8)) < 0.3, random.choice([1e-9, 0.01, 0.05, 0.1, 0.9, 0.99], 12)
        names = [*(f"D{index}" for index in range(7)), "L0"]
        lines = [
            f"error({p}) {' '.join(itertools.compress(names, row))}" for p, row in zip(chances, effects, strict=True)
        ]
        decoder = compiled("full", stim.DetectorErrorModel("\n".join([*lines, "detector D6", "logical_observable L0"])))
        patterns = np.array(list(itertools.product((0, 1), repeat=12)))
        outcomes = (patterns @ effects % 2) @ (1 << np.arange(8))
        mass = np.bincount(outcomes, np.where(patterns, chances, 1 - chances).prod(axis=1), 256).reshape(2, 128)
        predicted = decoder.decode_batch(np.arange(128)[:, None] >> np.arange(7) & 1)[:, 0].astype(int)
        regret.append((mass.max(axis=0) - mass[predicted, np.arange(128)]).sum())
    assert np.mean(regret) < 0.003


@pytest.mark.parametrize("name", SOFT)
@pytest.mark.parametrize(
    ("errors", "events", "expected"),
    [
        ("error(0.1) D0 D1 ^ D1 D2 L0", [1, 0, 1, 0], 1),
        ("error(0.1) D2 D3 D3 L0 L0 L0", [0, 0, 1, 0], 1),
        ("error(0.1) D2\nerror(0.07) D2 L0\nerror(0.07) D2 L0", [0, 0, 1, 0], 1),
        ("error(0.1) D2\nerror(0.01) D2 L0", [0, 0, 1, 0], 0),
        ("error(0.1) L0\nerror(0.1) D2", [0, 0, 1, 0], 0),
        ("error(0.9) L0", [0, 0, 0, 0], 1),
        ("error(0) D2\nerror(1e-200) D2 L0", [0, 0, 1, 0], 1),
        ("error(0.5) D2 L0\nerror(0.01) D2 D3\nerror(0.01) D3", [0, 0, 1, 0], 1),
        ("error(1) D2 L0\nerror(0.01) D2", [0, 0, 0, 0], 1),
        ("error(0.99) D2 L0\nerror(0.9) D2", [0, 0, 1, 0], 1),
        ("error(0.99) D0 D2 L0\nerror(0.9) D2", [1, 0, 0, 0], 1),
    ],
)
@pytest.mark.filterwarnings("ignore:.*single faults")
def test_odd_models(name, errors, events, expected):
    dem = stim.DetectorErrorModel(
        errors + "\ndetector(0, 0) D0\ndetector(1, 0) D1\ndetector(0, 1) D2\ndetector(1, 1) D3"
    )
    assert compiled(name, dem).decode_batch([events]).tolist() == [[expected]]


def test_unexplained_shots_are_reported():
    decoder = compiled("full", stim.DetectorErrorModel("error(0.1) D0 D1 L0"))
    assert decoder.decode_batch([[1, 1], [1, 0], [0, 0]], return_converged=True)[1].tolist() == [True, False, True]
    assert compiled("full", stim.DetectorErrorModel()).decode_batch(np.zeros((3, 0))).shape == (3, 0)


def test_a_window_of_every_round_is_the_full_decoder():
    circuit = qt.memory_circuit("qt-60-2-8", rounds=4, p=5e-3)
    events = sample(circuit, 300)[0]
    assert (
        compiled(qt.WindowDecoder(window=50, iterations=5), circuit).decode_batch(events)
        == compiled("full", circuit).decode_batch(events)
    ).all()


def test_loops_of_two_rounds_and_several_loops():
    block = (
        "repeat {} {{\n"
        + 2
        * "error(0.02) D0 L0\nerror(0.02) D0 D1\nerror(0.02) D1\nerror({}) D0 D2\nerror(0.02) D1 D3\n"
        "detector(0, 0) D0\ndetector(1, 0) D1\nshift_detectors(0, 1) 2\n" + "}}\n"
    )
    dem = stim.DetectorErrorModel(
        block.format(20, 0.01, 0.7) + block.format(17, 0.1, 0.001) + "detector(0, 0) D0\ndetector(1, 0) D1"
    )
    events = dem.compile_sampler(seed=0).sample(300)[0]
    for name in ("single-shot", "two-shot", "window", qt.WindowDecoder(window=4, commit=3)):
        assert (compiled(name, dem).decode_batch(events) == compiled(name, dem.flattened()).decode_batch(events)).all()


@pytest.mark.parametrize("options", [{"window": 0}, {"commit": 4, "window": 3}, {"legs": 0.5}, {"sectors": "both"}])
def test_bad_options(options):
    with pytest.raises(qt.InputError, match=next(iter(options))):
        qt.WindowDecoder(**options)


def test_single_shot_clears_leftovers_at_a_readout_with_no_faults_of_its_own():
    """A misread check hides part of the last round's error, and only the readout can finish correcting it."""
    circuit = qt.memory_circuit("qt-432-20-22", rounds=2, p=0.01, noise="phenomenological")
    events, actual = sample(circuit, 2000)
    predicted, converged = compiled("single-shot", circuit).decode_batch(events, return_converged=True)
    assert converged.all() and (predicted == actual).all()


@pytest.mark.parametrize(("name", "shots", "most"), [("single-shot", 700, 1.9e-3), ("two-shot", 1000, 1.2e-4)])
@pytest.mark.slow
def test_a_long_memory_lasts(name, shots, most):
    circuit = qt.memory_circuit("qt-144-12-11", rounds=200, p=1e-3, detectors="observables")
    assert -np.log1p(-failures(name, circuit, shots) / shots) / 200 < most


def test_two_shot_keeps_what_it_cannot_yet_explain():
    """An error shows on one check in the first round and on the other in the next. A window of 2 forgets each half."""
    lines = ["error(0.1) D0 D1 L0", "error(0.1) D2 D3 L0", "error(0.1) D4 D5 L0", "error(0.1) D6 D7 L0"]
    lines += [f"detector({index % 2}, {index // 2}) D{index}" for index in range(8)]
    dem, events = stim.DetectorErrorModel("\n".join(lines)), [[0, 1, 1, 0, 0, 0, 0, 0]]
    assert compiled("two-shot", dem).decode_batch(events).tolist() == [[True]]
    assert compiled(qt.WindowDecoder(window=2), dem).decode_batch(events).tolist() == [[False]]
