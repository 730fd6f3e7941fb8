"""These files never change: they stand for what users have stored with each release."""

import json
import shutil
from pathlib import Path

import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.analyse.points import every_point, read_rows
from qtanner_sinter.studies.methods.rare.store import read_estimates
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import compiled, is_same_experiment, same_code, sample

STORED = Path(__file__).parent / "stored"
RATES = [*STORED.glob("*.csv"), *STORED.glob("*/stats.csv"), *STORED.rglob("*estimates*.json")]


def test_recipes_and_circuits_of_format_1_still_open():
    code = qt.load_code(STORED / "format-1-by-hand.toml")
    assert same_code(code, qt.load_code(STORED / "format-1-saved.toml"))
    assert same_code(code, qt.load_code(STORED / "format-1-matrices.json"))
    circuit = stim.Circuit.from_file(STORED / "format-1.stim")
    events, actual = sample(circuit, 2000)
    assert (compiled("parallel", circuit).decode_batch(events) != actual).sum() < actual.sum() / 2
    # A tag stands for the code's own logical operators wherever the DEM's faults do not show them.
    observables = [item for item in circuit if item.name == "OBSERVABLE_INCLUDE"]
    assert [[code.n + target.value for target in item.targets_copy()] for item in observables] == [
        row.indices.tolist() for row in code.lz
    ]


@pytest.mark.parametrize("name", ["format-1.csv", "format-2.csv"])
def test_a_stored_study_still_means_the_experiment_of_its_rows(name):
    (stat,), (task,) = read_stats(STORED / name), qt.Study.from_file(STORED / "format-1-study.toml").tasks()
    assert stat.shots == 100 and is_same_experiment(stat, task)


@pytest.mark.parametrize("path", sorted(RATES), ids=lambda path: str(path.relative_to(STORED)))
def test_stored_rates_still_make_a_table_and_a_plot(path, tmp_path):
    qt.save_table(path, tmp_path / "rates.csv")
    assert len((tmp_path / "rates.csv").read_text().splitlines()) > len(every_point(read_rows(path))) > 0
    if "resumed.json" not in path.name:  # Its row has no p.
        assert qt.plot_error_rates(path).axes[0].has_data()


def test_a_search_folder_of_format_1_still_resumes(tmp_path):
    settings = {"group": "C5", "local_a": "shortened-hamming(6)", "local_b": "repetition(2)", "distance_trials": 300}
    out, seen = shutil.copytree(STORED / "format-1-search", tmp_path / "found"), []
    paths = qt.search_codes(**settings, out=out, candidates=32, workers=1, progress=seen.append)
    assert [line.split()[0] for line in seen] == ["32"]
    assert (out / "qt-60-4-5.toml") in paths and qt.load_code(out / "qt-60-4-5.toml").k == 4


def test_stored_rows_and_estimates_stay_whole_beside_new_ones(tmp_path):
    out = shutil.copy(STORED / "format-2-resumed.csv", tmp_path)
    study = qt.Study(codes="qt-60-2-8", p=2e-3, rounds=3, decoders=["full", "single-shot"], max_shots=250)
    with pytest.warns(UserWarning, match="older format"):
        qt.collect(study, out=out, workers=1)
    assert [stat.shots for stat in read_stats(out)] == [200, 200, 250, 250]
    out = shutil.copy(STORED / "format-1-estimates-resumed.json", tmp_path)
    new = qt.estimate_rate(
        qt.memory_circuit("qt-60-2-8", rounds=1, p=1e-3, noise="code-capacity"), decodes=3000, out=out
    )
    assert read_estimates(out) == [*read_estimates(STORED / Path(out).name), new]


def test_a_stored_circuit_with_flags_of_loss_is_still_sampled_and_decoded():
    circuit = stim.Circuit.from_file(STORED / "format-1-loss.stim")
    events, actual = qt.LossSampler(circuit).sample(2000, seed=1)
    assert (compiled("full", circuit).decode_batch(events) != actual).sum() < actual.sum() / 4


def test_a_stored_program_is_still_decoded_by_its_tags():
    circuit = stim.Circuit.from_file(STORED / "format-3-program.stim")
    events, actual = sample(circuit, 2000)
    assert (compiled("hybrid", circuit).decode_batch(events) != actual).sum() < actual.sum() / 2


def test_a_search_folder_of_format_4_resumes_and_one_of_format_2_opens(tmp_path):
    settings = {"group": "C5", "local_a": "shortened-hamming(6)", "local_b": "11", "distance_trials": 300}
    out = shutil.copytree(STORED / "format-4-search", tmp_path / "found")
    paths = qt.search_codes(**settings, out=out, candidates=16, progress=pytest.fail)
    assert [qt.load_code(path).k for path in paths] == [2, 4]
    out = shutil.copytree(STORED / "format-2-search", tmp_path / "scored")
    with pytest.raises(qt.InputError, match="another revision of the decoder"):
        qt.search_single_shot_codes(group="C3", local_a="shortened-hamming(6)", local_b="11", p=0.02, out=out)
    assert [qt.load_code(path).k for path in out.glob("*.toml")] == [2, 2]


@pytest.mark.parametrize("name", ["format-1-budgets.json", "format-2-budgets.json"])
def test_stored_budgets_stay_whole_after_new_ones(tmp_path, name):
    out, study = shutil.copy(STORED / name, tmp_path), qt.Study(codes="surface-2", p=0.03, decoders="pymatching")
    (new,) = qt.error_budgets(study.but(max_errors=10), out=out, workers=1)
    first, *others = json.loads(Path(out).read_text())["budgets"]
    assert first["shots"] == new.shots and others == json.loads((STORED / name).read_text())["budgets"]


def test_a_stored_range_and_floor_open():
    found = {rate.method: rate for rate in read_estimates(STORED / "format-6-estimates.json")}
    assert 0 < found["auto"].low < found["auto"].high and found["floor"].best == pytest.approx(8.01127e-6)
    assert len(found["floor"].floor.lightest) == 3
