"""Rows of statistics as curves, and curves as families of codes."""

import collections
import dataclasses
import re
from collections.abc import Iterable
from typing import TypeVar

import sinter

from qtanner_sinter.studies.analyse.labels import (
    OF_THE_CODE,
    USUAL,
    Settings,
    settings_of,
    split_settings,
    write_settings,
)
from qtanner_sinter.studies.analyse.points import EstimatedPoint, Point
from qtanner_sinter.studies.analyse.rates import SUSTAINED, length_keys

SIZES = ("n", "d", "qubits")
_LENGTHS = ("rounds", "r")


@dataclasses.dataclass(frozen=True)
class Curve:
    label: str
    points: list[Point]  # In order of x.
    is_mixed: bool  # Different tasks claim one x, and nothing says which belong together.
    estimates: list[Point]  # Likewise. They take no part in thresholds.
    apart: Settings  # What the label says.

    @property
    def stat(self) -> sinter.TaskStats:
        return [*self.points, *self.estimates][0].stat


_One = TypeVar("_One", Point, Curve)


def curves_of(points: Iterable[Point], x: str) -> tuple[str, list[Curve]]:
    """What the curves share, and the curves in order of label. Points with no number `x` are left out."""
    placed = sorted((p for p in points if type(p.metadata.get(x)) in (int, float)), key=lambda p: p.metadata[x])
    if x in SIZES:
        groups = _by_series(_across_codes(placed, x), x)
    else:
        groups = sinter.group_by(placed, key=lambda point: settings_of(point.stat, x, *_changing_with(x, point)))
    shared, apart = split_settings(groups) if groups else ((), {})
    curves, title, keys = [], write_settings(shared), {key for items in apart.values() for key, _ in items}
    # For a curve that nothing sets apart: the usual values of what sets the others apart, or else its name.
    usual = [(key, str(value)) for key, value in USUAL.items() if key in keys]
    name = write_settings(usual or [item for item in shared if item[0] in ("code", "circuit", "decoder")][:1])
    for settings, group in groups.items():
        sampled = [point for point in group if not isinstance(point, EstimatedPoint)]
        is_mixed = x != "discards" and len({point.metadata[x] for point in sampled}) < len(sampled)
        estimates = [point for point in group if isinstance(point, EstimatedPoint)]
        label = write_settings(apart[settings]) or name
        curves.append(Curve(label, sampled, is_mixed, list(estimates), apart[settings]))
    return title, sorted(curves, key=lambda curve: sinter.better_sorted_str_terms(curve.label))


def _changing_with(x: str, point: Point) -> tuple[str, ...]:
    if x == "rounds_per_gate":
        return ("pass_rounds",) if point.metadata.get("rounds") == SUSTAINED else ("pass_rounds", "rounds")
    return length_keys(point.stat) if x == "rounds" else ()


def _part(stat: sinter.TaskStats, keys: tuple[str, ...]) -> Settings:
    return tuple(item for item in settings_of(stat) if item[0] in keys)


def _across_codes(members: list[_One], x: str) -> dict[Settings, list[_One]]:
    """Those that differ only in x, in their code, and in rounds that follow from the code, as d rounds do."""
    groups = collections.defaultdict(list)
    for group in sinter.group_by(members, key=lambda one: settings_of(one.stat, x, *OF_THE_CODE, *_LENGTHS)).values():
        runs = {(_part(one.stat, OF_THE_CODE), _part(one.stat, _LENGTHS)) for one in group}
        codes, lengths = map(set, zip(*runs, strict=True))
        ignored = _LENGTHS if len(codes) == len(runs) and len(lengths) > 1 else ()
        for one in group:
            groups[settings_of(one.stat, x, *OF_THE_CODE, *ignored)].append(one)
    return groups


def _code_of(point: Point) -> Settings:
    return _part(point.stat, OF_THE_CODE)


def _codes_share_a_size(points: list[Point], x: str) -> bool:
    return len({(point.metadata[x], _code_of(point)) for point in points}) > len({p.metadata[x] for p in points})


def _by_series(groups: dict[Settings, list[Point]], x: str) -> dict[Settings, list[Point]]:
    """Codes whose names start alike, as in `lift-*`, stay one curve if their sizes differ. Others get one each."""

    def series_of(point: Point) -> str:
        return re.split(r"\d", str(point.metadata.get("code", point.metadata.get("circuit", ""))))[0]

    parts: list[tuple[Settings, str, list[Point]]] = [
        (settings, series, points)
        for settings, group in groups.items()
        for series, points in sinter.group_by(group, key=series_of).items()
    ]
    crowded = {series for _, series, points in parts if _codes_share_a_size(points, x)}
    joined = {series for _, series, points in parts if len(set(map(_code_of, points))) > 1} - crowded
    curves = collections.defaultdict(list)
    for settings, series, points in parts:
        for point in points:
            name = (("code", f"{series}*"),) * bool(series) if series in joined else _code_of(point)
            curves[name + settings].append(point)
    return curves


def families_of(curves: Iterable[Curve]) -> dict[Settings, list[Curve]]:
    """The sets of curves against p that differ only in their code, and have codes of more than one size."""
    sized = [curve for curve in curves if curve.points and size_key([curve])]
    families = {settings: family for settings, family in _across_codes(sized, "p").items() if size_key(family)}
    return {settings: family for settings, family in families.items() if len(_sizes(family)) > 1}


def size_key(curves: list[Curve]) -> str:
    """What gives the size of all their codes: "n", or else "d", or else nothing."""
    return next((key for key in "nd" if all(type(curve.stat.json_metadata.get(key)) is int for curve in curves)), "")


def is_one_curve_a_size(family: list[Curve]) -> bool:
    return len(_sizes(family)) == len(family) and not any(curve.is_mixed for curve in family)


def _sizes(family: list[Curve]) -> set[int]:
    return {curve.points[0].metadata[size_key(family)] for curve in family}
