"""Analyse a code and its circuit."""

import argparse
import json

from qtanner_sinter.cli.common import Progress, add_code_options, given, one_code
from qtanner_sinter.cli.parsing import count, warn_ignored


def configure(parser: argparse.ArgumentParser) -> None:
    add_code_options(parser)
    parser.add_argument("--json", action="store_true", help="print JSON, with the witnesses")
    parser.add_argument("--trials", type=count, help="information sets a basis for the distance; 0 to skip")
    parser.add_argument("--circuit-trials", type=count, help="likewise for the circuit distance")
    parser.add_argument("--exact-kappa", action="store_true", help="enumerate up to 2^27 local words, for minutes")
    parser.add_argument("--confinement", type=count, metavar="W", help="up to this weight (default: 6); 0 to skip")
    parser.add_argument("--seed", type=int)


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.cli.code_report import code_report, write_report

    code = one_code(options)
    if not code.structure and "cover" not in code.notes:
        warn_ignored(options, "a plain CSS code has no local codes", "exact_kappa")
    if options.trials == options.circuit_trials == 0:
        warn_ignored(options, "both searches are skipped", "seed")
    with Progress(options.json) as progress:
        report = code_report(
            code, progress=progress, **given(options, "trials", "circuit_trials", "exact_kappa", "confinement", "seed")
        )
    print(json.dumps(report, indent=1) if options.json else write_report(report))
