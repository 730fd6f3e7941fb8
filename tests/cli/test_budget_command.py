import csv
import json
from pathlib import Path

import pytest
import stim

from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.studies.methods.budget.run import error_budget
from qtanner_sinter.studies.run import engine

TAG = r"=$\B{a}_<b>|%$"  # As Stim escapes it: \B is a backslash.
CIRCUIT = f"X_ERROR[{TAG}](0.1) 0\nX_ERROR[move](0.05) 0\nM(0.05) 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
NAME = TAG.replace(r"\B", "\\")


@pytest.fixture(autouse=True)
def without_processes(monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", ThreadRunner)


def test_the_command_gives_what_python_does(qtanner):
    Path("mine.stim").write_text(CIRCUIT)
    output = qtanner("budget mine.stim --decoders vacuous --seed 1 --workers 1 --out b.json --table b.csv")
    budget = error_budget("mine.stim", "vacuous", seed=1, workers=1)
    assert output == f"{budget}\n\n" and NAME in output
    stored = json.loads(Path("b.json").read_text())
    (entry,) = stored["budgets"]
    assert (stored["kind"], stored["format"], entry["errors"], entry["seed"]) == ("budgets", 2, budget.errors, 1)
    assert {kind["name"]: kind["sensitivity"] for kind in entry["kinds"]} == {
        kind: vars(fit) for kind, fit in budget.sensitivities.items()
    }
    rows = {row["name"]: row for row in csv.DictReader(Path("b.csv").read_text().splitlines())}
    assert float(rows[f"'{NAME}"]["share_low"]) == budget.shares[NAME].low


def test_a_tag_stays_text(tmp_path):
    budget = error_budget(stim.Circuit(CIRCUIT), "vacuous", seed=1, workers=1)
    for ending, expected in (
        ("md", r"=\$\\{a}\_\<b\>\|%\$"),
        ("tex", r"=\$\textbackslash{}\{a\}\_"),
        ("svg", "_&lt;b&gt;"),
    ):
        budget.save(tmp_path / f"b.{ending}")
        assert expected in (tmp_path / f"b.{ending}").read_text()
    assert [bar.get_height() for bar in budget.plot().axes[0].patches] == [
        fit.best for fit in budget.sensitivities.values()
    ]


def test_codes_programs_and_a_studys_limits(qtanner):
    Path("study.toml").write_text(
        'codes = "surface-3"\np = 0.01\nrounds = 2\ndecoders = "pymatching"\nmax_errors = 100'
    )
    qtanner("budget --study study.toml --basis both --workers 1 --seed 1 --out b.json")
    entries = json.loads(Path("b.json").read_text())["budgets"]
    assert [(one["metadata"]["basis"], one["errors"] // 100) for one in entries] == [("X", 1), ("Z", 1)]
    output = qtanner(
        "budget surface-3 --program bell --p 1e-7 --decoders vacuous --max-shots 50 --workers 1 --out c.json"
    )
    assert "too few for a budget" in output
    assert json.loads(Path("c.json").read_text())["budgets"][0]["total"]["best"] is None


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--p 0.01 --rounds sustained", "fixed length"),
        ("--noise none", "no noise"),
        ("--p 0.01 --out b.csv", "name a .json"),
        ("--p 0.01 --plot b.gif", "must end in one of"),
        ("--p 1e-3:1e-2:13 --rounds 1 --plot b.png", "up to 12"),
    ],
)
def test_refusals_come_before_the_work(qtanner, flags, message):
    assert message in qtanner(f"budget surface-3 --workers 1 {flags}", 2)
    assert "setting up" not in qtanner.errors
