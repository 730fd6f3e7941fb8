"""A point of a curve: a rate, and what is known of it."""

import collections
import dataclasses
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.fingerprint import short_hash
from qtanner_sinter.decoders.names import is_per_round
from qtanner_sinter.studies.analyse import rates
from qtanner_sinter.studies.analyse.labels import settings_of
from qtanner_sinter.studies.methods.rare.result import RateEstimate
from qtanner_sinter.studies.methods.rare.store import holds_estimates, read_estimates
from qtanner_sinter.studies.methods.sustained import fit
from qtanner_sinter.studies.store.footprint import Footprint, footprint_of
from qtanner_sinter.studies.store.origins import ORIGIN_COUNT, origins_of
from qtanner_sinter.studies.store.program_files import with_file_names
from qtanner_sinter.studies.store.stats_files import read_stats, totals_of

DRAWS = 2000
SHORT_RUN = 1000  # Rounds.
BOTH_BASES = "X+Z"
KINDS = {"auto": "range", "count": "counted", "floor": "floor", "splitting": "estimated", "spectrum": "extrapolated"}


@dataclasses.dataclass(frozen=True)
class Point:
    stat: sinter.TaskStats
    kind: ClassVar[str] = "sampled"

    @property
    def metadata(self) -> Mapping[str, Any]:
        return rates.metadata_of(self.stat)

    @property
    def failed_share(self) -> float:
        return self.stat.errors / (self.stat.shots - self.stat.discards)

    @property
    def caveat(self) -> str | None:
        """Why a sustained rate has not settled."""
        return None

    def rate(self, per: str) -> sinter.Fit:
        return rates.error_rate(self.stat, per)

    def bound(self, per: str) -> str | None:
        """Where the counts give no estimate, the bound that they do give: upper or lower."""
        if not self.stat.errors:
            return "upper"
        return "lower" if rates.is_saturated(self.stat, per) else None

    def draws(self, per: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Draws of the rate whose quantiles are lower confidence limits, and draws for upper ones."""
        low, high = clopper_pearson_draws(self.stat, random)
        return rates.convert(low, self.stat, per), rates.convert(high, self.stat, per)


def clopper_pearson_draws(stat: sinter.TaskStats, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """For the rate a shot. Unlike a posterior's, their quantiles hold at any count, however small."""
    failed, one, passed = random.standard_gamma(
        [[stat.errors], [1], [stat.shots - stat.discards - stat.errors]], (3, DRAWS)
    )
    total = failed + one + passed
    return failed / total, (failed + one) / total


@dataclasses.dataclass(frozen=True)
class SustainedPoint(Point):
    """Its `stat` names it, and holds the counts of the runs that it rests on. A program's is a rate a pass."""

    sustained: fit.SustainedRate
    slopes: fit.Slopes | None
    kind = "sustained"

    @staticmethod
    def of(runs: list[sinter.TaskStats]) -> "SustainedPoint":
        dropped = {rates.SUSTAINED, *rates.length_keys(runs[0])} - {"rounds"}
        metadata = {key: value for key, value in runs[0].json_metadata.items() if key not in dropped}
        # Should one length have two tasks, the one with more shots stands.
        by_length = {rates.length_of(run): run for run in sorted(runs, key=lambda run: (run.shots, run.strong_id))}
        rate, slopes = fit.fit_runs(by_length, metadata["k"])
        if rate.rounds:
            rate = dataclasses.replace(rate, rounds=by_length[rate.rounds].json_metadata["rounds"])
        stat = sinter.TaskStats(
            strong_id=min(run.strong_id for run in runs),
            decoder=runs[0].decoder,
            json_metadata=metadata | {"rounds": rates.SUSTAINED},
            shots=rate.shots,
            errors=rate.errors,
            discards=rate.discards,
            custom_counts=_footprint_of_a_round(by_length)
            + collections.Counter(ORIGIN_COUNT + origin for origin in origins_of(runs)),
        )
        return SustainedPoint(stat, rate, slopes)

    @property
    def failed_share(self) -> float:
        return 0 if self.slopes else 1

    @property
    def caveat(self) -> str | None:
        return self.sustained.reason

    def rate(self, per: str) -> sinter.Fit:
        ends = {end: getattr(self.sustained, end) for end in ("low", "best", "high")}
        return sinter.Fit(**{end: float(rates.convert(value, self.stat, per)) for end, value in ends.items()})

    def bound(self, per: str) -> str | None:
        if self.caveat in (fit.RISING, fit.RANDOM):
            return "lower"
        return None if self.sustained.best else "upper"

    def draws(self, per: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.zeros(DRAWS), np.ones(DRAWS)
        if self.slopes and self.slopes.likely.earlier and self.caveat not in (fit.SHORT, fit.DISCARDED):
            likely, cautious = self.slopes
            least, most = _slope_draws(likely, random)
            low = low if self.caveat == fit.FALLING else least
            if cautious and self.caveat != fit.RISING:
                high = np.maximum(np.sort(most), np.sort(_slope_draws(cautious, random)[1]))
                random.shuffle(high)
        return rates.convert(low, self.stat, per), rates.convert(high, self.stat, per)


def _footprint_of_a_round(runs: fit.Runs) -> collections.Counter[str]:
    known = [(rounds, footprint) for rounds, run in sorted(runs.items()) if (footprint := footprint_of(run))]
    if not known:
        return collections.Counter()
    (fewer, shorter), (rounds, longer) = [(0, Footprint(0, 0)), *known][-2:]
    steps, duration = longer.steps - shorter.steps, longer.duration - shorter.duration
    return Footprint(longer.qubits, steps // (rounds - fewer), duration / (rounds - fewer)).as_counts()


def _slope_draws(slope: fit.Slope, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    earlier = clopper_pearson_draws(slope.earlier, random) if slope.earlier else (0.0, 0.0)
    later = clopper_pearson_draws(slope.later, random)
    return slope.between(earlier[1], later[0]), slope.between(earlier[0], later[1])


@dataclasses.dataclass(frozen=True)
class EstimatedPoint(Point):
    """Its `stat` only names it, and has no counts. Its rate's `best` is 0 where there is no central value to show."""

    estimate: RateEstimate

    @property
    def kind(self) -> str:  # type: ignore[override]
        return KINDS[self.estimate.method]

    @staticmethod
    def of(estimate: RateEstimate) -> "EstimatedPoint":
        names = {"decoder": estimate.decoder, "json_metadata": dict(estimate.metadata)}
        footprint = Footprint(estimate.qubits, estimate.steps, estimate.duration)
        counts = footprint.as_counts() if estimate.qubits else collections.Counter()
        stat = sinter.TaskStats(strong_id=short_hash(names), custom_counts=counts, **names)  # type: ignore[arg-type]
        return EstimatedPoint(stat, estimate)

    @property
    def caveat(self) -> str | None:
        return self.estimate.reason

    def rate(self, per: str) -> sinter.Fit:
        ends = {"low": self.estimate.low, "best": self.estimate.central or 0.0, "high": self.estimate.high}
        return sinter.Fit(**{end: float(rates.convert(value, self.stat, per)) for end, value in ends.items()})

    def bound(self, per: str) -> str | None:
        return "lower" if self.estimate.method == "floor" else None


@dataclasses.dataclass(frozen=True)
class SummedPoint(Point):
    """The memories in X and in Z together. The ends of their intervals add too, which errs on the wide side."""

    parts: tuple[Point, ...]

    @property
    def kind(self) -> str:  # type: ignore[override]
        return self.parts[0].kind

    @property
    def sustained(self) -> fit.SustainedRate:
        return fit.added([part.sustained for part in self.parts if isinstance(part, SustainedPoint)])

    @property
    def failed_share(self) -> float:
        return max(part.failed_share for part in self.parts)

    @property
    def caveat(self) -> str | None:
        return self.sustained.reason if self.kind == SustainedPoint.kind else None

    def rate(self, per: str) -> sinter.Fit:
        x, z = (part.rate(per) for part in self.parts)
        return sinter.Fit(**{end: _either(getattr(x, end), getattr(z, end), per) for end in ("low", "best", "high")})

    def bound(self, per: str) -> str | None:
        bounds = {part.bound(per) for part in self.parts}
        return "lower" if "lower" in bounds else "upper" if bounds == {"upper"} else None

    def draws(self, per: str, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        x, z = (part.draws(per, random) for part in self.parts)
        return _either(x[0], z[0], per), _either(x[1], z[1], per)


def _either(first: Any, second: Any, per: str) -> Any:
    """Failures a second are counts, and the other rates are probabilities."""
    return first + second - first * second * (per not in rates.SECOND_UNITS)


def with_sums(points: list[Point]) -> list[Point]:
    """After each two points that differ only in their basis, their sum."""
    groups = sinter.group_by(
        points, key=lambda point: (point.kind.replace("counted", "range"), settings_of(point.stat, "basis"))
    )
    sums = {
        id(group[-1]): _summed(*group)
        for group in groups.values()
        if sorted(str(point.metadata.get("basis")) for point in group) == ["X", "Z"]
        and all(isinstance(point, EstimatedPoint) or point.stat.shots > point.stat.discards for point in group)
    }
    return [one for point in points for one in (point, sums.get(id(point))) if one]


def _summed(first: Point, second: Point) -> Point:
    metadata = {**first.metadata, "basis": BOTH_BASES}
    if isinstance(first, EstimatedPoint) and isinstance(second, EstimatedPoint):
        one, other = first.estimate, second.estimate
        ends = {end: _either(getattr(one, end), getattr(other, end), "shot") for end in ("low", "high")}
        ends["best"] = _either(one.best, other.best, "shot") if one.best and other.best else None
        ends["method"] = one.method if one.method == other.method else "auto"
        checks: dict[str, Any] = {"reliable": one.reliable and other.reliable, "reason": one.reason or other.reason}
        return EstimatedPoint.of(dataclasses.replace(one, **ends, **checks, metadata=metadata))
    counts = {name: getattr(first.stat, name) + getattr(second.stat, name) for name in ("shots", "errors", "discards")}
    stat = first.stat.with_edits(**counts, strong_id=first.stat.strong_id + BOTH_BASES, json_metadata=metadata)
    return SummedPoint(stat, (first, second))


Row: TypeAlias = sinter.TaskStats | RateEstimate


def read_rows(*sources: Any) -> list[Row]:
    """From statistics, estimates, paths of files of either, or lists of those."""
    items = [
        item for source in sources for item in ([source] if isinstance(source, (str, os.PathLike, Row)) else source)
    ]
    paths = list(dict.fromkeys(item for item in items if isinstance(item, (str, os.PathLike))))
    rows = [item for item in items if not isinstance(item, (str, os.PathLike))]
    rows += read_stats(*(path for path in paths if not holds_estimates(path)))
    rows += [estimate for path in paths if holds_estimates(path) for estimate in read_estimates(path)]
    for row in rows:
        if not isinstance(row, Row):
            raise InputError(f"Expected statistics, estimates or their files, not {type(row).__name__}.")
    return with_file_names(rows)


def is_sustained(stat: sinter.TaskStats) -> bool:
    metadata = rates.metadata_of(stat)
    return metadata.get(rates.SUSTAINED) is True and type(metadata.get("rounds")) is int and bool(rates.size_of(stat))


def _apart(rows: Iterable[Row]) -> tuple[dict[str, sinter.TaskStats], list[Point]]:
    rows = with_file_names(rows)
    estimated: list[Point] = [EstimatedPoint.of(row) for row in rows if isinstance(row, RateEstimate)]
    return totals_of(row for row in rows if not isinstance(row, RateEstimate)), estimated


def every_point(rows: Iterable[Row]) -> list[Point]:
    """In the rows' order: one for each task, for the tasks of each sustained rate, and for each sum of two bases."""
    groups, (totals, estimated) = collections.defaultdict(list), _apart(rows)
    for strong_id, stat in totals.items():
        groups[settings_of(stat, *rates.length_keys(stat)) if is_sustained(stat) else strong_id].append(stat)
    sampled = [SustainedPoint.of(group) if is_sustained(group[0]) else Point(group[0]) for group in groups.values()]
    return with_sums(sampled + estimated)


def points_of(rows: Iterable[Row], *, each_run: bool = False) -> list[Point]:
    """Those that have kept a shot, whatever the rows' order. With `each_run`, a sustained rate's runs stay apart."""
    totals, estimated = _apart(rows)
    points = with_sums(list(map(Point, totals.values()))) if each_run else every_point(totals.values())
    kept = [*(point for point in points if point.stat.shots > point.stat.discards), *with_sums(estimated)]
    return sorted(kept, key=lambda point: point.stat.strong_id)


def by_share_discarded(point: Point) -> Point:
    """With that share among its metadata, in place of the `min_confidence` in its decoder's name."""
    stat = point.stat
    decoder = re.sub(r"min_confidence=[^,]*,?", "", stat.decoder).rstrip(",:")
    metadata = {**point.metadata, "discards": stat.discards / max(stat.shots, 1)}
    return dataclasses.replace(point, stat=stat.with_edits(decoder=decoder, json_metadata=metadata))


def with_qubits(points: list[Point], *, as_axis: bool) -> list[Point]:
    """With the physical qubits in the metadata, or else after each code's name, if all the rows have them."""

    def marked(point: Point, qubits: int) -> Point:
        names = {key: f"{point.metadata[key]} ({qubits:,} qubits)" for key in ("code",) if key in point.metadata}
        metadata = {**point.metadata, **({"qubits": qubits} if as_axis else names)}
        return dataclasses.replace(point, stat=point.stat.with_edits(json_metadata=metadata))

    known = [marked(point, footprint.qubits) for point in points if (footprint := footprint_of(point.stat))]
    return known if len(known) == len(points) else points


def short_run_note(points: Iterable[Point]) -> str | None:
    """A per-round decoder's mistakes pile up over the first hundred rounds or so, unless the syndrome is perfect."""
    lengths = {
        size[0]: bool(rates.gates_of(point.stat))
        for point in points
        if (size := rates.size_of(point.stat))
        and size[0] < SHORT_RUN
        and point.kind != SustainedPoint.kind
        and is_per_round(point.stat.decoder)
        and point.metadata.get("noise") not in ("code-capacity", "none")
    }
    if not lengths:
        return None
    span = str(min(lengths)) if len(lengths) == 1 else f"{min(lengths)} to {max(lengths)}"
    if any(lengths.values()):
        return f"From only {span} rounds, a per-round decoder's rate a round or a gate may understate a long run's."
    return f"From only {span} rounds, a per-round decoder's rate a round may understate a long memory's."
