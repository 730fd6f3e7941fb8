"""Rank codes by their error rates and their qubits, and say which meet a target."""

import argparse
import dataclasses
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli import common, parsing, studies
from qtanner_sinter.studies.experiment import FOR_CIRCUITS


def configure(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "Without codes, it ranks the catalog and the surface codes. Each noise, p and decoder gets a table."
    parser.epilog += " --extraction, --overlap and --reset are chosen for each code unless they are given."
    parser.epilog += " By default X and Z are added, and a decoder of the whole history gets a short memory."
    studies.add_run_options(parser, "full", *FOR_CIRCUITS)
    studies.add_work_options(parser, "code", 30)
    add = parser.add_argument
    add(
        "--max-qubits",
        "--max_qubits",
        type=parsing.count,
        metavar="N",
        help="physical qubits of one block, with its ancillas (default: 600 for the catalog, else no limit)",
    )
    add("--target", type=float, metavar="RATE", help="to meet, in the unit of --per and the bases of --basis")
    add(
        "--per",
        choices=("qubit-step", "qubit-round", "qubit-second"),
        help="failures divided by k, in a time step (default), a round (default if waiting is free), "
        "or a device's second (its default)",
    )
    add("--total-seconds", "--total_seconds", type=float, help="for the whole run, with its set-up")
    add("--family", action="store_true", help="take the codes as one family, whatever their names")
    add("--sort", choices=("rate", "qubits"), default="rate", help="by rate (default), or by qubits a logical qubit")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.methods.ranking.run import rankings
    from qtanner_sinter.studies.show.report import MOST_DRAWN, Reports

    if any(name.lower().endswith(".stim") for name in common.code_names(options)):
        raise InputError("rank takes codes, and builds their circuits. For circuits, use `qtanner estimate`.")
    settings = studies.settings_from(options, "max_qubits", "target", "per", "family", "decodes", "total_seconds")
    codes, shown = common.codes_from(options), Reports()
    if not codes:
        parsing.warn_ignored(options, "it is for codes that you name", "extra_checks")
    with common.Progress(options.quiet) as progress:

        def show(ranking: Any) -> None:
            shown.append(dataclasses.replace(ranking, sort=options.sort))
            progress.print(shown[-1])

        most = MOST_DRAWN if options.plot else None
        rankings(codes or None, **settings, **studies.where(options), progress=progress, each=show, most=most)
    studies.save(shown, options)
