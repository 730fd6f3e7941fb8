"""Optimise a code's syndrome-extraction schedule and save it in a recipe, or draw it."""

import argparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.writing import refuse_collected
from qtanner_sinter.cli.common import Progress, add_code_options, given, one_code
from qtanner_sinter.cli.parsing import warn_ignored

SEARCH_OPTIONS = ("goal", "seconds", "steps", "max_depth", "seed")


def configure(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument("--out", metavar="FILE", help="optimise, and save this .toml recipe; it may be the input")
    parser.add_argument("--picture", metavar="FILE", help="draw the schedule, as .png, .svg or .pdf")
    parser.add_argument(
        "--extraction",
        choices=("ancilla", "morphing"),
        default="ancilla",
        help="the kind of circuit (default: ancilla)",
    )
    parser.add_argument("--goal", choices=("distance", "single-shot"), help="what to optimise for (default: distance)")
    parser.add_argument("--overlap", action="store_true", help="make or draw the schedule for rounds that overlap")
    parser.add_argument("--seconds", type=float, help="the time budget (default: 60)")
    parser.add_argument("--steps", type=int, help="stop after this many steps, which a seed then repeats exactly")
    parser.add_argument("--max-depth", type=int, help="CX layers a round, or with --overlap the period")
    parser.add_argument("--seed", type=int)


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.circuits.schedules.optimise import optimise_schedule
    from qtanner_sinter.circuits.schedules.picture import plot_schedule
    from qtanner_sinter.cli.code_report import circuit_summary
    from qtanner_sinter.codes.recipe import save_code
    from qtanner_sinter.studies.show.figure_files import save_figure
    from qtanner_sinter.studies.show.report import FIGURES, checked_path

    if not (options.out or options.picture) or not (options.out or ".toml").endswith(".toml"):
        raise InputError("Give --out FILE.toml to optimise the schedule and save it, or --picture FILE to draw it.")
    if options.picture:
        checked_path(options.picture, FIGURES)
    code, kind = one_code(options), given(options, "extraction", "overlap")
    if options.out:
        refuse_collected(options.out)
        with Progress() as progress:
            progress("bounding the circuit distance")
            before = circuit_summary(code, **kind)
            code = optimise_schedule(code, **kind, **given(options, *SEARCH_OPTIONS), progress=progress)
            save_code(code, options.out)
            after = circuit_summary(code, **kind)
        print(f"Before: {before}", f"After:  {after}", f"Saved {options.out}", sep="\n")
    else:
        warn_ignored(options, "without --out, the schedule is drawn as it is", *SEARCH_OPTIONS)
    if options.picture:
        save_figure(plot_schedule(code, **kind), options.picture)
        print(f"Saved {options.picture}")
