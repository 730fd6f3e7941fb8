"""The table of error rates that `qtanner collect` prints."""

import html
from collections.abc import Iterable
from typing import Any

import sinter

from qtanner_sinter.basics.text import align
from qtanner_sinter.studies.analyse.labels import settings_of, telling_settings
from qtanner_sinter.studies.analyse.points import (
    EstimatedPoint,
    Point,
    Row,
    SustainedPoint,
    every_point,
    short_run_note,
)
from qtanner_sinter.studies.analyse.rates import (
    GATE_UNITS,
    LIKELIHOOD_FACTOR,
    SECOND_UNITS,
    STEP_UNITS,
    gates_of,
    seconds_of,
    size_for,
    steps_of,
)
from qtanner_sinter.studies.store.footprint import footprint_of

MORE_ROUNDS = "more rounds"
GATE_NOTE = (
    "A gate is transversal, on all the logical qubits of its blocks. Its rate includes the rounds between gates, and "
    "only the errors that the observables see."
)
_USUAL = {"detectors": "observables", "extraction": "ancilla", "reset": True}


def write_rate(stat: sinter.TaskStats, per: str) -> str:
    return _write_point(Point(stat), per)


def has_rate(point: Point, per: str) -> bool:
    has_unit = not isinstance(point, SustainedPoint) if per == "shot" else bool(size_for(point.stat, per))
    has_unit &= per not in STEP_UNITS or bool(steps_of(point.stat))
    has_unit &= per not in SECOND_UNITS or bool(seconds_of(point.stat))
    has_unit &= per not in GATE_UNITS or bool(gates_of(point.stat))
    return has_unit and (point.stat.shots > point.stat.discards or isinstance(point, EstimatedPoint))


def _write_point(point: Point, per: str) -> str:
    if not has_rate(point, per):
        return "-"
    fit = point.rate(per)
    if per in STEP_UNITS:  # In brief, since it stands beside the rate a round, which has the interval and any caveat.
        brief = {"upper": f"< {fit.high:.1e}", "lower": f"> {fit.low:.1e}" if fit.low else "not known"}
        return brief.get(str(point.bound(per))) or f"{'~' * isinstance(point, EstimatedPoint)}{fit.best:.1e}"
    if isinstance(point, EstimatedPoint):
        text = f"~{fit.best:.1e} [{fit.low:.1e}, {fit.high:.1e}]" if fit.best else "not known"
        return f"{text}, NOT reliable" if point.caveat else text
    text = {
        "upper": f"< {fit.high:.1e}",
        "lower": f"> {fit.low:.1e}" if fit.low else "not known",
        None: f"{fit.best:.2e} [{fit.low:.1e}, {fit.high:.1e}]",
    }[point.bound(per)]
    return f"{text}, not settled: {point.caveat}" if point.caveat else text


def setting_columns(points: list[Point]) -> list[str]:
    telling = {
        key for kept in telling_settings(settings_of(point.stat) for point in points).values() for key, _ in kept
    }
    if len({setting_of(point, "detectors") for point in points}) > 1:
        telling.add("detectors")
    keys = dict.fromkeys(key for point in points for key in point.metadata if key in telling)
    return sorted(keys, key=lambda key: (key not in ("code", "circuit"), key != "program"))


def setting_of(point: Point, key: str, missing: str = "-") -> Any:
    """The rows of a code leave out the settings that have their usual values."""
    return point.metadata.get(key, _USUAL.get(key, missing) if "code" in point.metadata else missing)


def table_of(stats: Iterable[Row], longer: str = MORE_ROUNDS) -> tuple[list[list[str]], list[str]]:
    """The rows under their header, and the notes that go with them. `longer` says how to get a longer memory."""
    points = every_point(stats)
    keys, sampled = setting_columns(points), [point for point in points if not isinstance(point, EstimatedPoint)]
    counts = ["shots", *["discards"] * any(point.stat.discards for point in points), "errors"] * bool(sampled)
    sizes = ["qubits"] * any(footprint_of(point.stat) for point in points)
    units = [
        "shot",
        "round",
        *(per for per in ("step", "gate", "second") if any(has_rate(point, per) for point in points)),
    ]
    rows = [[*keys, "decoder", *sizes, *counts, *(f"per {per}" for per in units)]]
    notes = [
        f"A shot fails if any observable does. Intervals: within a factor of {LIKELIHOOD_FACTOR} in likelihood."
    ] * bool(sampled)
    for point in points:
        labels = {key: str(setting_of(point, key)) for key in keys}
        numbers = [f"{getattr(point.stat, count):,}" for count in counts]
        if isinstance(point, SustainedPoint):
            labels["rounds"] = f"sustained ({point.sustained.rounds})"
            endless = "program" if "program_id" in point.metadata else "memory"
            notes.append(f"sustained (R): the rate of an endless {endless}, from runs of up to R rounds.")
        elif isinstance(point, EstimatedPoint):
            numbers = ["-"] * len(counts)
            notes.append("~ marks an estimate, which is no count of failures. Its interval is 99.5 %, from replicas.")
        qubits = [f"{footprint.qubits:,}" if (footprint := footprint_of(point.stat)) else "-"] * len(sizes)
        rates = [_write_point(point, per) for per in units]
        rows.append([*labels.values(), point.stat.decoder, *qubits, *numbers, *rates])
    if "gate" in units:
        notes.append(GATE_NOTE)
    if note := short_run_note(points):
        notes.append(f"{note} Try {longer}.")
    return rows, list(dict.fromkeys(notes))


def rate_table(stats: Iterable[Row], longer: str = MORE_ROUNDS) -> str:
    rows, notes = table_of(stats, longer)
    return "\n".join([align(rows), *notes])


class Results(list[sinter.TaskStats]):
    """A list of statistics that prints as a table of rates."""

    def __str__(self) -> str:
        return rate_table(self)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        (header, *rows), notes = table_of(self)
        lines = ["".join(f"<th>{html.escape(cell)}</th>" for cell in header)]
        lines += ["".join(f"<td>{html.escape(cell)}</td>" for cell in row) for row in rows]
        body = "".join(f"<tr>{line}</tr>" for line in lines)
        return (
            f'<table class="tex2jax_ignore mathjax_ignore">{body}</table><p>{"<br>".join(map(html.escape, notes))}</p>'
        )
