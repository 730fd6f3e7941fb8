"""Figures of logical error rates, on Sinter's plotting."""

import math
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import sinter
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.findings import crossings, families_of
from qtanner_sinter.studies.labels import OF_THE_CODE, settings_of, split_labels
from qtanner_sinter.studies.ledger import read_stats
from qtanner_sinter.studies.rates import (
    LIKELIHOOD_FACTOR,
    UNITS,
    break_even,
    error_rate,
    is_saturated,
    metadata_of,
    size_of,
)
from qtanner_sinter.studies.thresholds import family_crossing, pseudo_threshold

FORMATS = (".png", ".svg", ".pdf")
AXES = {"p": "physical error rate p", "rounds": "rounds", "n": "data qubits n"}


def figure_path(path: PathLike) -> Path:
    if Path(path).suffix.lower() not in FORMATS:
        raise InputError(f"A figure's file must end in one of {', '.join(FORMATS)}, unlike {path}.")
    return Path(path)


def save_figure(figure: Figure, path: PathLike) -> None:
    figure_path(path).parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=130)


def plot_error_rates(
    stats: Iterable[sinter.TaskStats] | PathLike, *, per: str = "round", x: str = "p", ax: Axes | None = None
) -> Figure:
    """Error rates `per` "shot", "round" or "qubit-round" against `x` ("p", "rounds" or "n").

    `stats` may be the path of a CSV.
    """
    rows: Iterable[sinter.TaskStats] = read_stats(stats) if isinstance(stats, (str, os.PathLike)) else stats
    stats = [stat for stat in rows if stat.shots > stat.discards]
    for name, value, known in (("x axis", x, AXES), ("unit", per, UNITS)):
        if value not in known:
            raise unknown(name, value, known)
    if any(type(metadata_of(stat).get(x)) not in (int, float) for stat in stats):
        raise InputError(
            f"Some rows have no number {x} in their metadata. Name circuit files like p=0.001,rounds=12.stim."
        )
    stats = [stat for stat in stats if metadata_of(stat)[x] > 0]
    if not stats:
        raise InputError(f"There is nothing to plot: no row has shots and a positive {x}.")
    ax = ax or Figure(figsize=(7.5, 5.2), layout="constrained").subplots()
    curves = sinter.group_by(stats, key=lambda stat: settings_of(stat, x, *(OF_THE_CODE if x == "n" else ())))
    title, labels = split_labels(curves)
    order = sorted(curves, key=lambda key: sinter.better_sorted_str_terms(labels[key]))
    for index, settings in enumerate(order):
        _draw_curve(
            ax,
            curves[settings],
            x,
            per,
            {"color": f"C{index}", "marker": "osDXP<>h"[index % 8], "label": labels[settings]},
        )
    if any(stat.errors == 0 for stat in stats):
        ax.plot([], [], "v", color="grey", fillstyle="none", label="no failure seen: upper bound")
    if any(stat.errors and is_saturated(stat, per) for stat in stats):
        ax.plot([], [], "^", color="grey", fillstyle="none", label="observables random: lower bound")
    if x == "p":
        _draw_thresholds(ax, stats, list(curves.values()), per)
    ax.set(xscale="log", yscale="log", xlabel=AXES[x], ylabel=f"logical error rate {UNITS[per]}")
    ax.set_title(f"{title}\nbands: within a factor of {LIKELIHOOD_FACTOR} in likelihood", fontsize=10)
    ax.set_ylim(top=min(ax.get_ylim()[1], 1.3))
    ticks = sorted({metadata_of(stat)[x] for stat in stats})
    if len(ticks) <= 9:
        ax.set_xticks(ticks, _labels_that_fit(ticks))
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    ax.grid(alpha=0.3)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(fontsize=8)
    return ax.get_figure(root=True)  # type: ignore[return-value]


def _labels_that_fit(ticks: list[float]) -> list[str]:
    """For a log axis, with room for about 50 characters. A label that would touch the last one is left out."""
    labels, free_from = [], -math.inf
    for tick in ticks:
        label = f"{tick:g}"
        middle = 50 * math.log(tick / ticks[0]) / math.log(ticks[-1] / ticks[0]) if tick > ticks[0] else 0
        fits = middle - len(label) / 2 >= free_from
        labels.append(label if fits else "")
        free_from = middle + len(label) / 2 if fits else free_from
    return labels


def _draw_curve(ax: Axes, curve: list[sinter.TaskStats], x: str, per: str, style: dict[str, Any]) -> None:
    saturated = [stat for stat in curve if stat.errors and is_saturated(stat, per)]
    measured = [stat for stat in curve if stat.errors and stat not in saturated]
    sinter.plot_custom(
        ax=ax,
        stats=measured,
        x_func=lambda stat: metadata_of(stat)[x],
        y_func=lambda stat: error_rate(stat, per),
        plot_args_func=lambda index, key, group: style,
    )
    bounded = [(stat, "v", error_rate(stat, per).high) for stat in curve if not stat.errors]
    bounded += [(stat, "^", error_rate(stat, per).low) for stat in saturated]
    for index, (stat, marker, bound) in enumerate(bounded):
        label = None if measured or index else style["label"]
        ax.plot(metadata_of(stat)[x], bound, marker, color=style["color"], fillstyle="none", label=label)


def _draw_thresholds(ax: Axes, stats: list[sinter.TaskStats], curves: list[list[sinter.TaskStats]], per: str) -> None:
    lines: dict[str, dict[float, float]] = {}
    for curve in filter(lambda curve: size_of(curve[0]), curves):
        rounds, k = size_of(curve[0]) or (1, 1)
        name = {"qubit-round": "", "round": f" (k={k})", "shot": f" (k={k}, {rounds} rounds)"}[per]
        lines.setdefault(name, {}).update({metadata_of(stat)["p"]: break_even(stat, per) for stat in curve})
        if crossing := pseudo_threshold(curve):
            level = np.interp(np.log(crossing.p), *np.log(sorted(lines[name].items())).T)
            first = "pseudo-threshold" not in ax.get_legend_handles_labels()[1]
            ax.plot(crossing.p, np.exp(level), "k*", zorder=5, label="pseudo-threshold" if first else None)
    for index, line in enumerate(lines.values()):
        label = "break-even" + (next(iter(lines)) if len(lines) == 1 else ", for each k")
        ax.plot(*zip(*sorted(line.items()), strict=True), ":", color="grey", label=None if index else label)
    for family in families_of(stats).values():
        if crossing := family_crossing(family, per):
            ax.axvspan(crossing.low, crossing.high, color="black", alpha=0.08)
    for line_of_text in crossings(stats, per)[:4]:
        ax.plot([], [], " ", label=line_of_text)
