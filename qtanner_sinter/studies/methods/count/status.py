"""How far a run has come, and how long it has left."""

import statistics
import time
from collections.abc import Callable, Sequence

import sinter

from qtanner_sinter.studies.analyse.points import is_sustained
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.store.pairs import experiment_of, progress_of


class Status:
    def __init__(self, limits: Limits, clock: Callable[[], float] = time.monotonic, *, paired: bool = False) -> None:
        self._limits, self._paired, self._clock, self._start = limits, paired, clock, clock()
        self._before: float | None = None  # Seconds of sampling that earlier runs did.
        self._first: tuple[float, float] | None = None  # The clock and those seconds, once set-up was over.

    def __call__(self, stats: Sequence[sinter.TaskStats]) -> str:
        shots, errors = sum(stat.shots for stat in stats), sum(stat.errors for stat in stats)
        stats = _as_groups(stats) if self._paired else stats
        fixed = [stat for stat in stats if not is_sustained(stat) and not self._limits.is_timed]
        parts = [f"{sum(not self._shots_left(stat) for stat in fixed)} of {len(fixed)} tasks done"] if fixed else []
        if lengths := [stat.json_metadata["rounds"] for stat in stats if is_sustained(stat)]:
            parts.append(f"sustained runs of up to {max(lengths):,} rounds")
        parts.append(f"{shots:,} shots, {errors:,} errors" if shots else "starting (the first run ever compiles)")
        parts.append(_duration(self._clock() - self._start))
        if (left := self._seconds_left(stats)) is not None:
            left = min(left, max(self._start + self._limits.seconds * len(stats) - self._clock(), 0))
            parts.append(f"about {_duration(left)} left{' at these lengths' * bool(lengths)}")
        return "; ".join(parts)

    def _shots_left(self, stat: sinter.TaskStats) -> float:
        by_errors = (
            (self._limits.errors - stat.errors) * stat.shots / stat.errors if stat.errors else self._limits.shots
        )
        return max(min(self._limits.shots - stat.shots, by_errors), 0)

    def _seconds_left(self, stats: Sequence[sinter.TaskStats]) -> float | None:
        """A task that has not begun is taken to last as long as the others do on average."""
        spent, now = sum(stat.seconds for stat in stats), self._clock()
        self._before = spent if self._before is None else self._before
        if spent == self._before:
            return None
        self._first = self._first or (now, spent)
        pace = (now - self._first[0]) / (spent - self._first[1]) if spent > self._first[1] + 1 else 1
        begun = [stat for stat in stats if stat.shots]
        left = [self._shots_left(stat) * stat.seconds / stat.shots for stat in begun]
        whole = statistics.fmean(stat.seconds + more for stat, more in zip(begun, left, strict=True))
        return pace * (sum(left) + whole * (len(stats) - len(begun)))


def _as_groups(stats: Sequence[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """Each with the counts that the limits are on: its group's shots, and the fewest errors of any decoder in them."""
    rows = []
    for members in sinter.group_by(stats, key=experiment_of).values():
        shots, errors = progress_of(members)
        for stat in members:
            seconds = stat.seconds * shots / max(stat.shots, 1)
            rows.append(stat.with_edits(shots=shots, errors=min(errors), discards=0, seconds=seconds))
    return rows


def _duration(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 6000 else f"{seconds / 3600:,.1f} h"
