"""Sample and decode a sweep, resuming from its Sinter CSV, and print the logical error rates."""

import argparse
import time
from typing import TYPE_CHECKING

from qtanner_sinter.cli import common

if TYPE_CHECKING:
    import sinter

    from qtanner_sinter.studies.study import Study


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--study", metavar="FILE", help="a TOML file of these options; flags override it")
    common.add_code_options(parser, many=True)
    parser.add_argument("--circuits", nargs="+", metavar="FILE", help="existing .stim files")
    common.add_circuit_options(parser, detectors="observables", sustained=True)
    parser.add_argument(
        "--decoders",
        nargs="+",
        metavar="NAME",
        help="qtanner-single-shot (default), -two-shot, -window, -full, -parallel, -sequential, -hybrid, or one of "
        "Sinter's own; with options like qtanner-window:window=5,commit=2",
    )
    add_limit_options(parser)
    parser.add_argument("--seed", type=int, help="makes the counts repeat exactly (default: fresh shots)")
    parser.add_argument("--out", metavar="FILE", help="the CSV to resume from and add to")
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def add_limit_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--max-shots", "--max_shots", type=common.count, help="a task (default: 100000)")
    parser.add_argument("--max-errors", "--max_errors", type=common.count, help="a task (default: 100)")
    parser.add_argument("--workers", "--processes", type=int, help="local processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, like tcp://host:8786")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.study import Study

    names = (*common.CIRCUIT_OPTIONS, "circuits", "decoders", "max_shots", "max_errors", "extra_checks")
    settings = common.given(options, *names)
    if codes := common.codes_from(options):
        settings["codes"] = codes
    study = Study.from_file(options.study, **settings) if options.study else Study(**settings)
    collect_and_print(study, options.out, options)


def collect_and_print(study: "Study", out: str | None, options: argparse.Namespace) -> list["sinter.TaskStats"]:
    from qtanner_sinter.studies.collecting import collect, is_finished
    from qtanner_sinter.studies.points import is_sustained
    from qtanner_sinter.studies.table import rate_table

    latest: list[sinter.TaskStats] = []
    start = time.monotonic()
    try:
        with common.Progress(options.quiet) as progress:

            def show(stats: list["sinter.TaskStats"]) -> None:
                latest[:] = stats
                shots, errors = sum(stat.shots for stat in stats), sum(stat.errors for stat in stats)
                fixed = [stat for stat in stats if not is_sustained(stat)]
                parts = (
                    [f"{sum(is_finished(study, stat) for stat in fixed)} of {len(fixed)} tasks done"] if fixed else []
                )
                if lengths := [stat.json_metadata["rounds"] for stat in stats if is_sustained(stat)]:
                    parts.append(f"sustained runs of up to {max(lengths):,} rounds")
                parts.append(
                    f"{shots:,} shots, {errors:,} errors" if shots else "starting (the first run ever compiles)"
                )
                progress("; ".join([*parts, f"{time.monotonic() - start:.0f} s"]))

            return collect(
                study, out=out, workers=options.workers, client=options.scheduler, progress=show, seed=options.seed
            )
    finally:
        if any(stat.shots for stat in latest):
            print(rate_table(latest))
