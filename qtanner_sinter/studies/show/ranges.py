"""Draw estimates, whose ranges may reach 0, without letting those stretch the axes."""

import collections
from typing import Any, NamedTuple

import sinter
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation, Transform

MEANINGS = {"extrapolated": "extrapolated, with its range", "estimated": "estimated, with a 99.5 % bar"}
GOES_ON = "the range goes on below"
NOT_RELIABLE = "not reliable"
DEEPEST = 1000  # The factor by which the axes reach below all else, to show where a range ends.
GAP = 7  # Points between the ranges at one x, which would hide each other.


class Range(NamedTuple):
    place: float
    fit: sinter.Fit
    kind: str
    is_reliable: bool
    look: dict[str, Any]


def floor_for(ranges: list[Range], floor: float) -> float:
    """Where the y axis should end, if it would end at `floor` without the ranges."""
    return min([floor, *(one.fit.low / 2 if one.fit.low * DEEPEST > floor else floor / 10 for one in ranges)])


def draw_ranges(axes: Axes, ranges: list[Range], scale: float) -> dict[str, dict[str, Any]]:
    """Call it once the axes have their limits. It returns the legend's entries."""
    key: dict[str, dict[str, Any]] = {}
    floor, drawn = axes.get_ylim()[0], collections.Counter[float]()
    crowds = collections.Counter(one.place for one in ranges)
    for place, fit, kind, is_reliable, look in ranges:
        shift = (drawn[place] - (crowds[place] - 1) / 2) * scale * min(GAP, 4 * GAP / crowds[place])
        drawn[place] += 1
        moved: Transform = axes.transData + ScaledTranslation(shift / 72, 0, axes.figure.dpi_scale_trans)
        shared: dict[str, Any] = {"color": look["color"], "transform": moved, "scalex": False, "scaley": False}
        centre: dict[str, Any] = {
            "fillstyle": "bottom" if kind == "extrapolated" else "full",
            **({} if kind == "extrapolated" else {"markerfacecolor": "white"}),
            "markerfacecoloralt": "white",
            "markersize": 8 * scale,
            "linestyle": "none",
        }
        shown = (
            centre | {"marker": "o"}
            if kind in MEANINGS
            else {"marker": "|", "markersize": 12, "markeredgewidth": 2.5, "linestyle": "none"}
        )
        key[MEANINGS.get(kind, "the rate's range")] = shown | {"color": "grey"}
        if fit.high > floor:
            bar: dict[str, Any] = {"linestyle": look["linestyle"], "linewidth": 2.5 * scale, "alpha": 0.35}
            axes.plot([place, place], [max(fit.low, floor), fit.high], **bar, **shared)
            ends = [end for end in (fit.low, fit.high) if end >= floor]
            axes.plot([place] * len(ends), ends, marker="_", markersize=6 * scale, linestyle="none", **shared)
        if fit.low < floor < fit.high:
            arrow: dict[str, Any] = {"marker": 7, "markersize": 6 * scale, "linestyle": "none"}  # A caret, tip down.
            axes.plot(place, floor, **arrow, **shared)
            key[GOES_ON] = arrow | {"color": "grey"}
        if fit.best:
            axes.plot(place, fit.best, marker=look["marker"], zorder=3, **centre, **shared)
        if not is_reliable:
            cross: dict[str, Any] = {"marker": "x", "markersize": 13 * scale, "linestyle": "none"}
            axes.plot(place, fit.best or fit.high, zorder=3, **cross, **shared)
            key[NOT_RELIABLE] = cross | {"color": "grey"}
    return key
