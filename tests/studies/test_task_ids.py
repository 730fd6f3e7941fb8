import json

import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.store import task_ids
from qtanner_sinter.studies.store.stats_files import read_stats


def repetition(p=0.03):
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=9, after_clifford_depolarization=p)


def study(source, shots):
    return qt.Study(**source, decoders="qtanner-full", max_shots=shots, max_errors=shots)


def write(path, task, strong_id):
    names = {"strong_id": strong_id, "decoder": task.decoder, "json_metadata": task.json_metadata}
    path.write_text(f"{sinter.CSV_HEADER}\n{sinter.TaskStats(**names, shots=100, errors=7).to_csv_line()}\n")


BUILT, GIVEN = {"codes": "qt-60-2-8", "p": 1e-3, "rounds": 1}, {"circuits": {"mine": repetition()}}


def test_a_dem_is_printed_as_each_platform_prints_it():
    dem = repetition().detector_error_model() + stim.DetectorErrorModel("error[a(b)](0.1) D0\nerror(1e-30) D1")
    assert task_ids.dem_text(dem, task_ids._PRINTED_DIGITS) == str(dem)
    assert "error[a(b)](0.1) D0" in task_ids.dem_text(dem, 16)
    assert "(0.1000000000000000055511151231257827)" in task_ids.dem_text(dem, 34)


def test_an_id_does_not_follow_the_digits_that_stim_prints(monkeypatch):
    (here,) = study(GIVEN, 1).tasks()
    value = sinter.Task.strong_id_value

    def on_a_mac(task):
        return value(task) | {"decoder_error_model": task_ids.dem_text(task.detector_error_model, 16)}

    monkeypatch.setattr(sinter.Task, "strong_id_value", on_a_mac)
    monkeypatch.setattr(task_ids, "_PRINTED_DIGITS", 16)
    assert study(GIVEN, 1).tasks()[0].strong_id() == here.strong_id() != task_ids.task_id(here, 16)


@pytest.mark.parametrize(("source", "digits"), [(GIVEN, 16), (GIVEN, 34), (BUILT, 16)])
def test_rows_from_another_platform_are_added_to(tmp_path, source, digits):
    (task,), theirs, ours = study(source, 1).tasks(), tmp_path / "theirs.csv", tmp_path / "ours.csv"
    write(theirs, task, task_ids.task_id(task, digits))
    qt.collect(study(source, 150), out=theirs, workers=1)
    assert [stat.shots for stat in sinter.read_stats_from_csv_files(theirs)] == [150]
    qt.collect(study(source, 30), out=ours, workers=1)
    assert [stat.shots for stat in read_stats(theirs, ours)] == [180]


def test_marked_rows_are_added_to_where_the_arithmetic_differs(tmp_path):
    out = tmp_path / "stats.csv"
    (stat,) = qt.collect(study(BUILT, 20), out=out, workers=1)
    out.write_text(out.read_text().replace(stat.strong_id, "f" * 64))
    qt.collect(study(BUILT, 50), out=out, workers=1)
    assert [(stat.strong_id, stat.shots) for stat in read_stats(out)] == [("f" * 64, 50)]


def test_another_circuit_of_the_same_name_is_kept_apart(tmp_path):
    out, (task,) = tmp_path / "stats.csv", study(GIVEN, 1).tasks()
    write(out, task, task_ids.task_id(task, 16))
    for p, shots in (0.01, 20), (0.02, 30):
        with pytest.warns(UserWarning, match="text differs"):
            qt.collect(study({"circuits": {"mine": repetition(p)}}, shots), out=out, workers=1)
    assert sorted(stat.shots for stat in read_stats(out)) == [20, 30, 100]


def test_an_estimate_from_another_platform_is_resumed(tmp_path):
    out, circuit = tmp_path / "rates.json", repetition(1e-3)
    first = qt.estimate_rate(circuit, decodes=2000, workers=1, out=out)
    (task,) = study({"circuits": circuit}, 1).tasks()
    out.write_text(out.read_text().replace(task.strong_id(), task_ids.task_id(task, 16)))
    assert qt.estimate_rate(circuit, decodes=2000, workers=1, out=out) == first
    assert list(json.loads(out.read_text())["tasks"]) == [task_ids.task_id(task, 16)]


def test_shots_that_sinter_combined_twice_count_once(tmp_path):
    first, second, combined = (tmp_path / f"{name}.csv" for name in ("first", "second", "combined"))
    qt.collect(study(GIVEN, 500), out=first, workers=1, seed=3)
    (once,), _ = (qt.collect(study(GIVEN, 2000), out=out, workers=1, seed=3) for out in (first, second))
    (summed,) = sinter.read_stats_from_csv_files(first, second)
    combined.write_text(f"{sinter.CSV_HEADER}\n{summed.to_csv_line()}\n")
    with pytest.warns(UserWarning, match="seed=3 were combined"):
        (stat,) = read_stats(combined)
    assert (stat.shots, stat.errors) == (2000, round(summed.errors / 2))
    assert read_stats(first)[0].shots == once.shots == 2000
