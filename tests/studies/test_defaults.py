"""What a study runs where its user names no decoder, window, basis or length."""

import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.studies.analyse.points import every_point, read_rows
from qtanner_sinter.studies.methods.rare.store import read_estimates
from qtanner_sinter.studies.show.table import table_of
from tests.helpers import compiled, generated, row, sample

LOSSY = qt.Device(two_qubit=2e-3, reset=1e-3, measurement=2e-3, loss=5e-4)
QUICK = {"workers": 1, "seed": 1}


def decoders_of(**settings):
    return [task.decoder for task in qt.Study(**settings).tasks()]


def test_each_code_gets_the_decoder_that_suits_it():
    codes = ["surface-5", "qt-72-2-9", "bb-72-12-6"]
    expected = ["qtanner-full", "qtanner-single-shot", "qtanner-single-shot"]
    assert decoders_of(codes=codes, p=[1e-4, 1e-2], rounds=3) == [name for name in expected for _ in range(2)]
    assert decoders_of(codes="surface-3", p=1e-3, rounds=200) == ["qtanner-window"]
    assert decoders_of(codes="surface-3", p=1e-3, rounds=3, decoders="single-shot") == ["qtanner-single-shot"]


def test_each_given_circuit_gets_the_decoder_that_suits_it():
    unsuited = [generated("surface_code:rotated_memory_x"), generated("color_code:memory_xyz", distance=3)]
    unsuited.append(qt.surgery_circuit("dihedral-36-8-3", "Z0", rounds=6, p=1e-3))
    tanner = qt.memory_circuit("qt-72-2-9", rounds=4, p=1e-3)
    assert decoders_of(circuits=[*unsuited, tanner]) == ["qtanner-full"] * 3 + ["qtanner-single-shot"]


def test_a_surface_code_that_loses_atoms_does_not_fail_by_default():
    """Single-shot fails about 3 % of these shots."""
    stats = qt.collect(qt.Study(codes="surface-7", noise=LOSSY, rounds=12, max_shots=500), **QUICK)
    assert len(stats) == 2 and sum(stat.errors for stat in stats) <= 2


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    "make",
    [
        lambda: qt.surgery_circuit("qt-72-2-9", "Z0", rounds=12, p=2e-3, detectors="observables"),
        lambda: generated("repetition_code:memory", p=0.05, distance=11, rounds=20),
    ],
    ids=["surgery", "repetition"],
)
@pytest.mark.slow
def test_the_default_window_fails_about_as_seldom_as_the_whole_history(make):
    events, actual = sample(circuit := make(), 5000)
    short, default, whole = (
        (compiled(decoder, circuit).decode_batch(events) != actual).any(axis=1).sum()
        for decoder in (qt.WindowDecoder(window=3), "window", "full")
    )
    assert default < 1.3 * whole + 5 < short


def test_the_window_grows_only_where_it_must():
    def length(circuit):
        return qt.WindowDecoder().sized_for(circuit.detector_error_model(approximate_disjoint_errors=True)).window

    assert length(qt.memory_circuit("qt-72-2-9", rounds=12, p=1e-3)) == 3
    late = qt.Device(two_qubit=1e-3, loss=1e-3, loss_check_rounds=4)
    assert length(qt.memory_circuit("qt-72-2-9", rounds=12, noise=late)) > 4


def test_biased_noise_runs_both_bases_and_shows_their_sum():
    settings = {"codes": "bb-72-12-6", "p": 0.005, "rounds": 3, "decoders": "full", "max_shots": 300}
    study = qt.Study(**settings, noise="custom:bias=100,reset=0,measurement=0")
    header, *rows = table_of(qt.collect(study, **QUICK)).rows
    errors = {cells[header.index("basis")]: int(cells[header.index("errors")]) for cells in rows}
    assert errors["Z"] == 0 and 20 < errors["X"] == errors["X+Z"] < 65
    assert [task.json_metadata["basis"] for task in qt.Study(**settings, noise="custom:bias=1").tasks()] == ["Z"]
    assert len(qt.Study(**settings, noise="custom:bias=100", basis="Z").tasks()) == 1


def test_the_sum_is_the_chance_that_either_basis_fails():
    x, z, lone = (
        row(errors, 1000, basis=basis, p=p) for errors, basis, p in [(100, "X", 1), (200, "Z", 1), (5, "X", 2)]
    )
    points = every_point([x, z, lone])
    assert [point.metadata["basis"] for point in points] == ["X", "Z", "X+Z", "X"]
    assert points[2].rate("shot").best == pytest.approx(1 - 0.9 * 0.8)


@pytest.mark.slow
def test_a_per_round_decoders_memory_gives_its_sustained_rate_for_the_same_work():
    """Over 12 rounds, this memory fails half as often a round."""
    settings = {"codes": "qt-72-2-9", "p": 1e-3, "max_shots": 50_000, "max_errors": 300}
    stats = qt.collect(qt.Study(**settings), **QUICK)
    (default,), (short,) = every_point(stats), every_point(qt.collect(qt.Study(**settings, rounds=12), **QUICK))
    assert default.kind == "sustained" and default.rate("round").best > 1.4 * short.rate("round").best
    assert sum(stat.shots * stat.json_metadata["rounds"] for stat in stats) < 1.5 * 12 * settings["max_shots"]


def test_what_has_no_sustained_rate_keeps_a_fixed_length():
    def lengths(**settings):
        stats = qt.collect(qt.Study(codes="qt-60-2-8", p=1e-3, max_shots=64, **settings), **QUICK)
        return [stat.json_metadata["rounds"] for stat in stats]

    assert lengths(decoders="full") == [12] and lengths(noise="code-capacity") == [1]
    assert lengths(decoders=["single-shot", "window"], paired=True) == [12, 12]


def test_a_study_runs_the_pairs_of_code_and_extraction_that_exist():
    with pytest.warns(UserWarning, match="surface-3 with morphing is left out"):
        tasks = qt.Study(codes=["surface-3", "qt-60-2-8"], extraction=["ancilla", "morphing"], p=1e-3).tasks()
    assert [(task.json_metadata["code"], task.json_metadata["extraction"]) for task in tasks] == [
        ("surface-3", "ancilla"),
        ("qt-60-2-8", "ancilla"),
        ("qt-60-2-8", "morphing"),
    ]
    with pytest.raises(qt.InputError, match="four-class"):
        qt.Study(codes="surface-3", extraction="morphing", p=1e-3).tasks()


def test_the_shipped_atoms_get_lost():
    circuit = qt.memory_circuit("surface-3", rounds=2, noise="neutral-atom")
    is_flag = np.array([item.tag.startswith("qtanner-loss") for item in circuit.flattened() if item.name == "DETECTOR"])
    lost = qt.LossSampler(circuit).sample(2000, seed=1)[0][:, is_flag].sum(axis=1)
    assert 0.5 < lost.mean() / (2 * 48 * 1.6e-3) < 2  # A round has 24 gates, each on two atoms.


def test_an_estimate_counts_the_failures_of_a_circuit_with_loss_and_resumes(tmp_path):
    circuit, out = qt.memory_circuit("surface-3", rounds=3, noise="neutral-atom"), tmp_path / "rates.json"
    qt.estimate_rate(circuit, "full", decodes=4000, out=out, **QUICK)
    resumed = qt.estimate_rate(circuit, "full", decodes=10_000, out=out, **QUICK)
    events, actual = qt.LossSampler(circuit).sample(30_000, seed=2)
    assert resumed.low < (compiled("full", circuit).decode_batch(events) != actual).mean() < resumed.high
    assert read_estimates(out) == [resumed] and resumed.decodes == 10_000 and resumed.method == "count"
    assert [point.kind for point in every_point(read_rows(out))] == ["counted"]
