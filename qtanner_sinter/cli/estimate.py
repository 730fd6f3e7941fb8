"""Estimate logical error rates that are too low to sample."""

import argparse
from typing import Any

from qtanner_sinter.cli import common, studies


def configure(parser: argparse.ArgumentParser) -> None:
    studies.add_study_options(parser)
    parser.add_argument(
        "--method",
        choices=("auto", "floor", "splitting", "spectrum"),
        help="auto (default) gives one range from counts and the floor; floor is the lower bound alone; splitting "
        "suits a quick decoder; spectrum extrapolates",
    )
    studies.add_work_options(parser, "task", 60)
    studies.add_unit_option(parser)


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.analyse.labels import settings_of, split_labels
    from qtanner_sinter.studies.analyse.points import EstimatedPoint
    from qtanner_sinter.studies.methods.rare.estimate import estimate_rates
    from qtanner_sinter.studies.show.results import Results

    study = studies.study_from(options)
    with common.Progress(options.quiet) as progress:

        def show(estimate: Any) -> None:
            progress.print(f"{split_labels([settings_of(EstimatedPoint.of(estimate).stat)])[0]}\n{estimate}")

        how = common.given(options, "method", "decodes") | studies.where(options)
        rows = estimate_rates(study, **how, progress=progress, each=show)
    print(results := Results(rows, studies.unit_for(rows, options.per)))
    if any((row.spectrum or row.floor) and (row.spectrum or row.floor).scale != 1 for row in rows):
        print("One run served several p, and its decoder keeps the priors of the lowest.")
    studies.save(results, options)
