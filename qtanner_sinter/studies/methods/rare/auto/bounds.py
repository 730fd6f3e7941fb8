"""What counts at the circuit's own noise, and at more, say of its rate.

If every failure needs at least w faults, then f times the noise gives at least about fʷ times the failures. So a count
at raised noise, divided by that, bounds the rate from above. And a raised shot that keeps each fault with chance 1/f is
an ordinary shot, so the failures that survive such *thinning* bound the rate from below.
"""

import dataclasses
import itertools
import math
from collections.abc import Sequence

from qtanner_sinter.studies.analyse.rates import likelihood_interval, weighted_interval
from qtanner_sinter.studies.store.checkpoint import Count, Size, require

MOST_FAILED = 0.5  # However high the noise, a guess at one observable is right half the time.


@dataclasses.dataclass
class Level:
    """The counts at `factor` times the circuit's noise."""

    factor: Size
    likeliest: Size = 0.0  # The hits a shot on the likeliest fault, at the circuit's own noise.
    shots: Count = 0
    errors: Count = 0
    seconds: Size = 0.0
    survivors: Size = 0.0  # The sum over the failures of the share of their thinnings that failed too,
    squares: Size = 0.0  # and that of its squares.

    def __post_init__(self) -> None:
        require(self.errors <= self.shots, 1 <= self.factor < 1e12, (self.factor - 1) * self.likeliest <= 1)

    def thinned_down(self) -> float:
        """The least that the rate can be at the circuit's own noise."""
        return weighted_interval(self.survivors / self.shots, self.squares / self.shots**2).low if self.shots else 0.0

    def brought_down(self, fewest_faults: int, factor: float = 1) -> float:
        """The most that the rate can be at a lower `factor`."""
        high = likelihood_interval(self.errors, self.shots).high
        if self.factor == factor or high >= MOST_FAILED:
            return high if self.factor == factor else 1.0
        # A shot that fails may hold several failures, apart or on the same logical fault.
        failures = -math.log1p(-high / MOST_FAILED) * MOST_FAILED
        return (
            failures * (factor / self.factor * math.exp(2 * (self.factor - factor) * self.likeliest)) ** fewest_faults
        )


def slowest_fall(levels: Sequence[Level], fewest_faults: int, least_rate: float) -> int:
    """The size of the smallest failing set that is known, or less if the counts show a slower fall than that allows."""
    lows = [likelihood_interval(level.errors, level.shots).low for level in levels]
    lows[0] = max(lows[0], least_rate)
    pairs = list(itertools.combinations(range(len(levels)), 2))
    while fewest_faults and any(
        levels[upper].brought_down(fewest_faults, levels[lower].factor) < lows[lower] for lower, upper in pairs
    ):
        fewest_faults -= 1
    return fewest_faults


def tightest(levels: Sequence[Level], fewest_faults: int) -> Level:
    return min(levels, key=lambda level: level.brought_down(fewest_faults))
