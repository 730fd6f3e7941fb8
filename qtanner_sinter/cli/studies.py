"""The options by which the commands name a study, and say where it runs."""

import argparse
import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from qtanner_sinter.basics.calls import in_one_line
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli import common, parsing
from qtanner_sinter.studies.experiment import OPTIONS

if TYPE_CHECKING:
    from qtanner_sinter.studies.analyse.points import Row
    from qtanner_sinter.studies.define.study import Study
    from qtanner_sinter.studies.show.report import Report

POSTSELECTION = ("postselect_tag", "postselect_detectors_with_non_zero_4th_coord")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--study", metavar="FILE", help="a TOML file of these options; flags override it")
    parser.add_argument("--circuits", "--circuit", nargs="+", metavar="FILE", help="existing .stim files")
    parser.add_argument(
        "--detector-rounds", "--detector_rounds", metavar="FILE", help="each detector's round, in order"
    )
    add_run_options(parser, "single-shot where it suits, and otherwise full")


def add_run_options(parser: argparse.ArgumentParser, usual_decoder: str, *left_out: str) -> None:
    common.add_code_options(parser, many=True)
    common.add_experiment_options(parser, *left_out)
    parser.add_argument(
        "--decoders",
        "--decoder",
        nargs="+",
        type=parsing.names,
        metavar="NAME",
        help=f"by default {usual_decoder}. Or single-shot, two-shot, window, correlated, "
        "parallel, sequential, hybrid, potential; "
        "bposd, bplsd, relay or tesseract, from their own packages; or one of Sinter's. Options go after a colon: "
        "full:effort=thorough or window:window=5,commit=2",
    )
    parser.add_argument(
        "--custom_decoders_module_function",
        "--custom-decoders-module-function",
        nargs="+",
        metavar="MODULE:FUNCTION",
        help="a function that returns more decoders by name, as in Sinter",
    )
    parser.add_argument("--seed", type=int, help="makes the result repeat, unless time cuts it short")
    parser.add_argument("--out", "--save_resume_filepath", metavar="FILE", help="the file to resume from and save in")
    parser.add_argument("--table", metavar="FILE", help="also save the table, as .csv, .md or .tex")
    parser.add_argument("--plot", metavar="FILE", help="also save a figure, as .png, .svg or .pdf")
    parser.add_argument("--quiet", action="store_true", help="show no progress")
    add_worker_options(parser)


def add_limit_options(parser: argparse.ArgumentParser, shots: str, errors: str) -> None:
    add = parser.add_argument_group("each task stops at the first of").add_argument
    add("--max-shots", "--max_shots", type=parsing.count, help=f"default: {shots}")
    add("--max-errors", "--max_errors", type=parsing.count, help=f"default: {errors}")
    add("--seconds", type=float, help="after set-up (default: no limit)")


def add_work_options(parser: argparse.ArgumentParser, unit: str, seconds: int) -> None:
    add = parser.add_argument_group(f"work for each {unit}").add_argument
    add("--seconds", type=float, help=f"after set-up (default: {seconds})")
    add("--decodes", type=parsing.count, help="shots to decode instead, which a seed repeats exactly")


def add_postselection_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--postselect-tag", "--postselect_tag", metavar="TAG", help="discard a shot if a detector with this tag fires"
    )
    parser.add_argument(
        "--postselect_detectors_with_non_zero_4th_coord",
        "--postselect-detectors-with-non-zero-4th-coord",
        action="store_true",
        default=None,
        help="or one with such a coordinate, as in Sinter",
    )


def add_unit_option(parser: argparse.ArgumentParser, default: str = "several") -> None:
    units = "shot", "round", "qubit-round", "step", "qubit-step", "gate", "qubit-gate", "second", "qubit-second"
    parser.add_argument("--per", choices=units, help=f"the unit of the rates (default: {default})")


def unit_for(rows: "Iterable[Row]", per: str | None) -> str | None:
    """After a run, a unit that its rows lack must not cost the user the table."""
    from qtanner_sinter.studies.analyse.points import every_point
    from qtanner_sinter.studies.show.table import check_unit

    try:
        if per:
            check_unit(every_point(rows), per)
    except InputError as error:
        warnings.warn(f"--per is ignored. {error}", stacklevel=1)
        return None
    return per


def add_worker_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", "--processes", type=int, help="local processes (default: all cores)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on a Dask cluster, like tcp://host:8786")


def where(options: argparse.Namespace) -> dict[str, Any]:
    """What every study's function takes."""
    return {"client": options.scheduler} | common.given(options, "workers", "seed", "out")


def check_files(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.show.report import FIGURES, TABLES, checked_path

    for flag, endings in ("table", TABLES), ("plot", FIGURES):
        path = getattr(options, flag)
        if path and os.path.realpath(checked_path(path, endings)) == os.path.realpath(options.out or ""):
            raise InputError(f"--{flag} and --out must be different files.")


def save(report: "Report", options: argparse.Namespace) -> None:
    for path in filter(None, (options.table, options.plot)):
        report.save(path)


def settings_from(options: argparse.Namespace, *more: str) -> dict[str, Any]:
    check_files(options)
    specs = options.custom_decoders_module_function or ()
    custom = {name: one for spec in specs for name, one in _custom(spec).items()}
    return common.given(options, *OPTIONS, "decoders", "seconds", *more) | {"custom_decoders": custom}


def study_from(options: argparse.Namespace, *more: str) -> "Study":
    from qtanner_sinter.decoders.registry import DEFAULT, with_rounds_from
    from qtanner_sinter.studies.define.study import Study

    settings = settings_from(options, "circuits", "extra_checks", "max_shots", "max_errors", *POSTSELECTION, *more)
    if circuits := [name for name in options.names if name.lower().endswith(".stim")]:
        settings["circuits"] = [*circuits, *settings.get("circuits", ())]
        options.names = [name for name in options.names if name not in circuits]
    if codes := common.codes_from(options):
        settings["codes"] = codes
    study = Study.from_file(options.study, **settings) if options.study else Study(**settings)
    if options.detector_rounds and not study.sets("decoders"):  # Only a per-round decoder would use them.
        study = study.but(decoders=[DEFAULT])
    if (
        options.custom_decoders_module_function
        and not settings["custom_decoders"].keys() & study.named_decoders().keys()
    ):
        parsing.warn_ignored(options, "--decoders names none of its decoders", "custom_decoders_module_function")
    if options.detector_rounds:
        study = with_decoders(study, lambda decoders: with_rounds_from(options.detector_rounds, decoders))
    common.say_distances(study)
    return study


def with_decoders(study: "Study", change: Any) -> "Study":
    """A decoder that `change` leaves as it is keeps its name."""
    names = {id(decoder): name for name, decoder in study.named_decoders().items()}
    decoders = [names.get(id(decoder)) or decoder for decoder in change(list(study.named_decoders().values()))]
    return study.but(decoders=decoders)


def _custom(spec: str) -> Mapping[str, Any]:
    module, colon, function = spec.partition(":")
    if not colon:
        raise InputError(f"Write --custom_decoders_module_function as module:function, not {spec!r}.")
    sys.path.append(os.getcwd())
    try:
        decoders = getattr(importlib.import_module(module), function)()
    except Exception as error:
        raise InputError(f"Cannot get decoders from {spec}. {in_one_line(error)}") from None
    if not isinstance(decoders, Mapping):
        raise InputError(f"{spec} must return a dictionary of decoders by name, not {type(decoders).__name__}.")
    return decoders
