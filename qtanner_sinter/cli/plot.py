"""Plot logical error rates from Sinter CSVs, with their thresholds."""

import argparse
from typing import TYPE_CHECKING

from qtanner_sinter.basics.errors import InputError

if TYPE_CHECKING:
    import sinter


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="CSV")
    parser.add_argument("--in", dest="more_files", nargs="+", default=[], metavar="CSV", help="the same")
    parser.add_argument("--out", required=True, metavar="FILE", help=".png, .svg or .pdf")
    parser.add_argument("--per", choices=("shot", "round", "qubit-round"), help="(default: round, if the rows give it)")
    parser.add_argument("--x", choices=("p", "rounds", "n"), default="p", help="(default: p)")
    parser.add_argument("--where", nargs="+", default=[], metavar="KEY=VALUE", help="like decoder=qtanner-full basis=Z")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies import findings, labels, plots, points, rates, stats_files

    def setting(stat: "sinter.TaskStats", key: str) -> str:
        if key == "rounds" and points.is_sustained(stat):
            return rates.SUSTAINED
        return dict(labels.settings_of(stat)).get(key, "?")

    plots.figure_path(options.out)
    if not options.files + options.more_files:
        raise InputError("Name a CSV, as in: qtanner plot stats.csv --out rates.png")
    stats = stats_files.read_stats(*options.files, *options.more_files)
    wanted = [condition.partition("=")[::2] for condition in options.where]
    for key in dict(wanted):
        values = {_value(value) for other, value in wanted if other == key}
        stats = [stat for stat in stats if _value(setting(stat, key)) in values]
        if not stats:
            raise InputError(f"No row is left with that {key}. Check --where against the CSV's metadata.")
    per = options.per or ("round" if all(map(rates.size_of, stats)) else "shot")
    plots.save_figure(plots.plot_error_rates(stats, per=per, x=options.x), options.out)
    print(*(findings.findings(stats, per) if options.x == "p" else ()), f"Saved {options.out}", sep="\n")


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text
