"""A point of a curve: a rate, and what is known of it."""

import dataclasses
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sinter

from qtanner_sinter.studies import rates
from qtanner_sinter.studies.stats_files import totals_of

DRAWS = 2000


@dataclasses.dataclass(frozen=True)
class Point:
    stat: sinter.TaskStats

    @property
    def metadata(self) -> Mapping[str, Any]:
        return rates.metadata_of(self.stat)

    @property
    def failed_share(self) -> float:
        return self.stat.errors / (self.stat.shots - self.stat.discards)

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


def points_of(stats: Iterable[sinter.TaskStats]) -> list[Point]:
    """One for each task that has kept a shot, with its rows added up. The rows' order has no effect."""
    return [Point(stat) for _, stat in sorted(totals_of(stats).items()) if stat.shots > stat.discards]
