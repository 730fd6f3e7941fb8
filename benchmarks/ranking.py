"""The catalog and its rivals, ranked at p = 0.001 with idle noise and without. A second run adds to the first."""

import argparse
import functools
from pathlib import Path

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.cli.common import Progress
from qtanner_sinter.studies.methods.ranking.entries import summed
from qtanner_sinter.studies.methods.ranking.table import table_of

MAX_QUBITS, P, TARGET = 600, 1e-3, 1e-12
RIVALS = ("bb-144-12-12", "bb-288-12-18", "zsz-150-30-10", "zsz-240-48-12", "surface-11")
BEST_TANNER_CODES = 3


@functools.cache
def _ranking(name: str, codes: tuple[str, ...], seconds: float, seed: int, out: Path, **settings: str) -> qt.Ranking:
    """Its plot, its numbers and its notes are saved beside the report."""
    with Progress() as progress:
        shared = {"max_qubits": MAX_QUBITS, "p": P, "target": TARGET, "seconds": seconds, "seed": seed}
        ranking = qt.rank_codes(codes or None, **shared, **settings, out=out / "ranking.json", progress=progress)
    for ending in ("png", "csv", "md"):
        ranking.save(out / f"ranking-{name}.{ending}")
    return ranking


def _with_idle_noise(options: argparse.Namespace) -> qt.Ranking:
    return _ranking("idle", tuple(options.codes), options.seconds, options.seed, options.out)


def idle(options: argparse.Namespace) -> list[list[str]]:
    """With the rate a round too, to set beside the other table."""
    ranking = _with_idle_noise(options)
    rates = (summed(entry.estimates, "qubit-round").best for entry in ranking.entries)
    column = ["a round", *(f"~{rate:.1e}" if rate else "not known" for rate in rates)]
    return [[*row, cell] for row, cell in zip(table_of(ranking).rows, column, strict=True)]


def no_idle(options: argparse.Namespace) -> list[list[str]]:
    """By round, as published, since a step of waiting now costs nothing."""
    codes = options.codes
    if not codes:
        tanner = [entry.code for entry in _with_idle_noise(options).entries if entry.code.startswith("qt-")]
        codes = [*RIVALS, *tanner[:BEST_TANNER_CODES]]
    settings = {"noise": "custom:idle=0", "per": "qubit-round"}
    return table_of(_ranking("no-idle", tuple(codes), options.seconds, options.seed, options.out, **settings)).rows


_SHARED = "qtanner-full, 12 rounds of Z memory, p = 0.001, target 1e-12"
PARTS = {
    "idle": harness.Part(idle, f"Extrapolated failures a logical qubit and step: uniform noise, {_SHARED}", ["full"]),
    "no-idle": harness.Part(
        no_idle, f"Extrapolated failures a logical qubit and round: no idle noise, {_SHARED}", ["full"]
    ),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=15, help="for each code, after set-up (default: 15)")
    parser.add_argument("--codes", nargs="+", default=[], help="in place of the catalog, and of the rivals")
    harness.run_parts(parser, PARTS, "ranking")


if __name__ == "__main__":
    main()
