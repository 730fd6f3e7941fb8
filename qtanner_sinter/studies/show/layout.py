"""Share a figure's room among its axes, its labels and its legend."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D

from qtanner_sinter.basics.errors import InputError, real_number
from qtanner_sinter.studies.show.figure_files import CreditedFigure

WIDTHS = {"column": 3.4, "page": 7.0}  # Inches, as in most two-column journals.
CHARACTER = 0.0078  # Inches of width for each point of a font's size.
AS_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
LEAST_FONT = 5.0  # Points, as journals allow.
LEAST_SHARE = 0.4  # Of a given height, that the axes should have.
LEAST_COLUMN = 28  # Characters that a legend's label keeps on one line.
Entries = list[tuple[str, dict[str, Any]]]  # A legend's labels, each with Matplotlib's keywords for its mark.


def new_figure(panels: int, size: str | Sequence[float] | None) -> tuple[CreditedFigure, list[Axes]]:
    columns = 1 if size == "column" else panels if panels <= 3 else 2 if panels == 4 else 3
    rows = math.ceil(panels / columns)
    if size is None:
        inches = (7.5, 5.2) if panels == 1 else (0.6 + 3.7 * columns, 1.6 + 2.7 * rows)
    elif isinstance(size, str) and size in WIDTHS:
        inches = WIDTHS[size], 1.5 + rows * (1.6 if panels > 1 else 2.1 if size == "column" else 3.2)
    elif isinstance(size, str) or len(size) != 2:
        raise InputError(f"size must be a width and a height in inches, 'column' or 'page', not {size!r}.")
    else:
        inches = (
            real_number("The width in inches", size[0], 2, 40),
            real_number("The height in inches", size[1], 1.5, 40),
        )
    figure = CreditedFigure(figsize=inches, layout="constrained")
    grid = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel().tolist()
    for spare in grid[panels:]:
        spare.remove()
    return figure, grid[:panels]


def wrapped(lines: Iterable[str], inches: float, font: float) -> str:
    return "\n".join(
        textwrap.fill(line, max(int(inches / font / CHARACTER), 12), break_on_hyphens=False) for line in lines if line
    )


def legend_hides_points(axes: Axes) -> bool:
    if (legend := axes.get_legend()) is None:
        return False
    axes.get_figure(root=True).draw_without_rendering()  # type: ignore[union-attr]
    box = legend.get_window_extent().padded(4)
    marked = [line for line in axes.lines if line.get_marker() not in ("None", "none", "")]
    return any(box.count_contains(line.get_transform().transform(line.get_xydata())) for line in marked)


def add_legend(owner: Axes | Figure, entries: Entries, width: float, font: float) -> Legend | None:
    """Inside the axes, or under the figure in the columns that take the least height."""
    if not entries:
        return None
    # A short handle would hide a line's dashes behind its marker.
    handle = 4 if any(look.get("linestyle", "-") not in ("-", ":", "none") for _, look in entries) else 2
    margin = (handle + 2) * font / 72

    def labels_in(columns: int) -> list[str]:
        return [wrapped([label], (width - 0.3) / columns - margin, font) for label, _ in entries]

    def height_in(columns: int) -> float:
        labels = labels_in(columns)
        is_narrow = (width - 0.3) / columns - margin < LEAST_COLUMN * font * CHARACTER
        if columns > 1 and is_narrow and labels != labels_in(1):
            return math.inf
        return math.ceil(sum(label.count("\n") + 1 for label in labels) / columns)

    settings: dict[str, Any] = {"fontsize": font}
    if isinstance(owner, Figure):
        most = max(int((width - 0.3) / (margin + 12 * font * CHARACTER)), 1)
        settings |= {"loc": "outside lower center", "ncols": min(range(1, most + 1), key=height_in), "frameon": False}
    # Matplotlib hides a label that starts with an underscore, so the names are set afterwards.
    marks = [Line2D([], [], **look) for _, look in entries]
    settings |= {"columnspacing": 1, "handlelength": handle, "markerscale": min(font / 8, 1)}
    legend = owner.legend(marks, ["-"] * len(marks), **settings)
    for text, label in zip(legend.get_texts(), labels_in(settings.get("ncols", 1)), strict=True):
        text.set(text=label, **AS_TEXT)
    return legend


def add_legend_below(figure: Figure, entries: Entries, font: float, *, may_grow: bool) -> None:
    """The axes keep their room. The figure grows for that if it may, and otherwise the legend's type shrinks."""
    width, height = map(float, figure.get_size_inches())
    rows = figure.axes[0].get_gridspec().nrows  # type: ignore[union-attr]
    while True:
        legend = add_legend(figure, entries, width, font)
        taken = _height_beside_axes(figure, rows, legend)
        if may_grow:
            each_row = (3.2 if width > 5 else 2.0) if len(figure.axes) == 1 else (2.0 if width > 5 else 1.3)
            figure.set_figheight(max(height, round(taken + rows * each_row, 1)))
            return
        if legend is None or height - taken >= LEAST_SHARE * height:
            return
        if font <= LEAST_FONT:
            warnings.warn(
                f"The legend leaves the axes little of this figure. Give it a height of {taken / 0.55:.1f} inches, or "
                "the size 'column' or 'page', which grow to fit. Or plot fewer rows.",
                stacklevel=3,
            )
            return
        legend.remove()
        font = max(font - 1, LEAST_FONT)


def _height_beside_axes(figure: Figure, rows: int, legend: Legend | None) -> float:
    """In inches. It is measured on a taller figure, since Matplotlib gives up on one that is too full."""
    height = figure.get_figheight()
    figure.set_figheight(tall := height + 2 + (legend.get_window_extent().height / figure.dpi if legend else 0))
    figure.get_layout_engine().execute(figure)  # type: ignore[union-attr]
    figure.set_figheight(height)
    return float(tall * (1 - rows * figure.axes[0].get_position().height))


def label_y_axis(figure: Figure, grid: list[Axes], name: str, font: float) -> None:
    """On as many lines as keep it beside the axes. Call it once all else has taken its room."""
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    bottom, top = grid[-1].get_position().y0, grid[0].get_position().y1
    text = wrapped([name], (top - bottom) * figure.get_figheight(), font)
    if len(grid) == 1:
        grid[0].set_ylabel(text, fontsize=font)
    else:
        figure.supylabel(text, y=(bottom + top) / 2, fontsize=font)
