"""Programs from the command line."""

from pathlib import Path

import pytest
import stim

import qtanner_sinter as qt

END = "M 0\nOBSERVABLE_INCLUDE(0) rec[-1]\n"
FILES = {
    "once.stim": "R 0 1\nTICK\nCX 1 0\nTICK\n" + END,
    "idle.stim": "R 0\nREPEAT 4 {\nTICK\n}\n" + END,
    "bad.stim": "# A comment.\nR 0\nTICK\nS 0\n" + END,
    "instant.stim": "R 0\n" + END,
    "forgets.stim": "R 0\nREPEAT 4 {\nR 0\nTICK\n}\n" + END,
    "twice.stim": "R 0 1\n" + "REPEAT 2 {\nTICK\nCX 1 0\n}\n" * 2 + END,
    "even.stim": "R 0\nRX 1\nREPEAT 2 {\nTICK\nCX 1 0\n}\n" + END,
    "endless.stim": "R 0\nREPEAT 900000000 {\nTICK\n}\n" + END,
    "physical.stim": "R 0\nX_ERROR(0.1) 0\n" + END + "DETECTOR rec[-1]\n",
    "empty.stim": "",
}


@pytest.fixture(autouse=True)
def files(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)


@pytest.mark.slow
def test_a_sweep_is_exported_collected_estimated_and_plotted(qtanner):
    assert stim.Circuit(qtanner("circuit surface-3 --program once.stim --p 0.01")) == stim.Circuit(
        str(qt.logical_circuit("surface-3", FILES["once.stim"], p=0.01))
    )
    sweep = "surface-3 --program once.stim,chain:blocks=3,layers=4 --rounds-per-gate 1,d --p 0.003"
    names = qtanner(f"circuit {sweep} --basis both --out-dir made").split()
    assert len(names) == 6 and sum("program=once," in name for name in names) == 2
    table = qtanner(f"collect {sweep} --decoders pymatching --max-shots 500 --workers 1 --seed 1 --out stats.csv")
    assert "per gate" in table and "Try" not in table
    assert table.index("once.stim") < table.index("chain:blocks=3,layers=4") and table.count("e-0") >= 12
    one = "surface-2 --program once.stim --p 0.01 --decoders vacuous"
    assert "per gate" in qtanner(f"estimate {one} --decodes 500 --workers 1 --seed 1 --out rates.json")
    qtanner("plot stats.csv rates.json --x rounds-per-gate --where program=once.stim --out a.svg --table a.md")
    saved = Path("a.md").read_text()
    assert saved.startswith("program once.stim, Z basis, 1 gate,") and saved.count("| surface-") == 3
    assert "per transversal gate" in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--program missing.stim", "Cannot read missing.stim"),
        ("--program bel", "Did you mean 'bell'?"),
        ("--program random:block=3", "Did you mean 'blocks'?"),
        ("--program random:6", "as in random:blocks=6,seed=2"),
        ("--program chain:blocks=1", "blocks of chain must be a whole number from 2"),
        ("--program bell:layers=2", "leave it out"),
        ("--program random:blocks=1000,layers=1M", "fewer blocks or layers"),
        ("--program bad.stim", "bad.stim: Line 4"),
        ("--program empty.stim", "no OBSERVABLE_INCLUDE"),
        ("--program instant.stim", "Add a TICK"),
        ("--program endless.stim", "Repeat it less often"),
        ("--program physical.stim", "--circuits"),
        ("--program bell --rounds 5", "--rounds-per-gate"),
        ("--program bell --overlap", "Leave overlap out"),
        ("--program once.stim --basis X", "says its own bases"),
        ("--program bell --rounds-per-gate 0", "from 1 to 1,000"),
        ("--program idle.stim --rounds-per-gate 2", "has no gate"),
        ("--rounds-per-gate 2", "needs a program"),
        ("--program bell --rounds sustained", "does not repeat"),
        ("--program once.stim --rounds sustained", "has no REPEAT"),
        ("--program twice.stim --rounds sustained", "2 REPEATs"),
        ("--program forgets.stim --rounds sustained", "would hide their failures"),
        ("--program even.stim --rounds sustained", "any count must work. With 1,"),
        ("--program teleport --rounds sustained --decoders full", "per-round decoder"),
    ],
)
def test_bad_input_is_refused_with_its_fix(qtanner, flags, message):
    assert message in qtanner(f"collect surface-3 --p 0.001 {flags}", status=2)


def test_a_program_needs_a_code_and_is_not_written_over(qtanner):
    assert "needs a code" in qtanner("collect --program bell --p 0.001", status=2)
    assert "also an input" in qtanner("circuit surface-3 --p 0.001 --program once.stim --out once.stim", status=2)
