"""Plot logical error rates from statistics and estimates, with their thresholds, or export their table."""

import argparse
import re
from typing import TYPE_CHECKING, Any

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.cli import common, parsing, studies

if TYPE_CHECKING:
    import sinter

    from qtanner_sinter.studies.analyse.points import Row


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="*", metavar="FILE", help="CSVs of statistics, and files of estimates")
    parser.add_argument("--in", dest="more_files", nargs="+", default=[], metavar="FILE", help="the same")
    parser.add_argument("--out", metavar="FILE", help="the figure: .png, .svg or .pdf")
    parser.add_argument("--table", metavar="FILE", help="the table of rates: .csv, .md or .tex")
    studies.add_unit_option(parser, "a figure has gate or else round, if the rows give it, and a table has several")
    parser.add_argument(
        "--x",
        type=lambda text: text.replace("-", "_"),
        choices=("p", "rounds", "rounds_per_gate", "n", "d", "qubits", "discards"),
        help="(default: p)",
    )
    parser.add_argument("--where", nargs="+", default=[], metavar="KEY=VALUE", help="like decoder=qtanner-full basis=Z")
    parser.add_argument("--title", help="in place of the settings that all curves share")
    parser.add_argument("--size", nargs="+", help="width and height in inches, like 3.4x3; or column, or page")
    parser.add_argument("--xlim", type=parsing.strengths, nargs="+", metavar="END", help="the low and the high end")
    parser.add_argument("--ylim", type=parsing.strengths, nargs="+", metavar="END", help="likewise")
    parser.add_argument("--no-break-even", action="store_true", help="leave out that line and the pseudo-thresholds")


def run(options: argparse.Namespace) -> None:
    from qtanner_sinter.studies.analyse import comparisons, findings, labels, points, rates
    from qtanner_sinter.studies.show import figure_files, formats, pair_table, plots, report, results

    def named(row: "Row") -> "sinter.TaskStats":
        return points.EstimatedPoint.of(row).stat if hasattr(row, "reliable") else row

    def setting(row: "Row", key: str) -> str:
        stat = named(row)
        if key == "kind" and key not in rates.metadata_of(stat):
            counted = "sustained" if points.is_sustained(stat) else "sampled"
            return points.EstimatedPoint.of(row).kind if hasattr(row, "reliable") else counted
        if key == "rounds" and points.is_sustained(stat):
            return rates.SUSTAINED
        usual = {key: str(value).lower() for key, value in labels.USUAL.items() if "code" in rates.metadata_of(stat)}
        return (usual | dict(labels.settings_of(stat))).get(key, "?")

    if not (options.files + options.more_files and (options.out or options.table)):
        raise InputError("Name a CSV, and --out or --table, as in: qtanner plot stats.csv --out rates.png")
    for path, endings in (options.out, report.FIGURES), (options.table, report.TABLES):
        if path:
            report.checked_path(path, endings)
    rows = points.read_rows(options.files + options.more_files)
    wanted = [condition.partition("=")[::2] for condition in options.where]
    for key in dict(wanted):
        values = {_value(value) for other, value in wanted if other == key}
        rows = [row for row in rows if _value(setting(row, key)) in values]
        if not rows:
            raise InputError(f"No row is left with that {key}. Check --where against the CSV's metadata.")
    if pairs := comparisons.comparisons_of(rows):
        print(formats.as_text([pair_table.pair_table(pairs)]))
    if options.out:
        has_size, has_gates = (all(count(named(row)) for row in rows) for count in (rates.size_of, rates.gates_of))
        per = options.per or ("shot" if not has_size else "gate" if has_gates else "round")
        settings: dict[str, Any] = common.given(options, "x", "title", "xlim", "ylim") | {
            "break_even": not options.no_break_even
        }
        figure_files.save_figure(
            plots.plot_error_rates(rows, per=per, size=_size(options.size), **settings), options.out
        )
        print(*(findings.findings(rows, per) if options.x in (None, "p") else ()), f"Saved {options.out}", sep="\n")
    else:
        figure_options = "x", "title", "size", "xlim", "ylim", "no_break_even"
        parsing.warn_ignored(options, "no figure is drawn without --out", *figure_options)
    if options.table:
        results.save_table(rows, options.table, per=options.per)
        print(f"Saved {options.table}")


def _size(words: list[str] | None) -> str | list[float] | None:
    text = " ".join(words or ()).lower()
    numbers = re.fullmatch(r"(\d+\.?\d*)\s*[x×, ]\s*(\d+\.?\d*)", text)
    return [float(numbers[1]), float(numbers[2])] if numbers else text or None


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.removeprefix("qtanner-")
