"""A sustained rate is the slope of the failures against the length of the run.

The start and the readout add the same to every run that is long enough, so they drop out of a difference of two.
"""

import dataclasses
import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import sinter

from qtanner_sinter.studies.analyse.rates import likelihood_interval

LONG = 1024
# Runs grow until one of these holds: (at least this long, at least this share of shots lost).
LONG_ENOUGH = ((LONG, 0.0), (256, 0.15), (1, 0.45))
LEAST_ERRORS = 20
DRIFT = 2.0  # Standard errors between the earlier slope and the later one.

RISING = "it still rises with the rounds"
FALLING = "it still falls with the rounds"
SHORT = "the runs are too short"
FEW = "too few shots failed"
RANDOM = "the observables are random even in the shortest run"

Runs = Mapping[int, sinter.TaskStats]  # By their rounds.


@dataclasses.dataclass(frozen=True)
class SustainedRate:
    """The chance that any observable fails in one round of an endless memory.

    Attributes:
        best: The estimate.
        low: The low end of its interval, which spans a factor of 1,000 in likelihood.
        high: The high end.
        rounds: The length of the longest run that it rests on.
        settled: Whether the rate had stopped changing. If not, an endless memory's may lie outside the interval.
        reason: Why it has not settled, or None.
        shots: Of the runs that it rests on, in all.
        errors: Likewise.
    """

    best: float
    low: float
    high: float
    rounds: int
    settled: bool
    reason: str | None
    shots: int
    errors: int

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        state = "settled" if self.settled else f"not settled: {self.reason}"
        return f"{self.best:.2e} [{self.low:.1e}, {self.high:.1e}] a round, from up to {self.rounds:,} rounds; {state}"


def lost_share(stat: sinter.TaskStats, k: int) -> float:
    """Of shots in which the memory failed, counting those whose random observables came out right."""
    return stat.errors / max(stat.shots - stat.discards, 1) / (1 - 0.5**k)


def is_long_enough(rounds: int, stat: sinter.TaskStats, k: int) -> bool:
    return any(rounds >= least and lost_share(stat, k) >= share for least, share in LONG_ENOUGH)


def longest_usable(runs: Runs, k: int) -> int | None:
    """The longest run in which enough shots survive to show a slope."""
    least = max(0.01, 0.2 * 0.5 ** (k / 2))
    usable = (
        rounds for rounds, stat in runs.items() if stat.shots > stat.discards and lost_share(stat, k) <= 1 - least
    )
    return max(usable, default=None)


def _hazard(failed: Any, k: int) -> Any:
    """What grows in proportion to the rounds, if each failure leaves all k observables random."""
    return -np.log1p(-np.minimum(failed / (1 - 0.5**k), 1 - 1e-15))


def _rate(hazard_a_round: Any, k: int) -> Any:
    return (0.5**k - 1) * np.expm1(-np.maximum(hazard_a_round, 0))


class Slope:
    """The rate a round between two runs. An earlier run of None is one of no rounds."""

    def __init__(self, runs: Runs, earlier: int | None, later: int, k: int) -> None:
        self.earlier, self.later = runs[earlier] if earlier else None, runs[later]
        self._rounds, self._k = later - (earlier or 0), k

    def between(self, earlier_failed: Any, later_failed: Any) -> Any:
        return _rate((_hazard(later_failed, self._k) - _hazard(earlier_failed, self._k)) / self._rounds, self._k)

    def fit(self) -> sinter.Fit:
        """Its high end also holds if the observables fail one at a time, as Sinter's units have it."""
        k = self._k
        low, best, high = _rate(self._growth(lambda failed: _hazard(failed, k)), k).tolist()
        flip = _rate(self._growth(lambda failed: _hazard(1 - (1 - failed) ** (1 / k), 1))[2], 1)
        return sinter.Fit(low=low, best=best, high=max(high, -math.expm1(k * math.log1p(-flip))))

    def _growth(self, hazard: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """Low, best and high. The two runs' distances to their ends add in quadrature."""

        def ends(stat: sinter.TaskStats | None) -> np.ndarray:
            fit = (
                likelihood_interval(stat.errors, stat.shots - stat.discards)
                if stat
                else sinter.Fit(low=0, best=0, high=0)
            )
            return hazard(np.array([fit.low, fit.best, fit.high], float))

        (early_low, early, early_high), (late_low, late, late_high) = ends(self.earlier), ends(self.later)
        down, up = math.hypot(late - late_low, early_high - early), math.hypot(late_high - late, early - early_low)
        return np.array([late - early - down, late - early, max(late - early, 0) + up]) / self._rounds


def lengths_under(top: int) -> tuple[int, int, int]:
    """The three runs whose two slopes must agree. Long runs can afford to lie far apart, which shows a slow drift."""
    return (top // 16, top // 4, top) if top >= LONG else (top // 4, top // 2, top)


def fit_runs(runs: Runs, k: int) -> tuple[SustainedRate, Slope | None]:
    """The slope from a quarter of the longest usable run to its end, or the last slope if the two disagree."""
    runs = {rounds: stat for rounds, stat in runs.items() if stat.shots > stat.discards}
    top = longest_usable(runs, k)
    if top is None:
        counts = sum(stat.shots for stat in runs.values()), sum(stat.errors for stat in runs.values())
        return SustainedRate(math.nan, 0, 1, min(runs, default=0), False, RANDOM if runs else FEW, *counts), None
    used = [runs[rounds] for rounds in lengths_under(top) if rounds in runs]
    reason = _why_unsettled(runs, top, k) if len(used) == 3 else SHORT
    earlier = lengths_under(top)[1] if reason in (RISING, FALLING) else top // 4
    slope = Slope(runs, earlier if earlier in runs else None, top, k)
    fit, counts = slope.fit(), (sum(stat.shots for stat in used), sum(stat.errors for stat in used))
    reason = reason or (None if fit.low > 0 else FEW)
    return SustainedRate(fit.best, fit.low, fit.high, top, reason is None, reason, *counts), slope


def drift(runs: Runs, top: int, k: int) -> float:
    """The later slope less the earlier one, in standard errors."""
    lengths = lengths_under(top)
    shots = np.array([runs[rounds].shots - runs[rounds].discards for rounds in lengths])
    failed = np.array([runs[rounds].errors for rounds in lengths]) / shots
    variances = (failed + 0.5 / shots) * (1 - failed) / shots / np.maximum(1 - 0.5**k - failed, 1e-9) ** 2
    first, second = 1 / np.diff(lengths)
    weights = np.array([first, -first - second, second])
    return weights @ _hazard(failed, k) / math.sqrt(weights**2 @ variances + 1e-300)


def _why_unsettled(runs: Runs, top: int, k: int) -> str | None:
    if not is_long_enough(top, runs[top], k):
        return SHORT
    if runs[top].errors < LEAST_ERRORS:
        return FEW
    if abs(found := drift(runs, top, k)) > DRIFT:
        return RISING if found > 0 else FALLING
    # Where the start and the readout cause most failures, the slope drowns in their noise.
    earlier, later = (-math.log1p(-min(lost_share(runs[rounds], k), 0.999)) for rounds in (top // 4, top))
    return SHORT if earlier > later / 2 else None
