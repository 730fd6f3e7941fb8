"""List the parts of every benchmark, or measure those whose data file is missing or out of date."""

import argparse
import itertools
import subprocess
import sys

from benchmarks import data_files, harness, tables
from qtanner_sinter.basics.text import align


def _state(benchmark: str, key: str, part: harness.Part) -> tuple[float, str]:
    """The minutes that it last took, or else none, and whether it is due."""
    file = data_files.FOLDER / f"{benchmark}-{key}.json"
    data = data_files.read(file) if file.exists() else None
    minutes = data["seconds"] / 60 if data else 0
    if data and not data_files.outdated(data):
        return minutes, "current"
    if not all(path.exists() for path in part.needs):
        return minutes, "needs ../shared"
    return minutes, "out of date" if data else "not measured"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--run", action="store_true", help="measure them, and then write the docs' tables")
    options, parts = parser.parse_args(), harness.every_part()
    states = {names: _state(*names, part) for names, part in parts.items()}
    due = {names: minutes for names, (minutes, state) in states.items() if state in ("out of date", "not measured")}
    rows = [[*names, f"{minutes:.1f}", state] for names, (minutes, state) in states.items()]
    print(align([["benchmark", "part", "minutes", "state"], *rows]))
    total = sum(minutes for minutes, _ in states.values())
    print(f"All last took {total:.0f} minutes. {len(due)} are due, which took {sum(due.values()):.0f}.", flush=True)
    if options.run:
        for benchmark, group in itertools.groupby(due, key=lambda names: names[0]):
            command = [sys.executable, "-m", f"benchmarks.{benchmark}", "--parts", *(key for _, key in group)]
            subprocess.run(command, cwd=data_files.ROOT, check=True)
            tables.rewrite()


if __name__ == "__main__":
    main()
