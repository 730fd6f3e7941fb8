"""Counted or estimated rates, as a report."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from qtanner_sinter.basics.provenance import provenance_line
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.analyse.comparisons import comparisons_of
from qtanner_sinter.studies.analyse.points import (
    EstimatedPoint,
    Point,
    Row,
    every_point,
    read_rows,
    short_run_note,
)
from qtanner_sinter.studies.analyse.rates import ALL_UNITS, GATE_UNITS, SECOND_UNITS, gates_of, seconds_of
from qtanner_sinter.studies.show.credits import MOST_ORIGINS, credits_for
from qtanner_sinter.studies.show.formats import Table
from qtanner_sinter.studies.show.pair_table import pair_columns, pair_table
from qtanner_sinter.studies.show.report import TABLES, Report, checked_path
from qtanner_sinter.studies.show.table import (
    MORE_ROUNDS,
    check_unit,
    has_rate,
    setting_columns,
    setting_of,
    size_columns,
    table_of,
)
from qtanner_sinter.studies.store.footprint import Footprint, footprint_of
from qtanner_sinter.studies.store.origins import origins_of
from qtanner_sinter.studies.store.program_files import with_file_names

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KINDS = {
    "extrapolated": "an extrapolation: low and high are the ends of its range",
    "floor": "a lower bound on the rate",
}


class Results(Report, list[Any]):
    """A list of statistics or estimates that prints as a table of rates.

    `per` is the one unit to give, in place of the usual ones. `longer` says how to get a longer memory.
    """

    def __init__(self, rows: Iterable[Row] = (), per: str | None = None, longer: str = MORE_ROUNDS) -> None:
        list.__init__(self, rows)
        self._per, self._longer = per, longer

    def tables(self) -> list[Table]:
        """With that of any decoders that shared their shots."""
        rows = with_file_names(self)
        rates, pairs = table_of(rows, self._longer, self._per), comparisons_of(rows)
        return [rates, pair_table(pairs)] if pairs else [rates]

    def numbers(self) -> list[list[object]]:
        return _numbers(with_file_names(self), self._per)

    def credits(self) -> list[str]:
        return credits_for(self)

    def plot(self) -> "Figure":
        from qtanner_sinter.studies.show.plots import plot_error_rates

        return plot_error_rates(self, per=self._per)


def save_table(stats: Iterable[Row | PathLike] | PathLike, path: PathLike, *, per: str | None = None) -> None:
    """Write the rates and their intervals.

    Args:
        stats: Statistics from `collect`, estimates from `estimate_rate`, or the paths of their files.
        path: A `.csv` file, with a column for each number, or a `.md` or `.tex` file, with the printed table.
        per: A unit, as in `plot_error_rates`. The printed table gives it in place of the usual ones. A CSV has every
            unit, and repeats this one in the columns `rate`, `rate_low` and `rate_high`.

    >>> import qtanner_sinter as qt
    >>> qt.save_table("stats.csv", "rates.tex")  # doctest: +SKIP
    """
    Results(read_rows(stats), per).save(checked_path(path, TABLES))


def _numbers(rows: list[Row], chosen: str | None) -> list[list[object]]:
    points = every_point(rows)
    if chosen is not None:
        check_unit(points, chosen)
    keys, ends = setting_columns(points), {"best": "", "low": "_low", "high": "_high"}
    units = [per for per in ALL_UNITS if per not in GATE_UNITS or any(gates_of(point.stat) for point in points)]
    is_timed = any(seconds_of(point.stat) for point in points)
    units, footprint = [per for per in units if is_timed or per not in SECOND_UNITS], Footprint._fields[: 2 + is_timed]
    sizes = [key for key in size_columns(points) if key not in keys]
    rates = [f"per_{per}{suffix}".replace("-", "_") for per in units for suffix in ends.values()]
    named = ["per", *(f"rate{suffix}" for suffix in ends.values())] * bool(chosen)
    table: list[list[object]] = [
        [*keys, "decoder", *sizes, *footprint, "kind", "shots", "discards", "errors", *named, *rates, "note"]
    ]
    for point in points:
        stat = point.stat
        counts = [""] * 3 if isinstance(point, EstimatedPoint) else [stat.shots, stat.discards, stat.errors]
        row = [*(setting_of(point, key, "") for key in keys), stat.decoder]
        row += [setting_of(point, key, "") for key in sizes]
        row += (*(footprint_of(stat) or ("", ""))[:2], seconds_of(stat) or "")[: len(footprint)]
        row += [point.kind, *counts, *([chosen, *(_number(point, chosen, end) for end in ends)] if chosen else [])]
        table.append([*row, *(_number(point, per, end) for per in units for end in ends), _note(point)])
    paired = pair_columns(comparisons_of(rows))
    table[0] += [*paired, "counts_by", "table_by"]
    for row, point in zip(table[1:], points, strict=True):
        row += [cells.get(point.stat.strong_id, "") for cells in paired.values()]
        origins = point.estimate.origins if isinstance(point, EstimatedPoint) else origins_of([point.stat])
        row += ["; ".join(origins[:MOST_ORIGINS]), provenance_line()]
    return table


def _note(point: Point) -> str:
    caveat = point.caveat and f"not {'reliable' if isinstance(point, EstimatedPoint) else 'settled'}: {point.caveat}"
    kind = _KINDS.get(point.kind)
    return "; ".join(filter(None, (kind, caveat or short_run_note([point]))))


def _number(point: Point, per: str, end: str) -> float | str:
    """Where the counts give only a bound, the other two columns stay empty."""
    if not has_rate(point, per) or {"upper": "high", "lower": "low", None: end}[point.bound(per)] != end:
        return ""
    value = getattr(point.rate(per), end)
    return float(f"{value:.6g}") if value or end != "best" else ""  # A rate of 0 is one that was not found.
