"""What the engine gives each kind of study."""

import dataclasses
import itertools
import multiprocessing
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import distributed
import pytest

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.experiment import OPTIONS
from qtanner_sinter.studies.run import engine
from qtanner_sinter.studies.show.results import Results
from tests.helpers import generated, row
from tests.studies.rows import COINS
from tests.studies.test_cluster import LOOPBACK

MEMORY = {"codes": "surface-3", "p": 0.004, "rounds": 3, "decoders": "pymatching"}
LOSSY = qt.Device(two_qubit=0.01, loss=0.01, seconds={"measurement": 1e-3})
ENDLESS = 10**9
LOCAL_CODES = {"local_a": "shortened-hamming(6)", "local_b": "11"}


def counts(options, limit, **where):
    stats = qt.collect(qt.Study(**options, max_errors=limit or ENDLESS, max_shots=ENDLESS), **where)
    return [(stat.shots, stat.errors) for stat in stats]


def estimates(method):
    def run(options, limit, **where):
        options = (
            options | {"p": 5e-4}
            if method == "auto" and "codes" in options and "rounds" in options and "p" in options
            else options
        )
        return list(qt.estimate_rates(qt.Study(**options), method=method, decodes=limit and 40 * limit, **where))

    return run


def budgets(options, limit, **where):
    study = qt.Study(**options, max_errors=limit or ENDLESS, max_shots=ENDLESS)
    return str(qt.error_budgets(study, **where))


def sustained(options, limit, **where):
    options = {key: value for key, value in options.items() if key not in ("codes", "rounds")}
    return qt.sustained_rate("surface-3", **options, max_errors=limit or ENDLESS, max_shots=ENDLESS, **where)


def ranking(options, limit, **where):
    return qt.rank_codes(
        **options | {"codes": ["surface-2", "surface-3"]}, decodes=limit and 10 * limit, **where
    ).numbers()


def cost(options, limit, **where):
    options = {key: options[key] for key in ("codes", "p", "seconds") if key in options}
    return qt.workload_cost(
        **options, logical_qubits=3, measurements=5, decodes=limit and 20 * limit, **where
    ).numbers()


def search(function, candidates, **settings):
    def run(options, limit, *, out, **where):
        sizes = {"candidates": candidates if limit else ENDLESS, "seconds": options.get("seconds")}
        paths = function(group="C3", out=out, **LOCAL_CODES, **sizes, **settings, **where)
        return [path.read_text() for path in paths]

    return run


KINDS = {
    "count": counts,
    "sustained": sustained,
    "auto": estimates("auto"),
    "floor": estimates("floor"),
    "splitting": estimates("splitting"),
    "spectrum": estimates("spectrum"),
    "budget": budgets,
    "ranking": ranking,
    "cost": cost,
    "search by distance": search(qt.search_codes, 100, distance_trials=100),
    "search by score": search(qt.search_single_shot_codes, 18, p=0.02),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def run(kind, folder, limit=100, *, progress=None, options=MEMORY, **where):
    out = folder / ("out" if "search" in kind else "out.csv" if kind in ("count", "sustained") else "out.json")
    return KINDS[kind](options, limit, out=out, seed=1, progress=progress, **where)


@pytest.fixture(scope="module")
def client():
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **LOOPBACK) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


@every_kind
@pytest.mark.slow
def test_it_uses_every_worker_shows_progress_and_resumes_a_kill_to_the_same_result(kind, tmp_path, monkeypatch, client):
    """A kill leaves the files as they are, so copies of those stand for kills."""
    monkeypatch.setattr(engine, "MOST_SECONDS", 0)
    copies, workers = [], set()

    def copy(_):
        workers.update(multiprocessing.active_children())
        copies.append(shutil.copytree(tmp_path / "whole", tmp_path / str(len(copies))))

    whole = run(kind, tmp_path / "whole", progress=copy, workers=2)
    states = {tuple(path.read_text() for path in sorted(one.rglob("*.*")) if path.is_file()): one for one in copies}
    killed = list(states.values())[1:]
    assert whole and len(workers) == 2 and len(killed) >= 2
    for folder, where in (killed[len(killed) // 3], {"workers": 1}), (killed[2 * len(killed) // 3], {"client": client}):
        assert run(kind, folder, **where) == whole


@every_kind
@pytest.mark.slow
def test_seconds_alone_end_it(kind, tmp_path):
    assert run(kind, tmp_path, None, options=MEMORY | {"seconds": 0.2}, workers=1)


EXPERIMENTS = {
    "program": {"codes": "surface-2", "program": "alternating", "p": 0.004},
    "surgery": {"circuits": qt.surgery_circuit("surface-2", "Z0", rounds=2, p=0.004)},
    "own circuit": {"circuits": generated("repetition_code:memory", p=0.03, distance=3)},
    "function": {"circuits": lambda rounds: generated("repetition_code:memory", 0.03, rounds=rounds), "rounds": 2},
    "loss": {"codes": "surface-2", "rounds": 2, "noise": LOSSY, "basis": "Z"},
}
PAIRS = [*itertools.product(["count", "auto", "spectrum", "budget"], EXPERIMENTS)]
PAIRS += itertools.product(["sustained", "ranking"], ["program", "loss"])


@pytest.mark.parametrize(("kind", "experiment"), PAIRS)
@pytest.mark.slow
def test_it_takes_any_experiment(kind, experiment, tmp_path, monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", engine.ThreadRunner)
    found = run(kind, tmp_path, 20, options=EXPERIMENTS[experiment] | {"decoders": "window"})
    rate = {
        "count": lambda: found[0][1],
        "budget": lambda: int(re.search(r"(\d+) errors", found)[1]),
        "sustained": lambda: found.best,
        "ranking": lambda: found[1][found[0].index("rate_low")],
    }.get(kind, lambda: found[0].low)()
    assert rate > 0


def test_each_option_is_a_key_a_keyword_and_a_flag(capsys):
    assert OPTIONS.keys() <= {field.name for field in dataclasses.fields(qt.Study)}
    assert all(f"{name}: " in qt.Study.__doc__ for name in OPTIONS)
    for command in "circuit", "collect", "estimate", "budget", "rank":
        with pytest.raises(SystemExit):
            main([command, "--help"])
        text = capsys.readouterr().out
        assert all(f"--{name.replace('_', '-')}" in text for name in OPTIONS if command != "rank" or "_" not in name)


def wide_results():
    settings = itertools.product(["a code with a long name, such as users give" * 2, "b"], "XZ", (1e-3, 2e-3))
    return Results(
        row(3, 10**7, decoder=decoder, code=code, basis=basis, p=p, n=100, k=4, rounds=12, noise="si1000")
        for code, basis, p in settings
        for decoder in ("qtanner-window:commit=2,window=5,effort=thorough", "qtanner-single-shot")
    )


def test_a_wide_table_fits_a_terminal_and_loses_no_row():
    text = str(wide_results())
    assert max(map(len, text.splitlines())) <= 100 and text.count("si1000") == text.count("Try more rounds") == 1
    assert len(re.findall(r"e-0\d \[", text)) == 24  # With the sums of the two bases.


def test_a_latex_table_holds_no_constant_column_and_no_advice(tmp_path):
    wide_results().save(tmp_path / "table.tex")
    text = (tmp_path / "table.tex").read_text()
    assert "Try" not in text and "si1000" in text.partition("tabular")[0]
    for body in re.findall(r"(?s)\\hline\n[^\n]*\n\\hline\n(.*?)\\hline", text):
        columns = zip(*(line.split(" & ") for line in body.splitlines()), strict=True)
        assert all(len(set(column)) > 1 or "times10" in column[0] for column in columns)
    if shutil.which("pdflatex"):
        document = r"\documentclass{article}\begin{document}\input{table}\end{document}"
        subprocess.run(["pdflatex", "-halt-on-error", document], cwd=tmp_path, check=True, capture_output=True)


def test_a_table_says_how_long_a_devices_round_takes():
    study = qt.Study(
        codes="surface-2",
        rounds=50,
        noise=dataclasses.replace(LOSSY, loss=0),
        basis="Z",
        decoders="window",
        max_shots=10,
    )
    # Its 50 rounds and its readout each have a measurement, and nothing else takes any time.
    assert "a round takes 1.02 ms" in " ".join(str(qt.collect(study, workers=1)).split())


def test_a_figure_has_a_title_in_words_and_names_its_only_curve():
    rows = [row(3, 100, decoder="qtanner-window", code="c", p=p, k=1, rounds=12, basis="Z") for p in (0.01, 0.02)]
    (axes,) = Results(rows).plot().axes
    assert axes.get_title().startswith("c, Z basis, qtanner-window, 12 rounds") and "understate" in axes.get_title()
    assert [text.get_text() for text in axes.get_legend().texts][:2] == ["c", "break-even (k=1)"]


def test_the_architectures_example_is_a_study(tmp_path, monkeypatch):
    text = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text()
    monkeypatch.setitem(sys.modules, "example", example := types.ModuleType("example"))
    monkeypatch.setattr(engine, "WorkerPool", engine.ThreadRunner)
    exec(re.search(r"(?s)```python\n(.*?)```", text)[1], vars(example))
    for shots in 512, 4096:
        found = example.count_events(
            qt.Study(circuits=COINS, decoders="vacuous", max_shots=shots), out=tmp_path / "e.json", seed=1
        )
    assert found.numbers()[1][1] == pytest.approx(0.1 + 0.3 + 0.5, abs=0.04) and "events a shot" in str(found)
