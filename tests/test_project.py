"""The promises of the README, the exports and the layout."""

import argparse
import ast
import graphlib
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main, make_parser
from qtanner_sinter.studies.store.stats_files import read_stats

ROOT = Path(__file__).parents[1]
UNRUN = ("architecture", "tutorial", "cli")  # The first two have their own tests, and --help exits.
LAYERS = ["basics", "codes", "circuits", "dem", "decoders", "studies", "cli"]


@pytest.fixture
def on_path(monkeypatch):
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


@pytest.fixture
def run_script(on_path, tmp_path, monkeypatch):
    """Our own commands run in this process, unless the script needs more of the shell than its words."""
    monkeypatch.chdir(tmp_path)

    def run(script):
        lines = script.replace("\\\n", "").splitlines() if not re.search(r"[$|<>;*&]", script) else [script]
        for line in lines:
            if line.startswith("qtanner ") and "\n" not in line:
                assert main(shlex.split(line, comments=True)[1:]) == 0, line
            else:
                subprocess.run(["sh", "-ec", line], check=True)

    return run


def imported_names(path):
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import"
            yield node.module


def test_imports_point_one_way_and_never_at_the_package_itself():
    package = ROOT / "qtanner_sinter"
    assert {path.relative_to(package).parts[0] for path in package.rglob("*.py")} == {
        *LAYERS,
        "__init__.py",
        "__main__.py",
    }
    for index, layer in enumerate(LAYERS):
        for path in (package / layer).rglob("*.py"):
            ours = [name.split(".") for name in imported_names(path) if name.split(".")[0] == "qtanner_sinter"]
            assert {".".join(parts[1:2]) for parts in ours} <= set(LAYERS[: index + 1]), path


def test_no_import_is_circular_and_no_module_takes_anothers_private_names():
    paths = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): path for path in ROOT.glob("qtanner_sinter/*/**/*.py")
    }
    imports, private, used = {}, {}, {}
    for module, path in paths.items():
        nodes = list(ast.walk(ast.parse(path.read_text())))
        taken = [(node.module, one.name) for node in nodes if isinstance(node, ast.ImportFrom) for one in node.names]
        imports[module] = {name for home, one in taken for name in (home, f"{home}.{one}") if name in paths}
        private[module] = {node.name for node in nodes if isinstance(node, (ast.FunctionDef, ast.ClassDef))}
        for node in (node for node in nodes if isinstance(getattr(node, "ctx", None), ast.Store)):
            private[module].add(getattr(node, "id", None) or getattr(node, "attr", ""))
        # A class may use what it inherits.
        reached = (node for node in nodes if isinstance(node, ast.Attribute))
        names = {node.attr for node in reached if ast.unparse(node.value) not in ("self", "super()")}
        used[module] = names | {one for _, one in taken}
    graphlib.TopologicalSorter(imports).prepare()
    ours = {name for names in private.values() for name in names if re.match("_[^_]", name)} - {"_replace", "_make"}
    assert [(module, name) for module in paths for name in used[module] & ours - private[module]] == []


def test_the_references_are_complete():
    api, cli = ((ROOT / "docs" / name).read_text() for name in ("api.md", "cli.md"))
    assert [name for name in qt.__all__ if f"`{name}" not in api and getattr(qt, name)] == []
    commands = next(action for action in make_parser()._actions if isinstance(action, argparse._SubParsersAction))
    flags = {
        action.option_strings[0]
        for parser in commands.choices.values()
        for action in parser._actions
        if action.option_strings
    }
    assert [flag for flag in flags - {"-h"} if not re.search(rf"{flag}\b", cli)] == []


@pytest.mark.usefixtures("on_path")
def test_exported_circuits_are_current(tmp_path):
    subprocess.run(["sh", ROOT / "circuits" / "regenerate.sh", tmp_path], check=True, capture_output=True)
    fresh, kept = (
        {path.name: path.read_text() for path in folder.glob("*.stim")} for folder in (tmp_path, ROOT / "circuits")
    )
    assert fresh and fresh == kept, "run `make circuits`"


@pytest.mark.slow
def test_readme_examples_run(run_script, tmp_path):
    blocks = re.findall(r"```(python|sh)\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    blocks = [(language, text) for language, text in blocks if "make " not in text]
    for language, text in blocks:
        if language == "python":
            (tmp_path / "example").write_text(text)
            subprocess.run([sys.executable, "example"], check=True)
        else:
            run_script(re.sub(r"(--max[-_]shots) \S+", r"\1 16", text))
    assert len(blocks) >= 3 and read_stats(tmp_path / "stats.csv")


@pytest.mark.slow
@pytest.mark.parametrize("page", [page.name for page in sorted(ROOT.glob("docs/*.md")) if page.stem not in UNRUN])
def test_the_manuals_examples_run(page, run_script):
    """With less work than they ask for."""
    blocks, names = re.findall(r"```(python|sh)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL), {}
    for language, text in [("python", "import numpy as np, stim, qtanner_sinter as qt"), *blocks]:
        text = re.sub(
            r"(--max-shots |max_shots=)\w+", r"\g<1>300", re.sub(r"(--seconds |seconds=)\d+", r"\g<1>0.5", text)
        )
        exec(text, names) if language == "python" else run_script(text)
    assert blocks


@pytest.mark.slow
def test_the_tutorial_runs(run_script, tmp_path, capfd):
    for script in re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "tutorial.md").read_text(), re.DOTALL):
        run_script(script)
    assert "four-class" in capfd.readouterr().out and len(read_stats(tmp_path / "stats.csv")) == 6
    assert (tmp_path / "rates.pdf").read_bytes().startswith(b"%PDF") and "tabular" in (
        tmp_path / "rates.tex"
    ).read_text()


@pytest.mark.usefixtures("on_path")
@pytest.mark.parametrize("path", sorted((ROOT / "notebooks").glob("*.ipynb")), ids=lambda path: path.stem)
@pytest.mark.slow
def test_notebooks_run(path, tmp_path, monkeypatch):
    monkeypatch.setenv("QTANNER_SHOTS", "30")
    notebook = nbformat.read(path, as_version=4)

    def figures():
        return sum(
            "image/png" in output.get("data", {}) for cell in notebook.cells for output in cell.get("outputs", ())
        )

    saved = figures()
    if not path.name.startswith("1-"):  # The first shows that workers can be spawned from a notebook.
        notebook.cells.insert(0, nbformat.v4.new_code_cell(f"%run {ROOT}/tests/forked_workers.py\nfork_workers()"))
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert figures() == saved > 0
