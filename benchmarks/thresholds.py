"""Endless memories against the noise: each decoder's pseudo-threshold, and a family's sustainable threshold."""

import argparse
import dataclasses
from typing import Any

import sinter
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness, sweeps
from qtanner_sinter.studies.analyse.points import SustainedPoint, points_of
from qtanner_sinter.studies.analyse.rates import SUSTAINED
from qtanner_sinter.studies.analyse.thresholds import pseudo_threshold
from qtanner_sinter.studies.single_shot.figures import crossings_by_rounds

DECODERS = {
    "hybrid": (0.0003, 0.0005, 0.001, 0.002),
    "single-shot": (0.0005, 0.001, 0.0015, 0.002, 0.003),
    "two-shot": (0.001, 0.0015, 0.002, 0.003, 0.004),
    "window": (0.002, 0.003, 0.004, 0.005),
}
FAMILY = ["lift-144-8", "lift-288-8", "lift-576-8"]
# For each noise: its strengths, and its time as a multiple of --seconds.
SINGLE_SHOT = {"phenomenological": ((0.028, 0.032, 0.036, 0.04), 4), "uniform": ((0.0018, 0.0022, 0.0026, 0.003), 10)}
# For each noise: the strengths of sustained runs, which settle only well below the crossing, and of short ones.
HYBRID = {
    "phenomenological": ((0.005, 0.0065, 0.008, 0.01), (0.01, 0.0125, 0.014, 0.016)),
    "uniform": ((0.0003, 0.0004, 0.0005), (0.0007, 0.0009, 0.0011, 0.0013)),
}
SHORT = {"rounds": 12, "max_shots": 3000, "max_errors": 3000}
LIMITS = {"max_shots": 1500, "max_errors": 600}
NONE = "none in the data"


def decoders(options: argparse.Namespace) -> harness.Table:
    rows: list[list[object]] = [["decoder", "sustained pseudo-threshold"]]
    stats = []
    for name, p in DECODERS.items():
        study = qt.Study(codes="qt-144-12-11", p=p, rounds=SUSTAINED, decoders=name, max_shots=256, max_errors=50)
        stats += (found := sweeps.collect_for(study, options.seconds, options))
        rows.append([f"`qtanner-{name}`", pseudo_threshold(points_of(found)) or NONE])
    return harness.Table(rows, sweeps.as_records(stats))


def _crossing(stats: list[sinter.TaskStats]) -> object:
    (crossing,) = crossings_by_rounds(stats).values()
    return crossing or NONE


def _highest_with_gain(stats: list[sinter.TaskStats]) -> float | str:
    """The highest p at which the largest code's rate has settled, and its interval lies below each other code's."""
    points = [point for point in points_of(stats) if isinstance(point, SustainedPoint)]
    gains = []
    for p, group in sinter.group_by(points, key=lambda point: point.metadata["p"]).items():
        *smaller, largest = sorted(group, key=lambda point: point.metadata["n"])
        is_least = all(largest.rate("round").high < point.rate("round").low for point in smaller)
        gains += [p] * (len(group) == len(FAMILY) and not largest.caveat and is_least)
    return max(gains, default=NONE)


def single_shot(options: argparse.Namespace) -> harness.Table:
    rows: list[list[object]] = [["noise", "sustained crossing"]]
    records = []
    for noise, (p, share) in SINGLE_SHOT.items():
        study = qt.Study(codes=FAMILY, noise=noise, p=p, rounds=SUSTAINED, decoders="single-shot", **LIMITS)
        stats = sweeps.collect_for(study, share * options.seconds, options)
        rows.append([noise, _crossing(stats)])
        records.append({"title": noise, "stats": sweeps.as_records(stats)})
    return harness.Table(rows, records)


def hybrid(options: argparse.Namespace) -> harness.Table:
    rows: list[list[object]] = [["noise", "largest is clearly best at", "12-round crossing of the two largest"]]
    records = []
    for noise, (weak, strong) in HYBRID.items():
        study = qt.Study(codes=FAMILY, noise=noise, p=weak, rounds=SUSTAINED, decoders="hybrid", **LIMITS)
        long = sweeps.collect_for(study, 1.5 * options.seconds, options)
        short = qt.collect(dataclasses.replace(study, codes=FAMILY[-2:], p=strong, **SHORT), seed=options.seed)
        rows.append([noise, _highest_with_gain(long), _crossing(short)])
        records.append({"title": noise, "stats": sweeps.as_records(short), "sustained": sweeps.as_records(long)})
    return harness.Table(rows, records)


def draw_family(records: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(6.5 * len(records), 6), layout="constrained")
    for axes, record in zip(figure.subplots(1, len(records), squeeze=False)[0], records, strict=True):
        qt.plot_error_rates(sweeps.as_stats(record["stats"]), ax=axes, title=record["title"], break_even=False)
    return figure


_OF_FAMILY = f"Sustained rates of {', '.join(FAMILY)} with qtanner-{{}}, from up to 1,500 shots a length"
PARTS = {
    "decoders": harness.Part(
        decoders,
        "Sustained rates of qt-144-12-11 under uniform noise, from up to 256 shots a length",
        list(DECODERS),
        lambda records: qt.plot_error_rates(sweeps.as_stats(records)),
    ),
    "single-shot": harness.Part(single_shot, _OF_FAMILY.format("single-shot"), ["single-shot"], draw_family),
    "hybrid": harness.Part(hybrid, _OF_FAMILY.format("hybrid") + ". Short runs have 3,000", ["hybrid"], draw_family),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="at most, for each decoder; a multiple for a family")
    harness.run_parts(parser, PARTS, "thresholds")


if __name__ == "__main__":
    main()
