"""`estimate_rate`'s ranges beside long counts, and how well two seeds agree on a floor. The counts resume."""

import argparse
import statistics
from typing import NamedTuple

import stim

import qtanner_sinter as qt
from benchmarks import harness
from qtanner_sinter.basics.workers import default_workers

SHARE = 1 / 50  # Of a count's time.


class Case(NamedTuple):
    code: str
    extraction: str
    rounds: int
    p: float
    decoder: str = "full"
    basis: str = "Z"

    def circuit(self) -> stim.Circuit:
        settings = {key: getattr(self, key) for key in ("extraction", "rounds", "p", "basis")}
        return qt.memory_circuit(self.code, **settings, detectors="observables")

    def __str__(self) -> str:
        return f"{self.code}, {self.extraction}, {self.rounds} rounds of {self.basis}, p = {self.p:g}, {self.decoder}"


COUNTED = [
    Case("qt-128-6-12", "ancilla", 4, 1.2e-3),
    Case("qt-128-6-12", "morphing", 4, 5e-4, basis="X"),
    Case("qt-144-8-12", "morphing", 4, 1.2e-4),
    Case("qt-144-12-11", "ancilla", 6, 1.1e-3, basis="X"),
    Case("qt-144-12-11", "morphing", 6, 1e-4, "window"),
    Case("qt-144-12-11", "ancilla", 8, 1e-4, "single-shot"),
    Case("bb-144-12-12", "ancilla", 4, 1.3e-3, basis="X"),
    Case("bb-144-12-12", "morphing", 4, 4e-4),
    Case("dihedral-200-10-10", "ancilla", 4, 8e-4),
    Case("qt-216-8-18", "morphing", 4, 6e-4, "two-shot"),
    Case("qt-252-20-12", "morphing", 4, 2e-4, basis="X"),
    Case("qt-288-16-16", "morphing", 4, 1.1e-3, basis="X"),
    Case("qt-288-16-19", "morphing", 6, 2e-4, "single-shot"),
    Case("qt-324-18-18", "morphing", 4, 1.3e-3),
    Case("qt-360-16-22", "morphing", 4, 4e-4, "single-shot"),
    Case("qt-540-28-23", "morphing", 4, 9e-4, "single-shot"),
]
FLOORS = [
    Case("qt-144-12-11", "ancilla", 6, 1e-3),
    Case("bb-144-12-12", "ancilla", 6, 1e-3),
    Case("bb-288-12-18", "morphing", 4, 1e-3),
    Case("qt-288-16-16", "morphing", 4, 1e-3),
    Case("qt-540-28-23", "morphing", 4, 1e-3),
]


def counts(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["case", "failures / shots", "counted", "seconds", "range", "width", "holds"]]
    widths, held = [], 0
    for case in COUNTED:
        limits = {"max_shots": 10**10, "max_errors": options.errors, "seconds": options.count_seconds}
        study = qt.Study(circuits=case.circuit(), decoders=case.decoder, **limits)  # type: ignore[arg-type]
        (stat,) = qt.collect(study, out=options.out / "long-counts.csv", seed=options.seed)
        counted, seconds = stat.errors / stat.shots, SHARE * stat.seconds / default_workers(None)
        rate = qt.estimate_rate(case.circuit(), case.decoder, seconds=seconds, seed=options.seed + 1)
        widths.append(rate.high / rate.low if rate.low else float("inf"))
        held += (holds := rate.low <= counted <= rate.high)
        rows.append([str(case), harness.write_counts(stat.errors, stat.shots), f"{counted:.1e}", f"{seconds:.1f}"])
        rows[-1] += [f"{rate.low:.1e} to {rate.high:.1e}", f"{widths[-1]:,.0f}", "yes" if holds else "**no**"]
    return [*rows, ["**all**", "", "", "", "", f"median {statistics.median(widths):.0f}", f"{held} of {len(COUNTED)}"]]


def floors(options: argparse.Namespace) -> list[list[object]]:
    rows: list[list[object]] = [["case", "shortest logical fault", "floor", "with another seed", "ratio"]]
    for case in FLOORS:
        seeds = options.seed, options.seed + 1
        both = [qt.estimate_rate(case.circuit(), method="floor", seconds=options.seconds, seed=one) for one in seeds]
        rows.append([str(case), min(len(rate.floor.lightest) for rate in both), *map(harness.write_rate, both)])
        rows[-1].append(f"{max(rate.best for rate in both) / min(rate.best for rate in both):.2f}")
    return rows


PARTS = {
    "counts": harness.Part(
        counts,
        "Failures a shot under uniform noise. Each range had a fiftieth of its count's time",
        ["full", "window", "single-shot", "two-shot"],
    ),
    "floors": harness.Part(floors, "Floors a shot under uniform noise", ["full"]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--errors", type=int, default=100, help="of each long count")
    parser.add_argument("--count-seconds", type=float, default=75, help="the most for one")
    parser.add_argument("--seconds", type=float, default=15, help="for each floor")
    harness.run_parts(parser, PARTS, "ranges")


if __name__ == "__main__":
    main()
