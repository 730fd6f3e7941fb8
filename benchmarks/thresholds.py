"""The noise below which a family's larger codes keep an endless memory better."""

import argparse
from typing import Any

import sinter
from matplotlib.figure import Figure

import qtanner_sinter as qt
from benchmarks import harness, sweeps
from qtanner_sinter.studies.analyse.rates import SUSTAINED
from qtanner_sinter.studies.single_shot.figures import crossings_by_rounds

FAMILY = ["lift-144-8", "lift-288-8", "lift-576-8"]
# For each noise: its strengths, and its time as a multiple of --seconds.
SINGLE_SHOT = {"phenomenological": ((0.028, 0.032, 0.036, 0.04), 4), "uniform": ((0.0018, 0.0022, 0.0026, 0.003), 10)}
# For each noise: the strengths of sustained runs, which settle only well below the crossing, and of short ones.
LIMITS = {"max_shots": 1500, "max_errors": 600}
NONE = "none in the data"


def _crossing(stats: list[sinter.TaskStats]) -> object:
    (crossing,) = crossings_by_rounds(stats).values()
    return crossing or NONE


def single_shot(options: argparse.Namespace) -> harness.Table:
    rows: list[list[object]] = [["noise", "sustained crossing"]]
    records = []
    for noise, (p, share) in SINGLE_SHOT.items():
        study = qt.Study(codes=FAMILY, noise=noise, p=p, rounds=SUSTAINED, decoders="single-shot", **LIMITS)
        stats = sweeps.collect_for(study, share * options.seconds, options)
        rows.append([noise, _crossing(stats)])
        records.append({"title": noise, "stats": sweeps.as_records(stats)})
    return harness.Table(rows, records)


def draw_family(records: list[dict[str, Any]]) -> Figure:
    figure = Figure(figsize=(6.5 * len(records), 6), layout="constrained")
    for axes, record in zip(figure.subplots(1, len(records), squeeze=False)[0], records, strict=True):
        qt.plot_error_rates(sweeps.as_stats(record["stats"]), ax=axes, title=record["title"], break_even=False)
    return figure


_OF_FAMILY = f"Sustained rates of {', '.join(FAMILY)} with qtanner-{{}}, from up to 1,500 shots a length"
PARTS = {
    "single-shot": harness.Part(single_shot, _OF_FAMILY.format("single-shot"), ["single-shot"], draw_family),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=40, help="each noise gets a multiple of it")
    harness.run_parts(parser, PARTS, "thresholds")


if __name__ == "__main__":
    main()
