"""Find which kinds of fault, layers and qubits a logical error rate is owed to."""

import argparse

from qtanner_sinter.cli import common, studies


def configure(parser: argparse.ArgumentParser) -> None:
    studies.add_study_options(parser)
    studies.add_limit_options(parser, "10M", "1000")
    studies.add_postselection_options(parser)


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.methods.budget.run import error_budgets
    from qtanner_sinter.studies.show.report import check_drawn

    study = studies.study_from(options)
    if options.plot:
        check_drawn(len(study.fixed_tasks("A budget")))
    with common.Progress(options.quiet) as progress:
        budgets = error_budgets(study, **studies.where(options), progress=progress, each=progress.print)
    studies.save(budgets, options)
