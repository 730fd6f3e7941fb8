"""Search generators and local-code permutations for good codes, and save the best as recipes."""

import argparse
from typing import Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import read_toml
from qtanner_sinter.cli.build import GROUP_HELP, LOCAL_HELP
from qtanner_sinter.cli.common import Progress, given
from qtanner_sinter.cli.parsing import count
from qtanner_sinter.cli.studies import add_worker_options, where


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--group", required=True, help=GROUP_HELP)
    parser.add_argument("--local-a", metavar="CODE", help=LOCAL_HELP)
    parser.add_argument(
        "--local-b",
        metavar="CODE",
        help="(both default to [6,3,3]; single-shot takes several, as 'A | B')",
    )
    parser.add_argument("--out", required=True, metavar="DIR", help="for the recipes; a rerun resumes from it")
    parser.add_argument(
        "--rank",
        choices=("distance", "single-shot", "circuit", "morphing"),
        default="distance",
        help="(default: distance)",
    )
    parser.add_argument("--min-k", type=count, help="by a score: the fewest logical qubits (default: 1)")
    parser.add_argument("--like", metavar="CODE", help="by a score: start from this code's local checks instead")
    parser.add_argument(
        "--p",
        type=float,
        help="by a score: its noise (default: 0.0012; circuit: 0.004; morphing: 0.0025)",
    )
    parser.add_argument(
        "--candidates", type=count, help="in all, counting earlier runs (default: 1000; single-shot: 200)"
    )
    parser.add_argument("--seconds", type=float, help="stop this long after the first result")
    parser.add_argument(
        "--symmetric", action="store_true", help="only the paper's form, with A and B closed under inversion"
    )
    parser.add_argument("--distance-trials", type=count, help="information sets a basis (default: 100000)")
    parser.add_argument("--seed", type=int)
    add_worker_options(parser)


def run(options: argparse.Namespace) -> None:
    settings = given(options, "group", "local_a", "local_b", "candidates", "seconds") | where(options)
    if options.seconds is not None:
        settings.setdefault("candidates", 2**40)
    if not options.like:
        settings = dict.fromkeys(("local_a", "local_b"), "shortened-hamming(6)") | settings
    by_distance: dict[str, Any] = given(options, "distance_trials") | ({"symmetric": True} if options.symmetric else {})
    by_score = given(options, "min_k", "p", "like")
    for name in by_score if options.rank == "distance" else by_distance:
        raise InputError(f"--{name.replace('_', '-')} does not go with --rank {options.rank}. Leave it out.")
    with Progress() as progress:
        if options.rank == "distance":
            from qtanner_sinter.studies.search.by_distance import search_codes

            paths = search_codes(**settings, **by_distance, progress=progress)
            found, none = "The best, named qt-n-k-(an upper bound on d):", "No candidate had k > 0."
        else:
            from qtanner_sinter.studies.search.by_score import search_single_shot_codes

            paths = search_single_shot_codes(**settings, **by_score, rank=options.rank, progress=progress)
            found = "The best first. Give each a schedule, and confirm it with `qtanner collect`:"
            none = "No candidate had enough logical qubits and a fair distance."
    lines = (f"{path}  {read_toml(path)['description']}" for path in paths)
    print(found if paths else f"{none} Try more candidates or other local codes.", *lines, sep="\n")
