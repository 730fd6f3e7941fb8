"""Draw curves, bounds, estimates and thresholds on one pair of axes."""

import collections
import math
import warnings
from typing import Any

import numpy as np
import sinter
from matplotlib import ticker
from matplotlib.axes import Axes

from qtanner_sinter.studies.analyse.curves import Curve
from qtanner_sinter.studies.analyse.findings import crossings
from qtanner_sinter.studies.analyse.points import Point
from qtanner_sinter.studies.analyse.rates import break_even, program_count, size_of
from qtanner_sinter.studies.analyse.thresholds import pseudo_threshold
from qtanner_sinter.studies.show.ranges import Range

Key = dict[str, dict[str, Any]]  # What each kind of mark means, and how it looks.
_HOLLOW = {"fillstyle": "none", "linestyle": "none"}
_DOTS = ((1, 1.6), (1, 4), (1, 1, 1, 4), (1, 1, 1, 1, 1, 4))  # None is like a curve's dashes.
_MARKERS = {"upper": "v", "lower": "^"}
_MEANINGS = {
    ("upper", False): "no failure seen: upper bound",
    ("upper", True): "no growth in failures seen: upper bound",
    ("lower", False): "observables random: lower bound",
    ("lower", True): "not settled: lower bound",
}


class Panel:
    def __init__(self, axes: Axes, x: str, per: str, key: Key, scale: float) -> None:
        self.axes, self._x, self._per, self._key, self._scale = axes, x, per, key, scale
        self._colours: dict[str, str] = {}
        self.ranges: list[Range] = []  # They wait for the axes' limits.

    def _places(self, points: list[Point]) -> tuple[list[float], np.ndarray, np.ndarray, np.ndarray]:
        fits = [point.rate(self._per) for point in points]
        low, best, high = np.array([(fit.low, fit.best, fit.high) for fit in fits]).T
        return [point.metadata[self._x] for point in points], low, best, high

    def _mark(self, meaning: str, x: Any, y: Any, colour: str, **look: Any) -> None:
        self.axes.plot(x, y, color=colour, **look)
        self._key.setdefault(meaning, look | {"color": "grey"})

    def draw(self, curve: Curve, look: dict[str, Any]) -> None:
        axes, colour, label = self.axes, look["color"], curve.label
        self._colours[label] = colour
        look = look | {"markersize": 5 * self._scale, "linewidth": 1.4 * self._scale}
        if curve.is_mixed:
            warnings.warn(
                f"The rows{label and f' of {label}'} come from different circuits or decoders, and their metadata "
                f"cannot tell them apart: several have the same {self._x}. They are drawn as single points, with no "
                "threshold. Collect them again, or plot each one's rows on their own.",
                stacklevel=3,
            )
            look["linestyle"] = "none"
        if measured := [point for point in curve.points if not point.bound(self._per)]:
            places, low, best, high = self._places(measured)
            axes.plot(places, best, label=label, **look)
            if curve.is_mixed or len(measured) == 1:
                axes.vlines(places, low, high, color=colour, alpha=0.3, linewidth=5 * self._scale)
            else:
                axes.fill_between(places, low, high, color=colour, alpha=0.15, linewidth=0)
        for point in curve.points:
            place, fit = point.metadata[self._x], point.rate(self._per)
            if bound := point.bound(self._per):
                level = (fit.high if bound == "upper" else fit.low) or np.nan
                self._mark(
                    _MEANINGS[bound, bool(point.caveat)],
                    place,
                    level,
                    colour,
                    marker=_MARKERS[bound],
                    markersize=6 * self._scale,
                    **_HOLLOW,
                )
            elif point.caveat:
                self._mark("not settled", place, fit.best, "grey", marker="o", markersize=13 * self._scale, **_HOLLOW)
        for point in curve.estimates:
            place, fit = point.metadata[self._x], point.rate(self._per)
            if point.bound(self._per):
                floor = {"marker": _MARKERS["lower"], "markersize": 6 * self._scale, **_HOLLOW}
                self._mark("floor: a lower bound", place, fit.low or np.nan, colour, **floor)
            else:
                self.ranges.append(Range(place, fit, point.kind, not point.caveat, look))
                self.axes.update_datalim([(place, end) for end in (fit.best, fit.high) if end])
        if joined := [(one.place, one.fit.best) for one in self.ranges if one.look is look and one.fit.best]:
            faint: Any = look | {"marker": "none", "linewidth": 0.7 * self._scale, "alpha": 0.5}
            self.axes.plot(*zip(*joined, strict=True), **faint)

    def draw_thresholds(self, curves: list[Curve], *, with_break_even: bool, with_words: bool) -> None:
        lines: dict[str, dict[float, float]] = {}
        colours: dict[str, set[str]] = collections.defaultdict(set)
        for curve in curves if with_break_even else ():
            if not (size := size_of(curve.stat)):
                continue
            k = program_count(curve.stat, "logical_qubits") or size[1]
            name = {"qubit-round": "", "round": f"k={k}", "shot": f"k={k}, {size[0]} rounds"}[self._per]
            colours[name].add(self._colours[curve.label])
            line = lines.setdefault(name, {})
            line |= {point.metadata["p"]: break_even(point.stat, self._per) for point in curve.points + curve.estimates}
            if curve.points and not curve.is_mixed and (crossing := pseudo_threshold(curve.points)):
                places = [crossing.p] if crossing.p else [crossing.low, crossing.high]
                levels = np.exp(np.interp(np.log(places), *np.log(sorted(line.items())).T))
                meaning = "pseudo-threshold" if crossing.p else "range of the pseudo-threshold"
                look = {"marker": "*", "linestyle": "none"} if crossing.p else {"marker": "|", "linewidth": 1}
                self._mark(meaning, places, levels, "dimgrey", zorder=5, markersize=7 * self._scale, **look)
        self._draw_break_even(lines, colours)
        for index, (words, crossing) in enumerate(crossings(curves, self._per)):
            if crossing:
                self.axes.axvspan(crossing.low, crossing.high, color="black", alpha=0.08)
            if crossing and with_words and index < 4:
                self._key[words.partition(" or beyond")[0]] = {"color": "black", "alpha": 0.08, "linewidth": 8}
            elif crossing:
                self._key["range of a crossing point"] = {"color": "black", "alpha": 0.08, "linewidth": 8}

    def _draw_break_even(self, lines: dict[str, dict[float, float]], colours: dict[str, set[str]]) -> None:
        """Each of several lines has its own dots, its name upon it, and its curves' colour if they have just one."""
        for index, name in enumerate(sorted(lines, key=sinter.better_sorted_str_terms)):
            places, levels = zip(*sorted(lines[name].items()), strict=True)
            is_alone = len(lines) == 1
            colour = "grey" if is_alone or len(colours[name]) > 1 else min(colours[name])
            meaning = f"break-even{name and f' ({name})'}" if is_alone else "break-even, for the k on each line"
            look: dict[str, Any] = {"linestyle": ":", "linewidth": self._scale}
            if len(places) == 1:
                look |= {"marker": "_", "markersize": 14 * self._scale}
            self._key.setdefault(meaning, look | {"color": "grey"})
            look["linestyle"] = 0, _DOTS[index % len(_DOTS)]
            self.axes.plot(places, levels, color=colour, **look)
            if not is_alone:
                # Lines of like k lie close together, so the names take turns along them.
                place = places[0] * (places[-1] / places[0]) ** ((index + 0.5) / (len(lines) + 1))
                level = np.exp(np.interp(np.log(place), np.log(places), np.log(levels)))
                box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5}
                words: dict[str, Any] = {"color": colour, "fontsize": 7.5 * self._scale, "va": "center", "bbox": box}
                shift, side = ((0, 0), "center") if len(places) > 1 else ((10 + 26 * (index % 3), 0), "left")
                label = self.axes.annotate(name, (place, level), shift, textcoords="offset points", ha=side, **words)
                label.set(in_layout=False, zorder=2.1)

    def set_ticks(self, ticks: list[float], room: float) -> None:
        """For a log axis, with room for so many characters. A label that would touch the last one is left out."""
        if len(ticks) > 9:
            self.axes.xaxis.set_minor_formatter(ticker.NullFormatter())
            if ticks[-1] > 30 * ticks[0]:
                return
        labels, free_from = [], -math.inf
        for tick in ticks:
            label = f"{tick:g}"
            middle = room * math.log(tick / ticks[0]) / math.log(ticks[-1] / ticks[0]) if tick > ticks[0] else 0
            fits = middle - len(label) / 2 >= free_from
            labels.append(label if fits else "")
            free_from = middle + len(label) / 2 if fits else free_from
        self.axes.set_xticks(ticks, labels)
        self.axes.xaxis.set_minor_locator(ticker.NullLocator())
