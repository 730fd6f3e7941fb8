"""The table of error rates that `qtanner collect` prints."""

from collections.abc import Iterable
from typing import Any

import sinter

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.studies.analyse.labels import ROUND_TAKES, USUAL, settings_of, telling_settings
from qtanner_sinter.studies.analyse.points import (
    BOTH_BASES,
    EstimatedPoint,
    Point,
    Row,
    SummedPoint,
    SustainedPoint,
    every_point,
    short_run_note,
)
from qtanner_sinter.studies.analyse.rates import (
    ALL_UNITS,
    GATE_UNITS,
    LIKELIHOOD_FACTOR,
    SECOND_UNITS,
    STEP_UNITS,
    convert,
    gates_of,
    seconds_of,
    size_for,
    size_of,
    steps_of,
)
from qtanner_sinter.studies.show.formats import Table, printable, write_seconds
from qtanner_sinter.studies.store.footprint import footprint_of

MORE_ROUNDS = "more rounds"
INTERVALS = f"A shot fails if any observable does. Intervals: within a factor of {LIKELIHOOD_FACTOR} in likelihood."
GATE_NOTE = (
    "A gate is transversal, on all the logical qubits of its blocks. Its rate includes the rounds between gates, and "
    "only the errors that the observables see."
)
NOTES = {
    "estimated": "~ marks an estimate, which is no count of failures. Its interval is 99.5 %, from replicas.",
    "extrapolated": "ca. marks an extrapolation, from shots with more faults than usual. Its range spans the plausible "
    "curves, and has no level of confidence.",
    "range": "A range is bounded by counts from above, which may be at raised noise, and by light faults from below. "
    "It has a central value only from a count, from splitting, or if it is narrow.",
    "counted": INTERVALS,
    "floor": "A floor is the rate of the failures that the known light logical faults cause: a lower bound.",
}
SHARE_NOTE = (
    "/ k: the block's rate divided by its logical qubits. A failure flips several, so each flips more often than that."
)
SUM_NOTE = f"{BOTH_BASES}: the rate at which either basis fails, from the two rows before."
_FURTHER_UNITS, _BRIEF_UNITS = ("qubit-round", "step", "gate", "second"), ("qubit-round", "step")


def heading_of(unit: str) -> str:
    return f"per {unit.removeprefix('qubit-')}" + " / k" * unit.startswith("qubit")


def write_rate(stat: sinter.TaskStats, per: str) -> str:
    return _write_point(Point(stat), per)


def has_rate(point: Point, per: str) -> bool:
    has_unit = point.kind != SustainedPoint.kind if per == "shot" else bool(size_for(point.stat, per))
    has_unit &= per not in STEP_UNITS or bool(steps_of(point.stat))
    has_unit &= per not in SECOND_UNITS or bool(seconds_of(point.stat))
    has_unit &= per not in GATE_UNITS or bool(gates_of(point.stat))
    return has_unit and (point.stat.shots > point.stat.discards or isinstance(point, EstimatedPoint))


def _write_point(point: Point, per: str, *, is_brief: bool = False) -> str:
    """A brief rate stands beside another, which has the interval."""
    if not has_rate(point, per):
        return "-"
    fit, bound = point.rate(per), point.bound(per)
    if bound:
        text = f"< {fit.high:.1e}" if bound == "upper" else f"> {fit.low:.1e}" if fit.low else "not known"
    elif isinstance(point, EstimatedPoint):
        mark = {"estimated": "~", "extrapolated": "ca. "}.get(point.kind, "")
        text = f"{mark}{fit.best:.1e}" if is_brief and fit.best else write_range(fit, mark, is_brief=is_brief)
    else:
        text = f"{fit.best:.1e}" if is_brief else f"{fit.best:.2e} [{fit.low:.1e}, {fit.high:.1e}]"
    return text


def write_range(fit: sinter.Fit, mark: str = "", *, is_brief: bool = False) -> str:
    """
    >>> write_range(sinter.Fit(low=1e-9, best=None, high=2e-7)), write_range(sinter.Fit(low=0, best=None, high=2e-7))
    ('[1.0e-09, 2.0e-07]', '< 2.0e-07')
    """
    ends = f"[{f'{fit.low:.1e}' if fit.low else 0}, {fit.high:.1e}]"
    return f"{mark}{fit.best:.1e} {ends}" if fit.best else ends if fit.low and not is_brief else f"< {fit.high:.1e}"


def _caveat_of(point: Point) -> str | None:
    return point.caveat and f"{'NOT reliable' if isinstance(point, EstimatedPoint) else 'Not settled'}: {point.caveat}."


def _round_takes(point: Point) -> str:
    seconds, size = seconds_of(point.stat), size_of(point.stat)
    return write_seconds(seconds / size[0]) if seconds and size else "-"


def check_unit(points: list[Point], per: str) -> None:
    """Some row must have a rate in that unit."""
    if per not in ALL_UNITS:
        raise unknown("unit", per, ALL_UNITS)
    if points and not any(has_rate(point, per) for point in points):
        if per == "shot" and points[0].kind == SustainedPoint.kind:
            raise InputError("A sustained rate has no rate per shot. Use the unit 'round'.")
        convert(0.0, points[0].stat, per)  # It says what is missing.


def size_columns(points: list[Point]) -> list[str]:
    """A program's k counts all its observables, and `code_k` is that of a block."""
    return [key for key in ("n", "code_k", "k") if any(key in point.metadata for point in points)]


def setting_columns(points: list[Point]) -> list[str]:
    telling = {
        key for kept in telling_settings(settings_of(point.stat) for point in points).values() for key, _ in kept
    }
    if len({setting_of(point, "detectors") for point in points}) > 1:
        telling.add("detectors")
    keys = dict.fromkeys(key for point in points for key in point.metadata if key in telling)
    return sorted(keys, key=lambda key: (key not in ("code", "circuit"), key != "program"))


def setting_of(point: Point, key: str, missing: str = "-") -> Any:
    """A code's row leaves out the settings of the other extraction, and an older one all that are usual."""
    return point.metadata.get(key, USUAL.get(key, missing) if "code" in point.metadata else missing)


def table_of(stats: Iterable[Row], longer: str = MORE_ROUNDS, per: str | None = None) -> Table:
    """`longer` and `per` are as for `Results`."""
    points = every_point(stats)
    sizes, sampled = size_columns(points), [point for point in points if not isinstance(point, EstimatedPoint)]
    keys = [key for key in setting_columns(points) if key not in sizes]
    qubits = ["qubits"] * any(footprint_of(point.stat) for point in points)
    kinds = ["kind"] * (len(sampled) < len(points))
    counts = ["shots", *["discards"] * any(point.stat.discards for point in points), "errors"] * bool(sampled)
    takes, caveats = [ROUND_TAKES] * any(_round_takes(point) != "-" for point in points), list[str]()
    if per is not None:
        check_unit(points, per)
    known = (unit for unit in _FURTHER_UNITS if any(has_rate(point, unit) for point in points))
    units = (
        [per]
        if per
        else [*["shot"] * (not points or any(has_rate(point, "shot") for point in points)), "round", *known]
    )
    rows = [[*keys, "decoder", *sizes, *qubits, *takes, *kinds, *counts, *map(heading_of, units)]]
    notes = [INTERVALS] * bool(sampled)
    for point in points:
        labels = {key: printable(setting_of(point, key)) for key in keys}
        numbers = [f"{getattr(point.stat, count):,}" for count in counts]
        if point.metadata.get("basis") == BOTH_BASES:
            notes.append(SUM_NOTE)
        if isinstance(point, (SustainedPoint, SummedPoint)) and point.kind == SustainedPoint.kind:
            labels["rounds"] = f"sustained ({point.sustained.rounds})"
            endless = "program" if "program_id" in point.metadata else "memory"
            notes.append(f"sustained (R): the rate of an endless {endless}, from runs of up to R rounds.")
        elif isinstance(point, EstimatedPoint):
            numbers = ["-"] * len(counts)
            notes.append(NOTES[point.kind])
        size = [str(setting_of(point, key)) for key in sizes]
        size += [f"{footprint.qubits:,}" if (footprint := footprint_of(point.stat)) else "-"] * len(qubits)
        size += [_round_takes(point)] * len(takes)
        mark = ""
        if caveat := _caveat_of(point):
            caveats += [caveat] * (caveat not in caveats)
            mark = f" ({caveats.index(caveat) + 1})"
        rates = [
            _write_point(point, unit, is_brief=True)
            if not per and unit in _BRIEF_UNITS
            else _write_point(point, unit) + mark * has_rate(point, unit)
            for unit in units
        ]
        rows.append([*labels.values(), point.stat.decoder, *size, *[point.kind] * len(kinds), *numbers, *rates])
    meanings = {"qubits": "qubits: the physical ones, with any ancillas."}
    meanings |= {heading_of(unit): SHARE_NOTE for unit in units if unit.startswith("qubit")}
    notes += [GATE_NOTE] * bool(GATE_UNITS.keys() & units)
    notes = [*(f"({number}) {caveat}" for number, caveat in enumerate(caveats, 1)), *dict.fromkeys(notes)]
    too_short = short_run_note(points)
    main = [unit for unit in units if unit not in _BRIEF_UNITS and any(has_rate(point, unit) for point in points)][-1:]
    spare = [heading_of("shot"), "n", heading_of("step"), "kind", "qubits", "code_k", "k"]
    spare += map(heading_of, ("qubit-round", "round", "gate"))
    return Table(
        rows,
        [*notes, too_short] if too_short else notes,
        numbers=len(units),
        settings=len(keys) + 1 + len(sizes) + len(qubits) + len(takes) + len(kinds),
        spare=[name for name in spare if name not in map(heading_of, [per] if per else main)],
        meanings=meanings,
        advice=[f"Try {longer}."] * bool(too_short),
    )
