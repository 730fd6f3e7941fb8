"""Measure the paper's single-shot claims on a code, and save the figures and numbers."""

import argparse
from pathlib import Path

from qtanner_sinter.cli import collect, common, parsing, studies

MEASURES = ("response", "iterations", "theorems", "history", "sustain")
SETTINGS = [
    "decoders",
    "basis",
    "seed",
    "data_weights",
    "syndrome_weights",
    "samples",
    "p",
    "rounds",
    "noise",
    "shots",
    "weights",
    "max_shots",
    "max_errors",
    "extraction",
]
USED_BY = {
    "decoders": ("response", "history", "sustain"),
    "syndrome_weights": ("response", "theorems"),
    **dict.fromkeys(("data_weights", "samples"), MEASURES[:3]),
    **dict.fromkeys(("p", "rounds", "noise"), MEASURES[3:]),
    **dict.fromkeys(("shots", "weights"), ("history",)),
    **dict.fromkeys(("max_shots", "max_errors", "workers", "scheduler", "extraction"), ("sustain",)),
}


def configure(parser: argparse.ArgumentParser) -> None:
    common.add_code_options(parser, many=True)
    parser.add_argument(
        "--measure", nargs="+", choices=MEASURES, help="(default: all but sustain, which takes a family)"
    )
    parser.add_argument("--out", required=True, metavar="DIR")
    parser.add_argument(
        "--decoders",
        "--decoder",
        type=parsing.names,
        nargs="+",
        metavar="NAME",
        help="(default: every per-round decoder that fits)",
    )
    parser.add_argument("--basis", type=str.upper, choices=("X", "Z"), default="Z", help="of the checks (default: Z)")
    parser.add_argument(
        "--data-weights", type=parsing.counts, nargs="+", help="response: each |e| (default: 0 1 2 3 4 6)"
    )
    parser.add_argument(
        "--syndrome-weights", type=parsing.counts, nargs="+", help="response: each |D| (default: 0 1 2 4)"
    )
    parser.add_argument("--samples", type=parsing.count, help="response: for each pair of weights (default: 200)")
    parser.add_argument(
        "--p", type=parsing.strengths, nargs="+", help="history (default: 0.0003 0.01 0.04) and sustain"
    )
    parser.add_argument(
        "--rounds", type=parsing.rounds, nargs="+", help="history (default: 1000), sustain (default: 2 8 32 sustained)"
    )
    parser.add_argument(
        "--noise",
        nargs="+",
        help="history: independent, bursts, stuck-checks, adversarial (default: all); sustain: a circuit's noise model "
        "(default: phenomenological)",
    )
    parser.add_argument("--extraction", choices=("ancilla", "morphing"), help="sustain: the circuit (default: ancilla)")
    parser.add_argument("--shots", type=parsing.count, help="history: for each curve (default: 20)")
    parser.add_argument("--weights", type=int, nargs=2, metavar=("E", "D"), help="history: the adversary's |e| and |D|")
    parser.add_argument("--max-shots", "--max_shots", type=parsing.count, help="a task (default: 100k)")
    parser.add_argument("--max-errors", "--max_errors", type=parsing.count, help="a task (default: 100)")
    studies.add_worker_options(parser)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--quiet", action="store_true", help="show no progress")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.single_shot.measures import Request, measure_and_save

    settings, measures = common.given(options, *SETTINGS), set(options.measure or MEASURES[:-1])
    unused = [name for name, users in USED_BY.items() if not measures & set(users)]
    parsing.warn_ignored(options, "none of the chosen measures has a use for that", *unused)
    with common.Progress(options.quiet) as progress:
        request = Request(
            common.codes_from(options),
            Path(options.out),
            settings,
            progress,
            lambda study, out: collect.collect_and_print(study, str(out), options),
        )
        for text in measure_and_save(request, options.measure):
            progress.clear()
            print(text, end="\n\n", flush=True)
    print(f"Saved in {options.out}")
