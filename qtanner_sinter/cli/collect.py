"""Sample and decode a sweep, resuming from its Sinter CSV, and print the logical error rates."""

import argparse
import dataclasses
from typing import TYPE_CHECKING, Any, cast

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli import common, parsing, studies

if TYPE_CHECKING:
    import sinter

    from qtanner_sinter.studies.define.study import Study
    from qtanner_sinter.studies.show.results import Results

DEFAULT_NOTE = (
    "The default decoder, qtanner-single-shot, is single-shot in the paper's sense. For the best rate, use --decoders "
    "qtanner-correlated."
)
FAILURES_NOTE = (
    "Failed shots are in {}, in a folder for each task. In one of those, try: qtanner decode --dem model.dem --in "
    "events.b8 --decoder full --circuit circuit.stim --explain_out blamed.txt"
)


def configure(parser: argparse.ArgumentParser) -> None:
    studies.add_study_options(parser)
    studies.add_limit_options(parser, "100k", "100")
    studies.add_unit_option(parser)
    parser.add_argument(
        "--min-confidence",
        "--min_confidence",
        type=_numbers,
        nargs="+",
        metavar="C",
        help="discard less sure shots; a task for each",
    )
    studies.add_postselection_options(parser)
    parser.add_argument(
        "--paired", action="store_true", default=None, help="give all decoders the same shots, and test which is better"
    )
    parser.add_argument(
        "--save-failures", "--save_failures", metavar="DIR", help="keep failed shots and their DEM, for qtanner decode"
    )
    parser.add_argument(
        "--max-saved-failures", "--max_saved_failures", type=parsing.count, metavar="N", help="a task (default: 100)"
    )


def _numbers(text: str) -> list[float]:
    return [float(part) for part in text.split(",")]


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.decoders.registry import DEFAULT
    from qtanner_sinter.studies.analyse.rates import SUSTAINED, size_of
    from qtanner_sinter.studies.define.defaults import MOST_WHOLE_ROUNDS

    def choosy(decoders: list[Any]) -> list[Any]:
        if not all(hasattr(decoder, "min_confidence") for decoder in decoders):
            raise InputError("Only the soft decoders give a confidence. Run the others without --min-confidence.")
        return [dataclasses.replace(one, min_confidence=least) for one in decoders for least in options.min_confidence]

    study = studies.study_from(options, "paired", "save_failures", "max_saved_failures")
    is_default = not study.sets("decoders")
    if options.min_confidence:
        study = studies.with_decoders(study, choosy)
    stats = collect_and_print(study, options.out, options, options.per)
    if study.save_failures and any(stat.errors for stat in stats):
        print(FAILURES_NOTE.format(study.save_failures))
    if is_default and any(stat.decoder == DEFAULT for stat in stats):
        is_long = any(size[0] > MOST_WHOLE_ROUNDS for stat in stats if (size := size_of(stat))) and study.sets("rounds")
        needs_rounds = is_long or SUSTAINED in study.rounds or options.detector_rounds
        print(DEFAULT_NOTE.replace("correlated", "window:sectors=correlated") if needs_rounds else DEFAULT_NOTE)
    studies.save(stats, options)


def collect_and_print(
    study: "Study", out: str | None, options: argparse.Namespace, per: str | None = None
) -> "Results":
    """A run that is cut short prints its counts too."""
    from qtanner_sinter.studies.methods.count.collecting import collect
    from qtanner_sinter.studies.methods.count.status import Status
    from qtanner_sinter.studies.show.results import Results
    from qtanner_sinter.studies.show.table import MORE_ROUNDS

    latest: list[sinter.TaskStats] = []
    status = Status(study.limits(), paired=study.paired)
    try:
        with common.Progress(options.quiet) as progress:

            def show(stats: list["sinter.TaskStats"]) -> None:
                nonlocal latest
                latest = stats
                if progress.is_due:
                    progress(status(stats))

            where: dict[str, Any] = studies.where(options) | {"out": out}
            latest = collect(study, **where, progress=show)
    finally:
        if any(stat.shots for stat in latest):
            longer = "--rounds sustained" if study.could_be_sustained else MORE_ROUNDS
            print(latest := Results(latest, studies.unit_for(latest, per), longer))
    return cast(Results, latest)
