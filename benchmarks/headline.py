"""The README's table: each decoder's rate in a long memory, and its speed, on the catalog's qt-144-12-11."""

import argparse

import qtanner_sinter as qt
from benchmarks import decoders, harness
from benchmarks.peers import BASELINE
from qtanner_sinter.studies.analyse.rates import error_rate

CODE, P = "qt-144-12-11", 0.001
# The whole-history decoders cannot keep an endless memory, and fail too seldom for a quick count.
LONG = {"qtanner-single-shot": 200, "qtanner-two-shot": 60, "qtanner-window": 20}
ROUNDS = 400


def table(options: argparse.Namespace) -> list[list[object]]:
    circuits = {
        name: qt.memory_circuit(CODE, rounds=12, p=P, detectors="both" if "correlated" in name else "observables")
        for name in (BASELINE, *LONG, "qtanner-full", "qtanner-correlated")
    }
    baseline, *ours = harness.in_fresh_process(decoders.race, circuits, options.seconds)
    rows: list[list[object]] = [["decoder", "rounds", "failures / shots", "rate a round", "speed"]]
    for result in ours:
        name = result["name"]
        rows.append([name, "", "", "", f"{baseline['seconds'] / result['seconds']:.0f}×"])
        if name in LONG:
            study = qt.Study(codes=CODE, p=P, rounds=ROUNDS, decoders=name, max_shots=20_000, max_errors=LONG[name])
            (stat,) = qt.collect(study, seed=options.seed)
            fit = error_rate(stat, "round")
            rows[-1][1:4] = (
                ROUNDS,
                f"{stat.errors} / {stat.shots:,}",
                f"{fit.best:.1e} ({fit.low:.1e} to {fit.high:.1e})",
            )
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=20, help="of timing, for each decoder")
    harness.run_parts(parser, {"table": (table, f"{CODE}, uniform noise at p = {P}")}, "headline.md")


if __name__ == "__main__":
    main()
