"""Figures of logical error rates."""

import math
from collections.abc import Iterable, Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.analyse.curves import curves_of
from qtanner_sinter.studies.analyse.points import (
    Point,
    Row,
    by_share_discarded,
    points_of,
    read_rows,
    short_run_note,
    with_qubits,
)
from qtanner_sinter.studies.analyse.rates import ALL_UNITS, LIKELIHOOD_FACTOR, SECOND_UNITS, UNITS, size_of
from qtanner_sinter.studies.show.credits import credits_for
from qtanner_sinter.studies.show.figure_files import CreditedFigure
from qtanner_sinter.studies.show.layout import (
    AS_TEXT,
    add_legend,
    add_legend_below,
    label_y_axis,
    legend_hides_points,
    new_figure,
    wrapped,
)
from qtanner_sinter.studies.show.panel import Key, Panel
from qtanner_sinter.studies.show.ranges import draw_ranges, floor_for
from qtanner_sinter.studies.show.styles import styles_of

AXES = {
    "p": "physical error rate p",
    "rounds": "rounds",
    "rounds_per_gate": "rounds per gate",
    "n": "data qubits n",
    "d": "distance d",
    "qubits": "physical qubits",
    "discards": "share of shots discarded",
}


def plot_error_rates(
    stats: Iterable[Row | PathLike] | PathLike,
    *,
    per: str | None = None,
    x: str = "p",
    ax: Axes | None = None,
    title: str | None = None,
    size: str | Sequence[float] | None = None,
    xlim: Sequence[float] | None = None,
    ylim: Sequence[float] | None = None,
    break_even: bool = True,
) -> Figure:
    """Draw error rates, with their intervals and thresholds. Many curves are spread over panels.

    Args:
        stats: Statistics from `collect`, estimates from `estimate_rate`, or the paths of their files.
        per: "shot", "round", "qubit-round", "step" or "qubit-step"; for programs, "gate" or "qubit-gate"; and for
            devices, "second" or "qubit-second". By default it is "round", or "shot" if some row names no rounds.
        x: "p", "rounds", "rounds_per_gate", "n", "d" where rows give a distance, "qubits" for the physical ones,
            or "discards" for the share of shots discarded.
        ax: Matplotlib axes to draw every curve on, instead of a new figure.
        title: In place of the settings that all curves share.
        size: The width and height in inches, or "column" or "page" for a journal's widths and the height that
            the legend needs.
        xlim: The ends of the x axis.
        ylim: Those of the y axis.
        break_even: Whether to draw the break-even line and the pseudo-thresholds.

    >>> import qtanner_sinter as qt, sinter
    >>> rows = [sinter.TaskStats(strong_id=str(p), decoder="mine", json_metadata={"p": p}, shots=1000, errors=errors)
    ...         for p, errors in [(0.01, 3), (0.02, 40)]]
    >>> qt.plot_error_rates(rows, per="shot", size="column").get_size_inches().tolist()
    [3.4, 3.6]
    """
    rows = read_rows(stats)
    per = per or ("round" if all(size_of(point.stat) for point in points_of(rows)) else "shot")
    points = _points(rows, per, x)
    shared, curves = curves_of(points, x)
    styles = styles_of(curves, may_split=ax is None)
    figure, grid = new_figure(len(styles.panels), size) if ax is None else (ax.get_figure(root=True), [ax])
    assert figure is not None
    if ax is None and isinstance(figure, CreditedFigure):
        figure.credits = credits_for(rows)
    columns = grid[0].get_gridspec().ncols if ax is None else 1  # type: ignore[union-attr]
    width = float(figure.get_figwidth() * (1 if ax is None else ax.get_position().width / 0.8))
    is_roomy, key = width / columns >= 5, Key()
    font, scale = (10, 1.0) if is_roomy else (8, 0.75)
    panels = [Panel(axes, x, per, key, scale) for axes in grid]
    for axes, panel, (heading, members) in zip(grid, panels, styles.panels.items(), strict=True):
        for index in members:
            panel.draw(curves[index], styles.lines[index])
        if x == "p":
            panel.draw_thresholds(
                [curves[index] for index in members],
                with_break_even=break_even and per in UNITS,
                with_words=is_roomy and len(grid) == 1,
            )
        axes.set(xscale="linear" if x == "discards" else "log", yscale="log")
        axes.set_title(wrapped([heading], width / columns - 0.4, font), fontsize=font, **AS_TEXT)
        axes.tick_params(which="both", labelsize=font)
        axes.grid(alpha=0.3)
    if x != "discards":
        panel.set_ticks(sorted({point.metadata[x] for point in points}), (width - 0.8) / columns / font / 0.0125)
    if any(panel.ranges for panel in panels):
        axes.set_xmargin(0.08)
    axes.autoscale_view()
    floor, top = axes.get_ylim()
    floor = floor_for([one for panel in panels for one in panel.ranges], floor)
    axes.set_ylim(_ends("ylim", ylim) or (floor, top if per in SECOND_UNITS else min(top, 1.3)))
    axes.set_xlim(_ends("xlim", xlim, x != "discards") or axes.get_xlim())
    for panel in panels:
        key |= draw_ranges(panel.axes, panel.ranges, scale)

    notes = [f"Bands: within a factor of {LIKELIHOOD_FACTOR} in likelihood."] * any(curve.points for curve in curves)
    if per != "shot" and x != "rounds" and (note := short_run_note(points)):
        notes.append(note)
    notes += ["Points without a line are rows that cannot be told apart."] * any(curve.is_mixed for curve in curves)
    heading, names = shared if title is None else title, (AXES[x], f"logical error rate {ALL_UNITS[per]}")
    if len(grid) == 1:
        axes.set_title(wrapped([heading, " ".join(notes)], width - 0.8, font), fontsize=font, **AS_TEXT)
        axes.set_xlabel(names[0], fontsize=font)
    else:
        figure.suptitle(wrapped([heading, " ".join(notes)], width, font), fontsize=font, **AS_TEXT)
        for axes in grid[-columns:]:
            axes.set_xlabel(names[0], fontsize=font)
            axes.tick_params(labelbottom=True)
    entries = [entry for entry in [*styles.legend, *key.items()] if entry[0]]
    if ax is not None or (is_roomy and len(grid) == 1 and len(entries) <= 8):
        add_legend(axes, entries, width, font * 0.85)
    if ax is None and legend_hides_points(axes):
        axes.get_legend().remove()  # type: ignore[union-attr]
    if ax is None and axes.get_legend() is None:
        add_legend_below(figure, entries, font * 0.85, may_grow=size is None or isinstance(size, str))
    label_y_axis(figure, grid, names[1], font)
    return figure


def _points(rows: list[Row], per: str, x: str) -> list[Point]:
    for name, value, known in (("x axis", x, AXES), ("unit", per, ALL_UNITS)):
        if value not in known:
            raise unknown(name, value, known)
    points = points_of(rows, each_run=per == "shot" or x in ("rounds", "discards"))
    points = list(map(by_share_discarded, points)) if x == "discards" else points
    points = with_qubits(points, as_axis=x == "qubits")
    if any(type(point.metadata.get(x)) not in (int, float) for point in points):
        if x == "rounds_per_gate":
            raise InputError("Only programs with gates have rounds a gate. Choose their rows, as with --where.")
        raise InputError(
            f"Some rows have no number {x} in their metadata. Name circuit files like p=0.001,rounds=12.stim."
        )
    points = [point for point in points if point.metadata[x] > 0 or x == "discards"]
    if not points:
        raise InputError(f"There is nothing to plot: no row has shots and a positive {x}.")
    return points


def _ends(name: str, ends: Sequence[float] | None, is_log: bool = True) -> tuple[float, float] | None:
    if ends is None:
        return None
    if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf or (is_log and ends[0] <= 0):
        raise InputError(f"{name} must be two {'positive ' * is_log}numbers, the lower first, not {list(ends)}.")
    return ends[0], ends[1]
