from pathlib import Path

import pytest

from qtanner_sinter.studies.methods.rare.store import read_estimates

RANK = "rank surface-3 surface-5 --p 1e-3 --rounds 2 --decoder pymatching --workers 1 --target 1e-9 --out rates.json"


@pytest.mark.slow
def test_it_ranks_under_each_noise_saves_and_resumes(qtanner):
    command = f"{RANK} --noise uniform custom:idle=0 --decodes 20k --sort qubits"
    first = qtanner(f"{command} --seed 1 --table ranking.md --plot ranking.png")
    rows = [line.split()[:2] for line in first.splitlines() if line[:1].isdigit()]
    assert rows == [["2", "surface-3"], ["1", "surface-5"]] * 2
    assert first.count("Family surface, extrapolated") == Path("ranking.md").read_text().count("| row |") == 2
    assert Path("ranking.png").stat().st_size and len(read_estimates("rates.json")) == 8
    assert qtanner(command) == first  # Without the seed, only the file can make it repeat.


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--plot ranking.txt", ".png"), ("--table ranking.txt", ".csv"), ("--codes a.stim", "qtanner estimate")],
)
def test_bad_flags_are_refused_before_any_work(qtanner, flags, message):
    assert message in qtanner(f"{RANK} {flags}", status=2) and not Path("rates.json").exists()
