import json
import subprocess
import sys

import numpy as np
import pytest
import sinter
import stim

import qtanner_sinter as qt
from tests.helpers import compiled, sample


def test_help_and_codes_import_nothing_heavy():
    script = "from qtanner_sinter.cli.main import main; import sys; main(['codes'])"
    script += "; print({'numpy', 'stim'} & set(sys.modules))"
    output = subprocess.run([sys.executable, "-c", script], check=True, capture_output=True, text=True).stdout
    assert "qt-144-12-11" in output and output.endswith("set()\n")


@pytest.mark.slow
def test_from_a_group_to_a_figure(qtanner, tmp_path):
    qtanner("build --group C5 --a 0 0 0 0 1 2 --b 1 4 --local-a shortened-hamming(6) --local-b 11 --out mine.toml")
    qtanner("schedule mine.toml --out mine.toml --steps 1 --seconds 5 --picture schedule.svg")
    qtanner("build --code mine.toml --out-hx hx.mtx --out-hz hz.alist")
    report = json.loads(qtanner("info --hx hx.mtx --hz hz.alist --json --trials 100 --circuit-trials 500"))
    assert (report["n"], report["form"], report["distance"]["exact"]) == (60, "four-class", True)
    assert report["circuit"]["distance_bound"]["Z"] == len(report["circuit"]["witness"]["Z"])
    table = qtanner("collect --codes mine.toml --rounds 2 --p 0.001 0.01 --max-shots 300 --workers 1 --out s.csv")
    assert table.count("mine") == 1
    for suffix, start in (("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")):
        assert "Pseudo-threshold" in qtanner(f"plot s.csv --out plot.{suffix} --where code=mine")
        assert (tmp_path / f"plot.{suffix}").read_bytes().startswith(start)


def test_infos_figures_by_hand(qtanner):
    """A is all of C3, B's eigenvalues are 2ω + ω², and each vertex has 2 checks of weight 6."""
    qtanner("build --group C3 --a 0 1 2 --b 1 2 1 --local-a repetition(3) --local-b parity(3) --out c.toml")
    report = json.loads(qtanner("info c.toml --json --trials 0 --circuit-trials 0"))
    code = qt.load_code("c.toml")
    degrees = np.vstack([code.hx.toarray(), code.hz.toarray()]).sum(axis=0)
    assert (report["n"], report["checks"], report["circuit"]["qubits"]) == (27, {"X": 12, "Z": 12}, 51)
    assert report["check_weights"] == {"X": [6, 6], "Z": [6, 6]}
    assert report["qubit_degrees"] == [degrees.min(), degrees.max()] and report["rate_bound"] == pytest.approx(1 / 9)
    for side, second in (("A", 0), ("B", 3**0.5)):
        expected = {"degree": 3, "second_eigenvalue": second, "ramanujan_bound": 8**0.5, "is_ramanujan": True}
        assert report["expansion"][side] == pytest.approx(expected)


def test_the_tables_of_single_shot_print_the_numbers_that_they_save(qtanner, tmp_path):
    settings = "--code qt-60-2-8 --out . --decoders qtanner-parallel --samples 9 --p 0.02 --rounds 9 --noise bursts"
    lines = [line.split() for line in qtanner(f"single-shot {settings}").splitlines()]
    (response,), (history,) = (json.loads((tmp_path / f"{m}.json").read_text())[m] for m in ("response", "history"))
    fits = [f"{response[key]:.3f}" for key in ("mean_alpha", "mean_beta", "alpha", "beta")]
    assert lines[1][1:5] == fits
    at_the_end, heaviest = np.mean(history["residuals"][-1]), np.max(history["residuals"])
    assert ["qtanner-parallel", "bursts", "0.02", "9", f"{at_the_end:.2f}", str(heaviest)] in lines
    beta = qt.residual_response(qt.load_code("qt-60-2-8"), "qtanner-parallel", samples=9, per="vertex").beta
    assert ["parallel", "beta,", "per", "vertex", "1.51e+04", f"{beta:.3g}"] in lines


def test_info_reports_an_operator_lighter_than_claimed(qtanner, tmp_path):
    qt.save_code(qt.load_code("qt-60-2-8"), "c.toml")
    (tmp_path / "c.toml").write_text((tmp_path / "c.toml").read_text().replace("bound = 8", "bound = 9"))
    assert "LIGHTER" in qtanner("info c.toml --trials 1000 --circuit-trials 0")


def test_batch_export_has_names_that_sinter_reads(qtanner):
    paths = qtanner(
        "circuit --code qt-60-2-8 --rounds 2 3 --p 0.001 --noise custom:idle=0,reset=2p --out-dir out --dem"
    ).split()
    metadata = [sinter.comma_separated_key_values(path) for path in paths]
    assert [(row["code"], row["p"], row["rounds"], row["k"]) for row in metadata] == [
        ("qt-60-2-8", 0.001, r, 2) for r in (2, 3)
    ]
    dem = stim.DetectorErrorModel.from_file(paths[0].replace(".stim", ".dem"))
    assert dem.approx_equals(stim.Circuit.from_file(paths[0]).detector_error_model(), atol=1e-12)


@pytest.mark.parametrize("format_", ["01", "b8", "r8", "ptb64", "hits", "dets"])
def test_decode_reads_and_writes_stims_formats(qtanner, tmp_path, format_):
    circuit = qt.memory_circuit("qt-60-2-8", rounds=2, p=0.01, detectors="observables")
    circuit.detector_error_model().to_file("c.dem")
    events, actual = sample(circuit, 64)
    stim.write_shot_data_file(
        data=np.hstack([events, actual]), path="in", format=format_, num_detectors=90, num_observables=2
    )
    command = f"decode --dem c.dem --in in --in_format {format_} --in_includes_appended_observables"
    command += f" --out out --out_format {format_}"
    qtanner(f"{command} --unconverged_out lost")
    result = (tmp_path / "out").read_bytes()
    assert (
        stim.read_shot_data_file(path="out", format=format_, num_observables=2)
        == compiled("full", circuit).decode_batch(events)
    ).all()
    assert (tmp_path / "lost").read_text() == ""
    (tmp_path / "in").write_bytes((tmp_path / "in").read_bytes()[: -2 if format_ == "01" else -1])
    assert "truncated" in qtanner(command, 2) and (tmp_path / "out").read_bytes() == result


@pytest.mark.slow
def test_single_shot(qtanner, tmp_path):
    output = qtanner(
        "single-shot --code qt-60-2-8 --out ss --samples 3 --rounds 8 --shots 2 --p 0.01 --decoders qtanner-window"
    )
    assert "vacuous" in output and len(json.loads((tmp_path / "ss" / "history.json").read_text())["history"]) == 4
    output = qtanner(
        "single-shot --measure sustain --codes qt-60-2-8 qt-96-2-12 --p 0.03 0.04 --rounds 2 sustained --max-shots 100 "
        "--workers 1 --out ss"
    )
    assert (
        "phenomenological, 2 rounds: " in output
        and "phenomenological, sustained: " in output
        and len(list((tmp_path / "ss").glob("*.png"))) == 4
    )


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("info qt-144", "Unknown code"),
        ("info missing.toml", "Cannot read missing.toml"),
        ("info --hx a.mtx", "both --hx and --hz"),
        ("circuit --code qt-60-2-8", "needs its strength p"),
        ("circuit --code qt-60-2-8 --p 0.1 0.2 --out c.stim", "--out-dir"),
        ("collect --p 0.1", "needs codes or circuits"),
        ("collect --codes qt-60-2-8 --p 2", "from 0 to 0.5"),
        ("collect --codes qt-60-2-8 --p 0.1 --decoders qtanner-windw", "Did you mean 'qtanner-window'"),
        ("collect --codes qt-60-2-8 --p 0.1 --decoders qtanner-window:windw=2", "Did you mean 'window'"),
        ("collect --codes qt-60-2-8 --p 0.1 --out .", "directory"),
        ("plot s.csv --out p.gif", ".png"),
        ("search --group C0 --out s", "from 1 to 30,000"),
        ("single-shot --code qt-60-2-8 --decoders qtanner-full --out s", "not a per-round decoder"),
    ],
)
def test_errors_are_one_line(qtanner, command, message):
    assert message in qtanner(command, 2).splitlines()[-1]
