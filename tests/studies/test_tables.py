import csv
import re

import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.show.results import Results
from qtanner_sinter.studies.show.table import table_of
from qtanner_sinter.studies.store.footprint import Footprint
from tests.helpers import point
from tests.studies.rows import estimate

COUNTED = point(1e-3, 1e-4, shots=10**9).with_edits(custom_counts=Footprint(199, 50).as_counts())
EXTRAPOLATED = estimate(1e-4, 1.5e-11, low=0.0, high=3e-8, method="spectrum")


def cells(rows, **options):
    header, *lines = table_of(rows, **options).rows
    return [dict(zip(header, line, strict=True)) for line in lines]


def saved(rows, path, **options):
    qt.save_table(rows, path, **options)
    return list(csv.DictReader(path.read_text().splitlines())) if path.suffix == ".csv" else path.read_text()


def test_a_table_gives_the_sizes_and_the_rate_of_a_logical_qubit(tmp_path):
    sizes = {"n": "100", "k": "3", "qubits": "199"}
    assert cells([COUNTED])[0].items() > (sizes | {"per round / k": "1.0e-04"}).items()
    assert saved([COUNTED], tmp_path / "t.csv")[0].items() > sizes.items()


def test_every_form_of_table_takes_a_unit(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{COUNTED.to_csv_line()}\n")
    for name, rate in (("t.md", r"1.00e-05 \["), ("t.tex", r"$1.00\times10^{-5}$ {[}"), ("t.csv", "qubit-step,1.00")):
        assert main(["plot", "s.csv", "--per", "qubit-step", "--table", name]) == 0
        assert rate in (text := (tmp_path / name).read_text()) and "per shot" not in text
    assert not capsys.readouterr().err
    assert main(["plot", "s.csv", "--per", "second", "--table", "t.md"]) == 2
    assert "needs rows of a device" in capsys.readouterr().err


@pytest.mark.parametrize("per", [None, "qubit-round"])
def test_an_extrapolation_is_called_one_in_every_table(tmp_path, per):
    (row,) = saved([EXTRAPOLATED], tmp_path / "t.csv", per=per)
    assert (row["kind"], row["shots"], row["errors"], row["per_shot_low"]) == ("extrapolated", "", "", "0.0")
    texts = [saved([EXTRAPOLATED], tmp_path / name, per=per) for name in ("t.md", "t.tex")]
    for text in (*texts, str(Results([EXTRAPOLATED], per)), str(row)):
        assert "extrapolated" in text and "range" in text and not re.search("(?i)estimate|interval|99.5|~", text)


def test_each_kind_of_rate_has_its_own_form():
    rows = cells([COUNTED, estimate(1e-4, 3e-11), EXTRAPOLATED], per="qubit-round")
    assert [(row["kind"], row["per round / k"]) for row in rows] == [
        ("sampled", "1.00e-04 [1.0e-04, 1.0e-04]"),
        ("estimated", "~2.0e-12 [1.0e-12, 4.0e-12]"),
        ("extrapolated", "ca. 1.0e-12 [0, 2.0e-09]"),
    ]


@pytest.mark.parametrize("method", ["splitting", "spectrum"])
def test_a_rate_that_was_not_found_is_never_0(tmp_path, method):
    unknown = estimate(1e-4, 0.0, high=1e-3, method=method, reason="too few")
    assert cells([unknown])[0]["per round / k"] == "< 6.7e-05"
    assert saved([unknown], tmp_path / "t.csv")[0]["per_shot"] == ""
