"""The cost of a workload, against a direct simulation of the whole of it."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.store.footprint import Footprint

QUICK = {"seed": 1, "workers": 1}


def whole(basis, count, lines):
    """Every logical operator of the basis that the measurements keep is observed."""
    qubits = " ".join(map(str, range(count)))
    program = stim.Circuit("\n".join([f"R{basis} {qubits}", *lines, f"M{basis} {qubits}"]))
    for index, detector in enumerate(program.missing_detectors()):
        program.append("OBSERVABLE_INCLUDE", detector.targets_copy(), index)
    return program


@pytest.mark.parametrize(
    ("code", "k", "p", "extraction"),
    [
        ("surface-3", 1, 3e-4, "ancilla"),
        pytest.param("dihedral-54-11-4", 11, 4e-4, "ancilla", marks=pytest.mark.slow),
        pytest.param("qt-60-2-8", 2, 1.5e-3, "morphing", marks=pytest.mark.slow),
    ],
)
def test_the_sum_holds_the_counted_rate_of_the_whole_workload(code, k, p, extraction):
    lines = [f"MPP Z0*Z{k}", "TICK", f"MPP Z{k}*Z{2 * k}", f"MPP Z0*Z{k}", "TICK", "TICK", f"MPP Z0*Z{k}"]
    programs, settings = [whole(basis, 3 * k, lines) for basis in "XZ"], {"p": p, "extraction": extraction}
    (cost,) = qt.workload_cost(
        code, program=programs[1], decodes=60_000 if k == 1 else 20_000, **settings, **QUICK
    ).entries
    study = qt.Study(codes=code, program=programs, qubits="logical", max_errors=40, decoders="full", **settings)
    counted = sum(stat.errors / stat.shots for stat in qt.collect(study, **QUICK))
    assert cost.failure.low < counted < cost.failure.high < 25 * cost.failure.low
    direct = Footprint.of(study.tasks()[0].circuit)
    assert cost.blocks == 3 and 0.75 * direct.steps < cost.steps <= direct.steps
    assert cost.qubits == pytest.approx(direct.qubits, rel=0.05)


@pytest.mark.slow
def test_a_count_of_measurements_is_shared_by_where_two_random_qubits_lie():
    device = qt.Device(two_qubit=1e-3, seconds={"two_qubit": 1e-3, "measurement": 1e-2})
    sizes = {"logical_qubits": 5, "measurements": 1e6}
    (cost,) = qt.workload_cost("qt-60-2-8", **sizes, noise=device, extraction="ancilla", decodes=100, **QUICK).entries
    idling, cnot, within, between = cost.instructions
    assert (cost.blocks, cost.qubits) == (3, between.qubits + idling.qubits) and cnot.qubits == 2 * idling.qubits
    assert cost.seconds == pytest.approx(1e6 * (2 * within.seconds + 8 * between.seconds) / 10)
    assert idling.seconds == pytest.approx(6e-3 + 1e-2) and cnot.seconds == pytest.approx(idling.seconds + 1e-3)


@pytest.mark.slow
def test_the_command_saves_a_table_and_a_figure_and_resumes(tmp_path, capsys):
    (tmp_path / "work.stim").write_text("\ufeffR 0 1\r\nREPEAT 1000 {\r\nMPP Y0*X1\r\nTICK\r\n}\r\n")
    files = [f"--{flag}={tmp_path / name}" for flag, name in [("out", "a.json"), ("table", "a.csv"), ("plot", "a.png")]]
    arguments = ["cost", "surface-2", "surface-3", "--program", str(tmp_path / "work.stim"), "--p", "1e-3", *files]
    assert main([*arguments, "--decodes", "2000", "--workers", "1"]) == 0
    printed = capsys.readouterr().out
    assert "mixed measurement between blocks" in printed and "magic-state factories" in printed
    assert max(map(len, printed.splitlines())) <= 100 and (tmp_path / "a.png").stat().st_size
    assert len(np.loadtxt(tmp_path / "a.csv", str, delimiter=",", quotechar='"')) == 13
    assert main([*arguments, "--decodes", "2000", "--workers", "1"]) == 0 and capsys.readouterr().out == printed


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"logical_qubits": 3}, "in one way"),
        ({"logical_qubits": 3, "measurements": 0.5}, "measurements"),
        ({"program": "R 0\nM 0"}, "costs nothing"),
        ({"logical_qubits": 3, "measurements": 5, "rounds": 4}, "no option rounds"),
        ({"logical_qubits": 3, "measurements": 5, "p": [1e-3, 2e-3]}, "one noise"),
    ],
)
def test_bad_workloads_are_refused(options, message):
    with pytest.raises(qt.InputError, match=message):
        qt.workload_cost("surface-3", **{"p": 1e-3} | options)
