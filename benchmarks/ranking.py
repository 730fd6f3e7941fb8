"""The catalog and the surface codes, ranked at p = 0.001."""

import argparse

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.cli.common import Progress
from qtanner_sinter.studies.show.table import write_range

MAX_QUBITS, P, TARGETS = 600, 1e-3, (1e-9, 1e-12)


def catalog(options: argparse.Namespace) -> list[list[object]]:
    """Its plot, its numbers and its notes are saved beside the file that it resumes from."""
    with Progress() as progress:
        settings = {"max_qubits": MAX_QUBITS, "p": P, "target": TARGETS[0], "total_seconds": options.total_seconds}
        where = {"out": options.out / "ranking.json", "progress": progress, "seed": options.seed}
        ranking = qt.rank_codes(options.codes, **settings, **where)
    for ending in ("png", "csv", "md"):
        ranking.save(options.out / f"ranking.{ending}")
    header = ["code", "circuit", "qubits / k", "rate [range]", *(f"meets {target:g}" for target in TARGETS)]
    rows: list[list[object]] = [header]  # type: ignore[list-item]
    for entry in ranking.entries:
        rows.append([entry.code, entry.circuit + " (?)" * bool(entry.close_rivals), f"{entry.qubits_per_logical:.1f}"])
        rows[-1] += [write_range(entry.rate), *map(entry.meets, TARGETS)]
    return rows


PARTS = {
    "catalog": harness.Part(
        catalog, "X plus Z failures a time step, divided by k: qtanner-full, uniform noise at p = 0.001", ["full"]
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--total-seconds", type=float, default=1800)
    parser.add_argument("--codes", nargs="+", help="in place of the catalog")
    harness.run_parts(parser, PARTS, "ranking")


if __name__ == "__main__":
    main()
