"""A sustained rate is the slope of the failures against the length of the run.

The start and the readout add the same to every run that is long enough, so they drop out of a difference of two.
Where k is a float, it is the number of observables that failures leave random: see `saturation`.
For a program, the passes of its loop stand in for the rounds, and the rate is that of a pass.
"""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import sinter

from qtanner_sinter.studies.analyse.rates import likelihood_interval, program_count
from qtanner_sinter.studies.methods.sustained.saturation import fewest_bits, likely_bits

LONG = 1024
# Runs grow until one of these holds: (at least this long, at least this share of shots lost).
LONG_ENOUGH = ((LONG, 0.0), (256, 0.15), (1, 0.45))
LEAST_ERRORS = 20
DRIFT = 2.0  # Standard errors between the earlier slope and the later one.
CLEAR_OF_SATURATION = 0.9  # Of its level, that a run's failed share must stay under to bound the rate.

RISING = "it still rises with the rounds"
FALLING = "it still falls with the rounds"
SHORT = "the runs are too short"
FEW = "too few shots failed"
DISCARDED = "discards grow with the rounds, so an endless memory keeps no shot"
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
        discards: Likewise. With any, the rate is that of the shots that were kept.
        round_seconds: How long a round takes on a device, or None. Divide by it for failures a second.
    """

    best: float
    low: float
    high: float
    rounds: int
    settled: bool
    reason: str | None
    shots: int
    errors: int
    discards: int = 0
    round_seconds: float | None = None

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        state = "settled" if self.settled else f"not settled: {self.reason}"
        state += f"; {self.discards / self.shots:.0%} of shots discarded" if self.discards else ""
        state += f"; {self.best / self.round_seconds:.2e} a second" if self.round_seconds else ""
        return f"{self.best:.2e} [{self.low:.1e}, {self.high:.1e}] a round, from up to {self.rounds:,} rounds; {state}"


def added(rates: Sequence[SustainedRate]) -> SustainedRate:
    """Of the memories in X and in Z. A basis that fails too seldom to settle adds only to the interval."""
    leading = max(rates, key=lambda rate: math.inf if rate.reason == RANDOM else rate.best)
    others = (rate.reason for rate in rates if rate.reason and rate.high > leading.low)
    reason = leading.reason or next(others, None)
    sums = {name: sum(getattr(rate, name) for rate in rates) for name in ("best", "low", "shots", "errors", "discards")}
    high = min(sum(rate.high for rate in rates), 1.0)
    return dataclasses.replace(leading, **sums, high=high, settled=not reason, reason=reason)


def lost_share(stat: sinter.TaskStats, k: float) -> float:
    """Of shots in which the memory failed, counting those whose random observables came out right."""
    return stat.errors / max(stat.shots - stat.discards, 1) / (1 - 0.5**k)


def is_long_enough(length: int, stat: sinter.TaskStats, k: float) -> bool:
    rounds = length * (program_count(stat, "pass_rounds") or 1)
    return any(rounds >= least and lost_share(stat, k) >= share for least, share in LONG_ENOUGH)


def longest_usable(runs: Runs, k: float) -> int | None:
    """The longest run in which enough shots survive to show a slope."""
    least = max(0.01, 0.2 * 0.5 ** (k / 2))
    usable = (
        rounds for rounds, stat in runs.items() if stat.shots > stat.discards and lost_share(stat, k) <= 1 - least
    )
    return max(usable, default=None)


def _hazard(failed: Any, k: float) -> Any:
    """What grows in proportion to the rounds, if each failure leaves all k observables random."""
    return -np.log1p(-np.minimum(failed / (1 - 0.5**k), 1 - 1e-15))


def _rate(hazard_a_round: Any, k: float) -> Any:
    return (0.5**k - 1) * np.expm1(-np.maximum(hazard_a_round, 0))


class Slope:
    """The rate a round between two runs. An earlier run of None is one of no rounds."""

    def __init__(self, runs: Runs, earlier: int | None, later: int, k: float) -> None:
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


class Slopes(NamedTuple):
    likely: Slope
    cautious: Slope | None  # If failures undo each other as often as the counts allow. None if that bounds nothing.


def fit_runs(runs: Runs, k: int) -> tuple[SustainedRate, Slopes | None]:
    """The slope from a quarter of the longest usable run to its end, or the last slope if the two disagree."""
    every, runs = runs.values(), {rounds: stat for rounds, stat in runs.items() if stat.shots > stat.discards}
    bits = likely_bits(every, k)
    top = longest_usable(runs, bits)
    if top is None:
        reason = RANDOM if runs else FEW
        return SustainedRate(math.nan, 0, 1, min(runs, default=0), False, reason, *_counts(every)), None
    used = [runs[rounds] for rounds in lengths_under(top) if rounds in runs]
    unsettled = _why_unsettled(runs, top, bits) if len(used) == 3 else SHORT
    earlier = lengths_under(top)[1] if unsettled in (RISING, FALLING) else top // 4
    slopes = Slopes(Slope(runs, earlier if earlier in runs else None, top, bits), _cautious(runs, top, k))
    fit = slopes.likely.fit()
    shortest = runs[min(runs)]
    bound = slopes.cautious.fit() if slopes.cautious else likelihood_interval(shortest.errors, _kept(shortest))
    unsettled = DISCARDED if runs[top].discards else unsettled or (None if fit.low > 0 else FEW)
    rate = SustainedRate(fit.best, fit.low, max(fit.high, bound.high), top, not unsettled, unsettled, *_counts(used))
    return rate, slopes


def _kept(stat: sinter.TaskStats) -> int:
    return stat.shots - stat.discards


def _counts(runs: Collection[sinter.TaskStats]) -> list[int]:
    return [sum(getattr(stat, name) for stat in runs) for name in ("shots", "errors", "discards")]


def _cautious(runs: Runs, top: int, k: int) -> Slope | None:
    bits = fewest_bits(runs.values(), k)
    if bits == k:
        return Slope(runs, top // 4 if top // 4 in runs else None, top, k)
    limit = CLEAR_OF_SATURATION * (1 - 0.5**bits)
    clear = [
        rounds
        for rounds, stat in runs.items()
        if rounds <= top and likelihood_interval(stat.errors, _kept(stat)).high < limit
    ]
    if not clear:
        return None
    later = max(clear)
    return Slope(runs, later // 4 if later // 4 in runs else None, later, bits)


def drift(runs: Runs, top: int, k: float) -> float:
    """The later slope less the earlier one, in standard errors."""
    lengths = lengths_under(top)
    shots = np.array([runs[rounds].shots - runs[rounds].discards for rounds in lengths])
    failed = np.array([runs[rounds].errors for rounds in lengths]) / shots
    variances = (failed + 0.5 / shots) * (1 - failed) / shots / np.maximum(1 - 0.5**k - failed, 1e-9) ** 2
    first, second = 1 / np.diff(lengths)
    weights = np.array([first, -first - second, second])
    return weights @ _hazard(failed, k) / math.sqrt(weights**2 @ variances + 1e-300)


def _why_unsettled(runs: Runs, top: int, k: float) -> str | None:
    if not is_long_enough(top, runs[top], k):
        return SHORT
    if runs[top].errors < LEAST_ERRORS:
        return FEW
    if abs(found := drift(runs, top, k)) > DRIFT:
        return RISING if found > 0 else FALLING
    # Where the start and the readout cause most failures, the slope drowns in their noise.
    earlier, later = (-math.log1p(-min(lost_share(runs[rounds], k), 0.999)) for rounds in (top // 4, top))
    return SHORT if earlier > later / 2 else None
