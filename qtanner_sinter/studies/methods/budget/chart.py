"""A budget as bars: by kind, by layer and by qubit."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from qtanner_sinter.studies.methods.budget.result import STANDS_OUT, Part, Sensitivities
from qtanner_sinter.studies.methods.budget.table import INTERVALS, counts_of, write_fit
from qtanner_sinter.studies.show.formats import printable
from qtanner_sinter.studies.show.styles import COLOURS

MOST_LABELS = 30
LONGEST_NAME = 18
_BAR, _ALARM = COLOURS[:2]
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}


def draw(figure: SubFigure, budget: Sensitivities) -> None:
    total = budget.total
    slope = f"total {write_fit(total)}"
    summary = f"{counts_of(budget)}; {'too few for a budget' if math.isnan(total.best) else slope}"
    heading = textwrap.fill(printable(budget.label), 115, max_lines=3)
    figure.suptitle(f"{heading}\n{summary}", fontsize=10, **_TEXT)
    figure.supxlabel(f"Sensitivity: d ln P / d ln p, with the decoder held fixed. {INTERVALS}", fontsize=8)
    grid = figure.add_gridspec(2, 2, width_ratios=(2, 3))
    kinds, layers, qubits = (figure.add_subplot(place) for place in (grid[0, 0], grid[0, 1], grid[1, :]))

    _bars(kinds, budget.kinds, "by kind, with its share")
    _name_bars(kinds, list(budget.kinds))
    for place, part in enumerate(budget.kinds.values()):
        if not math.isnan(part.share.best) and len(budget.kinds) <= 10:
            point, share = (place, part.sensitivity.high), f"{100 * part.share.best:z.0f} %"
            kinds.annotate(share, point, (0, 2), textcoords="offset points", ha="center", va="bottom", fontsize=8)
    _bars(layers, budget.layers, "by layer, over all rounds")
    _name_bars(layers, list(budget.layers))
    _draw_qubits(qubits, budget)


def _bars(axes: Axes, parts: Mapping[Any, Part], title: str, alarming: Sequence[int] = ()) -> None:
    fits, places = [part.sensitivity for part in parts.values()], np.arange(len(parts))
    colours, is_dense = [_ALARM if name in alarming else _BAR for name in parts], len(parts) > 2 * MOST_LABELS
    heights, ends = [fit.best for fit in fits], ([fit.low for fit in fits], [fit.high for fit in fits])
    if is_dense:  # Lines draw far faster than bars, and never get thinner than a pixel.
        axes.vlines(places, 0, heights, color=colours, linewidth=min(max(450 / len(parts), 0.6), 3))
        axes.vlines(places, *ends, color="black", linewidth=0.5, alpha=0.4)
    else:
        axes.bar(places, heights, color=colours)
        axes.vlines(places, *ends, color="black", linewidth=1)
    axes.axhline(0, color="black", linewidth=0.6)
    axes.set_title(title, fontsize=9)
    axes.set_ylabel("sensitivity", fontsize=9)
    axes.set_xlim(-0.7 - len(parts) / 200, len(parts) * 1.005 - 0.3)
    axes.margins(y=0.12)
    axes.tick_params(labelsize=8)


def _name_bars(axes: Axes, names: Sequence[object], rotation: int = 45) -> None:
    places = range(0, len(names), max(math.ceil(len(names) / MOST_LABELS), 1))
    labels = [printable(names[place]) for place in places]
    labels = [label if len(label) <= LONGEST_NAME else f"{label[: LONGEST_NAME - 1]}…" for label in labels]
    side = "right" if rotation else "center"
    axes.set_xticks(places, labels, rotation=rotation, ha=side, rotation_mode="anchor", **_TEXT)


def _draw_qubits(axes: Axes, budget: Sensitivities) -> None:
    outliers, names = budget.outliers, list(budget.qubits)
    _bars(axes, budget.qubits, "by qubit", outliers)
    _name_bars(axes, names, rotation=0 if max(names, default=0) < 1000 else 45)
    if len(names) > STANDS_OUT and budget.total.low > 0:
        level = STANDS_OUT * budget.total.best / len(names)
        axes.axhline(level, color=_ALARM, linewidth=0.8, linestyle="--")
        axes.set_title(f"by qubit (dashed: {STANDS_OUT} times the mean)", fontsize=9)
    for qubit in outliers[:10]:
        point = names.index(qubit), budget.qubits[qubit].sensitivity.high
        axes.annotate(str(qubit), point, (0, 2), textcoords="offset points", ha="center", color=_ALARM, fontsize=8)
