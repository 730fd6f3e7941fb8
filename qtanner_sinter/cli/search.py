"""Search generators and local-code permutations for good codes, and save the best as recipes."""

import argparse

from qtanner_sinter.cli.build import GROUP_HELP, LOCAL_HELP
from qtanner_sinter.cli.common import Progress, count, given


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--group", required=True, help=GROUP_HELP)
    parser.add_argument("--local-a", default="shortened-hamming(6)", metavar="CODE", help=LOCAL_HELP)
    parser.add_argument("--local-b", default="shortened-hamming(6)", metavar="CODE", help="(both default to [6,3,3])")
    parser.add_argument("--out", required=True, metavar="DIR", help="for the recipes; a rerun resumes from it")
    parser.add_argument("--candidates", type=count, help="in all, counting earlier runs (default: 1000)")
    parser.add_argument("--seconds", type=float, help="stop after this long")
    parser.add_argument(
        "--symmetric", action="store_true", help="only the paper's form, with A and B closed under inversion"
    )
    parser.add_argument("--distance-trials", type=count, help="information sets a basis (default: 100000)")
    parser.add_argument("--seed", type=int)
    parser.add_argument("--workers", type=int, help="(default: all cores)")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.codes.search import search_codes

    names = (
        "group",
        "local_a",
        "local_b",
        "out",
        "candidates",
        "seconds",
        "symmetric",
        "distance_trials",
        "seed",
        "workers",
    )
    settings = given(options, *names)
    if options.seconds is not None:
        settings.setdefault("candidates", 2**40)
    with Progress() as progress:
        paths = search_codes(**settings, progress=progress)
    found = "The best, named qt-n-k-(an upper bound on d):"
    print(found if paths else "No candidate had k > 0. Try more candidates or other local codes.", *paths, sep="\n")
