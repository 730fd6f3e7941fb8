"""Decoding both sectors, and the paper's decoders."""

import argparse

import qtanner_sinter as qt
from benchmarks import harness, races
from benchmarks.races import Race

PAPERS = [f"qtanner-{name}" for name in ("parallel", "sequential", "potential", "hybrid", "hybrid:noisy=potential")]


def sectors(options: argparse.Namespace) -> list[list[object]]:
    circuits = {
        "gross code, overlapping, p = 0.004": qt.memory_circuit("gross", rounds=12, p=0.004, overlap=True),
        "qt-144-12-11, p = 0.0025": qt.memory_circuit("qt-144-12-11", rounds=12, p=0.0025),
    }
    decoders = ["qtanner-full", "qtanner-correlated"]
    return races.table([Race(*case, decoders, options.seconds) for case in circuits.items()], options.seed)


def paper(options: argparse.Namespace) -> list[list[object]]:
    def race(noise: str, p: float) -> Race:
        circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=p, noise=noise, detectors="observables")
        return Race(f"{noise}, p = {p}", circuit, PAPERS, options.seconds / 5, harness.BATCH)

    return races.table([race("phenomenological", 0.003), race("uniform", 3e-4)], options.seed)


PARTS = {
    "sectors": harness.Part(sectors, "Z memories of 12 rounds", ["full", "correlated"]),
    "paper": harness.Part(paper, "qt-432-20-22, 12 rounds", PAPERS),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=120, help="for sectors; the others take a share of that")
    harness.run_parts(parser, PARTS, "features")


if __name__ == "__main__":
    main()
