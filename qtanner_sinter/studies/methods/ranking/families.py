"""How fast a family's rate falls with its distance, and the size at which it would meet a target."""

import dataclasses
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np
import sinter

from qtanner_sinter.studies.methods.ranking.entries import Entry

# Names that the catalog and unnamed codes share without being one construction at several sizes.
COLLECTIONS = ("qt", "morph", "lasting", "dihedral", "lp", "css")
STRAY = 2  # The factor by which a member may lie off the family's line, beyond its own range.
LEAST_RATE = 1e-300
LARGEST_DISTANCE = 1000  # Past it, a needed size is given as unbounded.


@dataclasses.dataclass(frozen=True, kw_only=True)
class Family:
    """All of it is an extrapolation. An end that the data does not bound is infinite."""

    name: str
    members: Sequence[str]  # Those that the line rests on.
    suppression: sinter.Fit  # The factor by which the rate falls when the distance grows by 2.
    distance: sinter.Fit | None  # That the target needs.
    qubits: sinter.Fit | None  # Physical ones, at that distance.


def stem_of(name: str) -> str:
    """
    >>> [stem_of(name) for name in ("surface-7", "psl2-2160-64", "toric8")]
    ['surface', 'psl2', 'toric']
    """
    return re.split(r"[-_ ]\(?\d|\d+$", name)[0]


def family_name(code: str, all_one: bool) -> str:
    """Empty if the code's name makes it part of none."""
    return "of these codes" if all_one else "" if stem_of(code) in COLLECTIONS else stem_of(code)


def families_of(entries: Sequence[Entry], target: float | None, *, all_one: bool = False) -> list[Family]:
    """Codes are a family if their names agree up to the first number, and they have one kind of extraction."""
    groups: dict[tuple[str, str], list[Entry]] = {}
    for entry in entries:
        stem = family_name(entry.code, all_one)
        if stem and entry.d and (entry.rate.best or entry.rate.low):
            groups.setdefault((stem, entry.extraction), []).append(entry)
    found = (
        _fitted(f"{stem}, morphing" if kind == "morphing" else stem, members, target)
        for (stem, kind), members in sorted(groups.items())
    )
    return [family for family in found if family]


def _fitted(name: str, members: list[Entry], target: float | None) -> Family | None:
    """Small codes stray most from the line, so they are left out until one passes through every range."""
    members = sorted(members, key=lambda entry: (entry.d, entry.n))
    while len({entry.d for entry in members}) > 1:
        distances = np.array([entry.d for entry in members], float)
        rates = np.array(
            [
                [
                    entry.rate.low / STRAY,
                    entry.rate.best or math.sqrt(entry.rate.low * entry.rate.high),
                    entry.rate.high * STRAY,
                ]
                for entry in members
            ]
        )
        low, best, high = np.log(np.maximum(rates, LEAST_RATE)).T
        if extremes := _extreme_lines(distances, low, high):
            central = np.polyfit(distances, best, 1, w=1 / (high - low))
            lines = [(float(central[0]), float(central[1])), *extremes]
            needed = None if target is None else _spread([_crossing(*line, target) for line in lines])
            return Family(
                name=name,
                members=[entry.code for entry in members],
                suppression=_spread([math.exp(min(-2 * slope, 700)) for slope, _ in lines]),
                distance=needed,
                qubits=needed and _qubits_at(needed, members),
            )
        members = members[1:]
    return None


def _extreme_lines(x: np.ndarray, low: np.ndarray, high: np.ndarray) -> list[tuple[float, float]]:
    """The lines through all ranges form a polygon in slope and intercept. Its corners touch the ends of two ranges."""
    lines = []
    for (x0, y0), (x1, y1) in itertools.combinations(zip([*x, *x], [*low, *high], strict=True), 2):
        if x0 != x1:
            slope = (y1 - y0) / (x1 - x0)
            heights = y0 + slope * (x - x0)
            if ((low - 1e-9 <= heights) & (heights <= high + 1e-9)).all():
                lines.append((float(slope), float(y0 - slope * x0)))
    return lines


def _crossing(slope: float, intercept: float, target: float) -> float:
    distance = (math.log(target) - intercept) / slope if slope < 0 else math.inf
    return max(math.ceil(distance - 1e-9), 1) if distance <= LARGEST_DISTANCE else math.inf


def _spread(values: list[float]) -> sinter.Fit:
    return sinter.Fit(low=min(values), best=values[0], high=max(values))


def _qubits_at(distance: sinter.Fit, members: list[Entry]) -> sinter.Fit | None:
    """As a power of the distance, from the largest member on. None if the members do not grow with it."""
    power = np.polyfit(np.log([entry.d or 1 for entry in members]), np.log([entry.n for entry in members]), 1)[0]
    if not 1e-6 < power < 50:
        return None
    last = members[-1]
    ends = (distance.best, distance.low, distance.high)
    return _spread([float(np.round(last.qubits * (end / (last.d or 1)) ** power)) for end in ends])
