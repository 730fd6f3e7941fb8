"""Studies of programs: their ids, their rates a gate, and their sustained rates."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.analyse.curves import curves_of
from qtanner_sinter.studies.analyse.points import every_point, points_of, read_rows
from qtanner_sinter.studies.analyse.rates import convert
from qtanner_sinter.studies.define.given_programs import GivenProgram
from qtanner_sinter.studies.define.tasks import stats_of
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import is_same_experiment

STORED = Path(__file__).parents[1] / "stored"
LOOP = "R 0 1\nREPEAT 5 {\nTICK\nCX 0 1\n}\nTICK\nM 0 1\nOBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]\n"
BOTH_BASES = "RX 0\nR 1\nCX 0 1\nTICK\nCX 0 1\nMX 0\nM 1\nOBSERVABLE_INCLUDE(0) rec[-2]\nOBSERVABLE_INCLUDE(1) rec[-1]"


def study(program, **settings):
    return qt.Study(**{"codes": "surface-2", "p": 1e-3, "decoders": "vacuous", "program": program, **settings})


def task(program, **settings):
    (only,) = study(program, **settings).tasks()
    return only


def written(path, text, encoding="utf-8"):
    path.parent.mkdir(exist_ok=True)
    path.write_bytes(text.encode(encoding))
    return path


def test_a_task_is_the_program_with_more_rounds_for_each_tick():
    settings = {"codes": "qt-60-2-8", "noise": "si1000", "extraction": "morphing", "reset": False}
    found = task(LOOP, rounds_per_gate=3, **settings)
    longer = LOOP.replace("TICK", "TICK\nTICK\nTICK")
    expected = qt.logical_circuit(settings["codes"], longer, p=1e-3, noise="si1000", extraction="morphing", reset=False)
    assert str(found.circuit) == str(expected)
    counts = {"rounds": 18, "gates": 5, "rounds_per_gate": 3, "blocks": 2, "k": 4, "code_k": 2, "basis": "Z"}
    assert found.json_metadata.items() >= counts.items()
    assert found.json_metadata["code_id"] == task((), **settings).json_metadata["code_id"]
    assert task("bell", codes="surface-3", rounds_per_gate="2d").json_metadata["rounds"] == 12


def test_observables_in_both_bases_get_both_sectors():
    settings = {"codes": "qt-60-2-8", "decoders": "single-shot"}
    found = task(BOTH_BASES, **settings)
    assert found.json_metadata["detectors"] == "both" and found.json_metadata["basis"] == "XZ"
    assert found.circuit.num_detectors == qt.logical_circuit("qt-60-2-8", BOTH_BASES, p=1e-3).num_detectors
    assert task(LOOP, **settings).json_metadata["detectors"] == "observables"


def test_an_id_follows_the_program_and_not_its_file(tmp_path):
    typed = "# Größe\r\n" + LOOP.replace("CX 0 1", "  cnot 0  1  # a gate").replace("\n", "\r\n")
    files = [written(tmp_path / f"{encoding}.stim", typed, encoding) for encoding in ("utf-8-sig", "utf-16", "cp1252")]
    assert len({task(source).strong_id() for source in (*files, LOOP, stim.Circuit(LOOP))}) == 1
    assert len({GivenProgram(f"R 0\nI{tag} 0").id for tag in ("", "[automorphism=1]", "[automorphism=2]")}) == 3


def test_files_of_one_name_stay_apart_and_a_renamed_one_resumes(tmp_path):
    texts = LOOP, LOOP.replace("CX 0 1", "CX 1 0"), LOOP.replace("R 0", "RX 0").replace("M 0", "MX 0")
    files = [written(tmp_path / str(index) / "mine.stim", text) for index, text in enumerate(texts)]
    settings, out = {"rounds_per_gate": [1, 2], "max_errors": 1000}, tmp_path / "stats.csv"
    table = str(qt.collect(study(files, max_shots=100, **settings), out=out, workers=1))
    ids = [task(text).json_metadata["program_id"] for text in texts]
    assert table.count("mine.stim") == 1 and [table.count(one) for one in ids] == [2, 2, 2]
    qt.collect(study(files[0].rename(tmp_path / "new.stim"), max_shots=110, **settings), out=out, workers=1)
    assert sorted(stat.shots for stat in read_stats(out)) == [100] * 4 + [110] * 2
    _, curves = curves_of(points_of(read_rows(out)), "rounds_per_gate")
    assert [len(curve.points) for curve in curves] == [2, 2, 2]
    assert all(sum(one in curve.label for curve in curves) == 1 for one in ids)


def test_each_unit_shares_the_failures_among_what_it_counts(tmp_path):
    found = task("random:blocks=4,layers=5", codes="qt-60-2-8", rounds_per_gate=2, noise="code-capacity")
    stat = stats_of(found, shots=10**9, errors=1200)
    qt.save_table([stat], tmp_path / "rates.csv")
    (line,) = csv.DictReader((tmp_path / "rates.csv").read_text().splitlines())
    shares = {"round": 12, "qubit_round": 12 * 4 * 2, "gate": 10, "qubit_gate": 10 * 2}
    assert {per: 1.2e-6 / float(line[f"per_{per}"]) for per in shares} == pytest.approx(shares, rel=1e-4)
    # Failures can undo each other, so the rate is above what the share of shots that never failed would give.
    assert 1 - 0.5**0.1 < convert(0.5, stat, "gate") < 1.1 * (1 - 0.5**0.1)
    with pytest.raises(qt.InputError, match="needs rows of programs with gates"):
        qt.plot_error_rates([stats_of(task(()), shots=9, errors=1)], per="gate")


def test_what_cannot_fail_a_shot_does_not_lower_a_rate():
    with pytest.warns(UserWarning, match="depends on 10 of its 15 gates"):
        padded = task(LOOP.replace("R 0 1", "R 0 1 2 3").replace("CX 0 1", "CX 0 1 2 3 3 2\nX 0"))
    assert padded.json_metadata["gates"] == 5
    in_turn = task("".join(f"R 0\nTICK\nM 0\nOBSERVABLE_INCLUDE({index}) rec[-1]\n" for index in range(4)))
    assert convert(4e-9, stats_of(in_turn), "qubit-round") == pytest.approx(1e-9, rel=1e-3, abs=0)  # One qubit.
    with pytest.warns(UserWarning, match="3 TICKs in a row"):
        slow = task(LOOP.replace("TICK\nCX", "TICK\nTICK\nTICK\nCX"), rounds_per_gate=2)
    assert slow.json_metadata["rounds_per_gate"] == 6


def test_a_sustained_rate_a_gate_is_the_chance_of_a_fault_that_flips_an_observable(tmp_path):
    """With a decoder that does nothing, the error model gives the exact rate."""
    names = {"alternating": 1, "teleport": 1, "random:blocks=4,layers=3": 2}  # With the gates of a layer.
    settings = {"p": 1e-4, "rounds_per_gate": 2, "detectors": "observables"}
    endless = study(list(names), rounds="sustained", max_errors=1500, **settings)
    stats = qt.collect(endless, out=tmp_path / "stats.csv", workers=1, seed=1)
    for point, (name, gates) in zip(every_point(stats), names.items(), strict=True):
        totals = []
        for layers in (10, 110):
            dem = task(f"{name.partition(':')[0]}:layers={layers}", **settings).circuit.detector_error_model()
            faults = [one for one in dem.flattened() if one.type == "error"]
            totals.append(sum(one.args_copy()[0] for one in faults if "L" in str(one)))
        exact = np.diff(totals)[0] / (100 * gates)
        rate = point.rate("gate")
        assert rate.low < exact < rate.high < 2 * exact and rate.best == pytest.approx(exact, rel=0.15)
        assert point.rate("round").best == pytest.approx(rate.best * gates / 2, rel=0.01)
        assert point.rate("step").best == pytest.approx(
            rate.best * gates / (15 if name == "teleport" else 13), rel=0.01
        )
    again = qt.collect(endless, out=tmp_path / "stats.csv", workers=1)
    assert sorted(stat.shots for stat in again) == sorted(stat.shots for stat in stats)


@pytest.mark.slow
def test_a_sustained_rate_is_that_of_one_long_run():
    settings = {"codes": "surface-3", "p": 3e-3, "decoders": "window", "max_errors": 600}
    (endless,) = every_point(qt.collect(study("alternating", rounds="sustained", **settings), workers=1, seed=1))
    (direct,) = every_point(qt.collect(study("alternating:layers=150", **settings), workers=1, seed=2))
    assert endless.rate("gate").best == pytest.approx(direct.rate("gate").best, rel=0.25)


def test_stored_rows_of_programs_still_open(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(STORED / "format-3-programs", "folder")
    tasks = qt.Study.from_file("folder/study.toml").tasks()
    stored = read_stats("folder/stats.csv")
    assert tasks and all(map(is_same_experiment, stored, tasks))
    points = every_point(stored)
    assert [point.metadata["program"] for point in points[-2:]] == ["loop.stim", "alternating"]
    assert points[-1].metadata["rounds"] == "sustained" and all(point.rate("gate").best > 0 for point in points)
