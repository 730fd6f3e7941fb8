"""Rankings as figures: each code's rate and range, against its physical qubits a logical qubit."""

import math
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import SubFigure
from matplotlib.lines import Line2D
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from qtanner_sinter.studies.analyse.rates import ALL_UNITS
from qtanner_sinter.studies.methods.ranking.entries import Entry
from qtanner_sinter.studies.methods.ranking.families import stem_of
from qtanner_sinter.studies.methods.ranking.result import Standings
from qtanner_sinter.studies.methods.ranking.table import LONGEST_NAME, conditions_of
from qtanner_sinter.studies.show.formats import printable
from qtanner_sinter.studies.show.styles import COLOURS

KEY_ROWS = 24
BELOW = 1e-4  # How far under the lowest high end or the target the axis may reach.
NUDGE = 1.08  # Between codes of equal cost, whose ranges would hide each other.
_COLOURS = (*COLOURS, "#777777")
_MARKERS = {"ancilla": "o", "morphing": "s"}
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(figure: SubFigure, ranking: Standings) -> None:
    axes, entries = figure.add_subplot(xscale="log", yscale="log"), ranking.entries
    levels = [level for level in (ranking.target, *(entry.rate.high for entry in entries)) if level]
    lowest = min(levels, default=1.0)
    floor = max(min(lowest, *(entry.rate.low for entry in entries)) / 3, lowest * BELOW)
    stems = list(dict.fromkeys(sorted(stem_of(entry.code) for entry in entries)))
    key, places = [], _places(entries)
    axes.set_xlim(min(places) / 1.5, max(places) * 1.5)
    for row, (entry, x) in enumerate(zip(entries, places, strict=True), 1):
        name = printable(entry.code)
        name = name if len(name) <= LONGEST_NAME else f"{name[: LONGEST_NAME - 1]}…"
        colour = _COLOURS[stems.index(stem_of(entry.code)) % len(_COLOURS)]
        key.append((_draw_entry(axes, entry, row, x, floor, colour), f"{row}  {name}"))
    if ranking.target:
        key.append((axes.axhline(ranking.target, color="grey", linestyle="--", linewidth=1, zorder=0), "target"))
    axes.set_ylim(floor, 3 * max(*levels, *(entry.rate.high for entry in entries), floor))
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.grid(alpha=0.2)
    axes.set_xlabel("physical qubits per logical qubit")
    axes.set_ylabel(f"failures {ALL_UNITS[ranking.per]}")
    axes.set_title(textwrap.fill(conditions_of(ranking), 90, max_lines=3), fontsize=10, **_TEXT)
    legend = figure.legend(
        *zip(*key, strict=True),
        loc="outside right upper",
        ncols=math.ceil(len(entries) / KEY_ROWS),
        fontsize=8,
        markerscale=0.6,
    )
    for text in legend.get_texts():
        text.set(**_TEXT)
    figure.supxlabel(
        "Bars: the rate's range, with a mark at its central value, or else a hollow one at its high end.\nCircles: "
        "ancillas. Squares: morphing. Codes of equal cost are drawn a little apart.",
        fontsize=8,
    )


def _places(entries: Sequence[Entry]) -> list[float]:
    costs = [entry.qubits_per_logical for entry in entries]
    return [cost * NUDGE ** (costs[:at].count(cost) - (costs.count(cost) - 1) / 2) for at, cost in enumerate(costs)]


def _draw_entry(axes: Axes, entry: Entry, row: int, x: float, floor: float, colour: str) -> Line2D:
    rate, y = entry.rate, max(entry.rate.best or entry.rate.high, floor)
    axes.vlines(x, max(rate.low, floor), max(rate.high, floor), color=colour, linewidth=1, alpha=0.45)
    marker, face = _MARKERS[entry.extraction], colour if rate.best else "white"
    layer = 3 + 1 / row  # A marker hides the number of one that it covers, and the better code is on top.
    ink = "white" if rate.best else colour
    axes.text(x, y, str(row), size=6.5, weight="bold", color=ink, ha="center", va="center_baseline", zorder=layer)
    return axes.plot(x, y, marker, color=colour, mfc=face, ms=11, zorder=layer - 1e-6)[0]
