"""Choose the number of faults at which to sample next.

The rungs lead down from where most shots fail, each a few times rarer than the last, while the work lasts or until
fewer faults no longer matter to the rate.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy import stats

from qtanner_sinter.studies.methods.rare.spectrum.records import Rung

FALL = 4.0  # From one rung's share to the next, as aimed for.
FIRST_STEP, LONGEST_STEP = 1.13, 1.6  # As ratios of faults.
FAILURES = (3, 16)  # That a rung needs before the next is begun: the fewer, the dearer they are.
RUNGS_AFFORDED = 8
COMMON = 0.2  # The ladder reaches up to this share.
NEGLIGIBLE = 0.03  # Of the rate.
UPPER_WORK, UPPER_FAILURES = 1 / 12, 200  # A higher rung gets this part of the lowest's work, or these failures.


class Step(NamedTuple):
    faults: int
    work: float  # About what it needs there.


class Ladder:
    """`costs` has the work that each rung has had, in the unit of the `budget`."""

    def __init__(self, costs: Mapping[Rung, float], mean: float, most_faults: int, budget: float) -> None:
        self._rungs, self._costs, self._mean, self._most, self._budget = sorted(costs), costs, mean, most_faults, budget

    def next_step(self) -> Step:
        rungs, lowest = self._rungs, self._rungs[0]
        if (top := rungs[-1]).faults < self._most and top.failures >= self._needed(top) and self._matters_above(top):
            return self._new(min(round(top.faults * self._ratio(rungs[-2:])), self._most), top, top.faults + 1)
        for lower, upper in itertools.pairwise(rungs):
            if upper.faults > lower.faults + 1 and upper.share > FALL**2 * (lower.failures + 1) / lower.shots:
                return self._new(round(math.sqrt(lower.faults * upper.faults)), upper, lower.faults + 1)
        for rung in reversed(rungs):
            is_lean = rung.failures < self._needed(rung) and (rung == lowest or self._costs[rung] < self._budget / 8)
            is_cheap = rung.failures < UPPER_FAILURES and self._costs[rung] < UPPER_WORK * self._costs[lowest]
            if is_cheap or (is_lean and (rung != lowest or self._matters_below(lowest.faults + 1))):
                missing = max(self._needed(rung) - rung.failures, 0) / (rung.failures + 1)
                return Step(rung.faults, self._costs[rung] * min(max(missing, 0.3), 1))
        if lowest.faults > 1 and self._matters_below(lowest.faults):
            return self._new(min(round(lowest.faults / self._ratio(rungs[:3])), lowest.faults - 1), lowest)
        gains = self._parts() ** 2 / [(rung.failures + 1) * self._costs[rung] for rung in rungs]
        chosen = rungs[int(gains.argmax())]
        return Step(chosen.faults, self._costs[chosen] / 2)

    def _new(self, faults: int, neighbour: Rung, least: int = 1) -> Step:
        return Step(max(faults, least), self._needed(neighbour) * self._costs[neighbour] / (neighbour.failures + 1))

    def _needed(self, rung: Rung) -> float:
        return float(np.clip(self._budget / RUNGS_AFFORDED * (rung.failures + 1) / self._costs[rung], *FAILURES))

    @staticmethod
    def _ratio(rungs: list[Rung]) -> float:
        """Of faults, over which the share changes by `FALL`, as it does between these rungs."""
        lower, upper = rungs[0], rungs[-1]
        if lower == upper or not lower.failures:
            return FIRST_STEP
        fall = max(upper.share / lower.share, 1.5)
        return float(np.clip((upper.faults / lower.faults) ** (math.log(FALL) / math.log(fall)), 1.04, LONGEST_STEP))

    def _parts(self) -> np.ndarray:
        """Roughly each rung's part of the rate."""
        faults = np.array([rung.faults for rung in self._rungs])
        edges = np.array([faults[0] - 1, *np.sqrt(faults[1:] * faults[:-1]), np.inf])
        shares = [min((rung.failures + 0.5) / rung.shots, 1) for rung in self._rungs]
        return -np.diff(stats.poisson.sf(edges, self._mean)) * shares

    def _matters_below(self, faults: int) -> bool:
        """Whether shots with fewer faults could add to the rate, were they to fail as often as the lowest rung's."""
        lowest = self._rungs[0]
        chance = stats.poisson.cdf(faults - 1, self._mean) - math.exp(-self._mean)
        return bool(chance * (lowest.failures + 1) / lowest.shots >= NEGLIGIBLE * self._parts().sum())

    def _matters_above(self, top: Rung) -> bool:
        return top.share < COMMON or stats.poisson.sf(top.faults, self._mean) > NEGLIGIBLE * self._parts().sum()
