"""The README's table: each decoder's rate in a long memory, and its speed, on the catalog's qt-144-12-11."""

import argparse

import qtanner_sinter as qt
from benchmarks import decoders, harness
from benchmarks.peers import BASELINE
from qtanner_sinter.studies.analyse.points import SHORT_RUN
from qtanner_sinter.studies.analyse.rates import error_rate

CODE, P = "qt-144-12-11", 0.001
QUESTIONS = {
    "qtanner-single-shot": "How long does a single-shot memory last?",
    "qtanner-two-shot": "What does one bit of memory a check buy?",
    "qtanner-window": "How well can a machine do, in bounded delay?",
    "qtanner-full": "How good is this code or circuit?",
    "qtanner-correlated": "What is the lowest rate that we can reach?",
}
# The failures that are enough. The whole-history decoders cannot keep an endless memory.
LONG = {"qtanner-single-shot": 200, "qtanner-two-shot": 100, "qtanner-window": 20}


def table(options: argparse.Namespace) -> list[list[object]]:
    circuits = {
        name: qt.memory_circuit(CODE, rounds=12, p=P, detectors="both" if "correlated" in name else "observables")
        for name in (BASELINE, *QUESTIONS)
    }
    rows: list[list[object]] = [["your question", "decoder", "failures / shots", "failures a round", "speed"]]
    for result in harness.in_fresh_process(decoders.race, circuits, options.seconds, options.seed)[1:]:
        name, cells = result["name"], ["", "it needs the last round first"]
        if name in LONG:
            limits = {"max_shots": options.shots, "max_errors": LONG[name]}
            (stat,) = qt.collect(
                qt.Study(codes=CODE, p=P, rounds=SHORT_RUN, decoders=name, **limits), seed=options.seed
            )
            cells = [harness.write_counts(stat.errors, stat.shots), harness.write_rate(error_rate(stat, "round"))]
        rows.append([QUESTIONS[name], f"`{name}`", *cells, decoders.write_speed(result["speed"])])
    return rows


_TITLE = f"{CODE} at p = {P}: failures in {SHORT_RUN:,} rounds, and speed over 12 as a multiple of {BASELINE}'s"
PARTS = {"table": harness.Part(table, _TITLE, list(QUESTIONS))}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=10, help="of timing, for each decoder")
    parser.add_argument("--shots", type=int, default=10_000, help="at most, for each rate")
    harness.run_parts(parser, PARTS, "headline")


if __name__ == "__main__":
    main()
