import json
import shutil
from pathlib import Path

import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.run import engine
from tests.studies.rows import COINS, Follows

# Twenty more detectors make nearly every shot distinct.
MANY = COINS + stim.Circuit("X_ERROR(0.5) 4\nM 4\nDETECTOR rec[-1]") * 20


@pytest.fixture(autouse=True)
def on_threads(monkeypatch, tmp_path):
    monkeypatch.setattr(engine, "WorkerPool", ThreadRunner)
    monkeypatch.chdir(tmp_path)


def collect(folder="failed", *, out=None, seed=1, workers=1, **options):
    settings = {"circuits": MANY, "decoders": {"a": Follows(0, scribbles=True)}, "max_shots": 256} | options
    return qt.collect(qt.Study(save_failures=folder, **settings), out=out, seed=seed, workers=workers)


def shots_in(folder):
    dem = stim.DetectorErrorModel.from_file(folder / "model.dem")
    sizes = {"events.b8": dem.num_detectors, "actual.01": dem.num_observables, "predicted.01": dem.num_observables}
    return [
        stim.read_shot_data_file(path=folder / name, format=name[-2:], num_detectors=size)
        for name, size in sizes.items()
    ]


def test_saved_shots_fail_again_under_decode_and_can_be_explained():
    flags = "qt-60-2-8 --p 0.01 --rounds 2 --decoders full --seed 1 --workers 1 --max-errors 9 --max-saved-failures 5"
    assert main(["collect", *flags.split(), "--save-failures", "failed"]) == 0
    (folder,) = Path("failed").iterdir()
    events, actual, predicted = shots_in(folder)
    assert len(events) == 5 and (actual != predicted).any(axis=1).all()
    files = ["--dem", f"{folder}/model.dem", "--in", f"{folder}/events.b8", "--circuit", f"{folder}/circuit.stim"]
    decoder = json.loads((folder / "task.json").read_text())["decoder"]
    assert main(["decode", *files, "--decoder", decoder, "--out", "again.01", "--explain_out", "blamed.txt"]) == 0
    assert Path("again.01").read_text() == (folder / "predicted.01").read_text()
    assert Path("blamed.txt").read_text().count("# shot") == 5


def test_each_decoder_keeps_its_own_failures_and_no_discard():
    decoders = {"a": Follows(0, scribbles=True), "../b:c": Follows(1, discards=0)}
    a, b = collect(decoders=decoders, paired=True, postselect_tag="check")
    (of_b, actual, predicted), (of_a, *_) = map(shots_in, sorted(Path("failed").iterdir()))
    assert (len(of_a), len(of_b)) == (a.errors, b.errors) and predicted.all() and not actual.any()
    assert of_a[:, 0].all() and (of_b[:, :3] == [False, True, False]).all()


def test_a_rerun_adds_only_new_shots_up_to_the_limit():
    (stat,) = collect(out="s.csv")
    collect()
    (folder,) = Path("failed").iterdir()
    assert len(shots_in(folder)[0]) == stat.errors
    with (folder / "actual.01").open("a") as file:  # As if a run was killed between two files.
        file.write("1\n")
    collect(out="s.csv", max_shots=4096, max_saved_failures=70)
    collect("whole", max_shots=4096, max_saved_failures=70, workers=3)
    resumed, whole = shots_in(folder), shots_in(Path("whole", folder.name))
    assert len(whole[0]) == 70 and all((one == other).all() for one, other in zip(resumed, whole, strict=True))


def test_files_that_disagree_are_left_alone():
    collect()
    (path,) = Path("failed").glob("*/actual.01")
    path.write_text("0\n")
    with pytest.raises(qt.InputError, match="do not agree"):
        collect(seed=2)
    assert path.read_text() == "0\n"


def test_a_run_that_has_nothing_left_to_sample_says_so():
    collect(None, out="s.csv")
    with pytest.warns(UserWarning, match="failures were not saved"):
        collect(out="s.csv")
    with pytest.raises(qt.InputError, match="it is a file"):
        collect("s.csv")


def test_a_study_files_folder_is_beside_it(tmp_path):
    (tmp_path / "sub").mkdir()
    (tmp_path / "sub/s.toml").write_text('codes = "qt-60-2-8"\np = 0.001\npaired = true\nsave-failures = "failed"')
    study = qt.Study.from_file("sub/s.toml")
    assert study.paired and study.save_failures == Path("sub/failed")
    with pytest.raises(qt.InputError, match="must name a folder"):
        qt.Study(circuits=COINS, save_failures=True)


def test_stored_pairs_and_failures_stay_whole_beside_new_ones():
    shutil.copytree(Path(__file__).parents[1] / "stored" / "format-1-paired", "kept")
    (pair,) = qt.compare_decoders("kept/stats.csv")
    assert (pair.shots, pair.both, pair.only_first, pair.only_second) == (64, 2, 0, 8)
    study = qt.Study.from_file("kept/study.toml", max_shots=256, max_saved_failures=3)
    assert qt.compare_decoders(qt.collect(study, out="kept/stats.csv", workers=1, seed=1))[0].shots == 256
    assert sorted(len(shots_in(folder)[0]) for folder in Path("kept/failed").iterdir()) == [2, 2, 3, 3]
    assert [pair.shots for pair in qt.compare_decoders("kept/stats.csv")] == [64, 256]
