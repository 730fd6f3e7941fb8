"""The table of error rates that `qtanner collect` prints."""

from collections.abc import Iterable

import sinter

from qtanner_sinter.basics.text import align
from qtanner_sinter.studies.labels import settings_of, telling_settings
from qtanner_sinter.studies.points import Point, SustainedPoint, every_point, short_run_note
from qtanner_sinter.studies.rates import LIKELIHOOD_FACTOR, size_of


def write_rate(stat: sinter.TaskStats, per: str) -> str:
    return _write_point(Point(stat), per)


def _write_point(point: Point, per: str) -> str:
    stat = point.stat
    has_unit = not isinstance(point, SustainedPoint) if per == "shot" else size_of(stat)
    if stat.shots == stat.discards or not has_unit:
        return "-"
    fit = point.rate(per)
    text = {
        "upper": f"< {fit.high:.1e}",
        "lower": f"> {fit.low:.1e}" if fit.low else "not known",
        None: f"{fit.best:.2e} [{fit.low:.1e}, {fit.high:.1e}]",
    }[point.bound(per)]
    return f"{text}, not settled: {point.caveat}" if point.caveat else text


def rate_table(stats: Iterable[sinter.TaskStats]) -> str:
    points = every_point(stats)
    telling = {
        key for kept in telling_settings(settings_of(point.stat) for point in points).values() for key, _ in kept
    }
    keys = list(dict.fromkeys(key for point in points for key in point.metadata if key in telling))
    keys.sort(key=lambda key: key not in ("code", "circuit"))
    counts = ["shots", *(["discards"] if any(point.stat.discards for point in points) else []), "errors"]
    rows = [[*keys, "decoder", *counts, "per shot", "per round"]]
    notes = [f"A shot fails if any observable does. Intervals: within a factor of {LIKELIHOOD_FACTOR} in likelihood."]
    for point in points:
        labels = {key: str(point.metadata.get(key, "-")) for key in keys}
        if isinstance(point, SustainedPoint):
            labels["rounds"] = f"sustained ({point.sustained.rounds})"
            notes.append("sustained (R): the rate of an endless memory, from runs of up to R rounds.")
        numbers = (f"{getattr(point.stat, count):,}" for count in counts)
        rows.append(
            [*labels.values(), point.stat.decoder, *numbers, *(_write_point(point, per) for per in ("shot", "round"))]
        )
    if note := short_run_note(points):
        notes.append(f"{note} Try --rounds sustained.")
    return "\n".join([align(rows), *dict.fromkeys(notes)])
