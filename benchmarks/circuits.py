"""The catalog's circuits: their sizes and distances."""

import argparse

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import why_not_morphing
from qtanner_sinter.dem.distance import memory_distances


def _bounds(code: qt.Code, trials: int, **design: object) -> str:
    return ", ".join(str(found.upper_bound) for found in memory_distances(code, trials, **design).values())


def _catalog_row(name: str, trials: int) -> list[object]:
    code = qt.load_code(name)
    overlapping = _bounds(code, trials, overlap=True) if code.overlap_schedule else ""
    morphing = "" if why_not_morphing(code) else _bounds(code, trials, extraction="morphing")
    return [name, layers_for(code).depth, _bounds(code, trials), overlapping, morphing]


def catalog_table(options: argparse.Namespace) -> list[list[object]]:
    names = options.codes or [name for name in qt.catalog_names() if int(name.split("-")[1]) <= 650]
    rows = harness.in_processes(_catalog_row, [(name, options.trials) for name in names])
    return [["code", "layers", "with ancillas", "their schedule for overlap", "morphing"], *rows]


PARTS = {
    "catalog": harness.Part(catalog_table, "Upper bounds on the circuit distance of 3 rounds of X and of Z memory", []),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=15_000, help="for each circuit distance")
    parser.add_argument("--codes", nargs="+", help="(default: all of up to 650 qubits)")
    harness.run_parts(parser, PARTS, "circuits")


if __name__ == "__main__":
    main()
