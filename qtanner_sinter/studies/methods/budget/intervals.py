"""Sensitivities and shares, with their intervals, from the scores' sums.

The rate is that among kept shots, so d ln P / d ln p is the mean score of failed shots less that of kept ones. That is
(1 - P) times the gap between the means of failed and passed shots, which are independent samples.
"""

import dataclasses

import numpy as np
from scipy import special

CONFIDENCE = 0.995  # That all the intervals of one view hold together.
LEAST_SHOTS = 10  # Failed ones, and passed ones, for an interval.
PASSED, FAILED = 0, 1
_HALVINGS = 30


@dataclasses.dataclass(frozen=True)
class Tally:
    shots: int
    counts: np.ndarray  # Of passed and failed shots.
    sums: np.ndarray  # As `add_moments` makes them.

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.shots + other.shots, self.counts + other.counts, self.sums + other.sums)

    @property
    def errors(self) -> int:
        return int(self.counts[FAILED])


def _spread(count: np.ndarray, comparisons: int) -> np.ndarray:
    """Student's t squared, over the count. The comparisons share the chance of a miss, as Bonferroni has it."""
    return special.stdtrit(count - 1, 1 - (1 - CONFIDENCE) / 2 / comparisons) ** 2 / count


def _half_width(variance: np.ndarray, jump: np.ndarray, spread: np.ndarray) -> np.ndarray:
    """Of a mean. A sample that met a fault rarely or never understates the variance, so, as in Wilson's interval, the
    variance is the one at the interval's end: to move the mean by h, in jumps of j, adds h j to it."""
    return spread * jump / 2 + np.sqrt((spread * jump / 2) ** 2 + spread * np.maximum(variance, 0))


def sensitivities_and_shares(tally: Tally, jumps: np.ndarray, view: slice) -> tuple[np.ndarray, np.ndarray]:
    """Each has the rows low, best and high, and a column for each group in `view`. What is not known is NaN."""
    size = len(jumps[view])
    unknown = np.full((3, size), np.nan)
    if not size or tally.counts.min() < LEAST_SHOTS:
        return unknown, unknown
    counts = tally.counts[:, None]
    means, squares, products = np.moveaxis(tally.sums, 1, 0) / counts
    unbiased = counts / (counts - 1)
    variances, covariances = (squares - means**2) * unbiased, (products - means * means[:, :1]) * unbiased
    gaps, spread = means[FAILED] - means[PASSED], _spread(counts, size)

    def gap_width(variance: np.ndarray, jump: np.ndarray) -> np.ndarray:
        return np.hypot(*_half_width(variance, jump, spread))

    passing = tally.counts[PASSED] / counts.sum()
    passing_width = _half_width(passing * (1 - passing), np.ones(1), _spread(counts.sum(), size))
    best = passing * gaps[view]
    width = np.hypot(passing * gap_width(variances[:, view], jumps[view]), gaps[view] * passing_width)
    sensitivities = np.array([best - width, best, best + width])

    margin = gaps[0] - gap_width(variances[:, :1], jumps[:1])
    if margin <= 0:  # A share of a slope that may be 0 could be anything.
        return sensitivities, unknown

    def width_at(share: np.ndarray) -> np.ndarray:
        """Fieller's way: a share fits if the group's gap, less that share of the whole gap, may be 0."""
        variance = variances[:, view] - 2 * share * covariances[:, view] + share**2 * variances[:, :1]
        return gap_width(variance, np.maximum(abs(1 - share) * jumps[view], abs(share) * jumps[0]))

    share, ends = gaps[view] / gaps[0], []
    for sign in -1, 1:
        near, far = np.zeros(size), 4 * width_at(share) / margin
        for _ in range(_HALVINGS):
            middle = (near + far) / 2
            fits = middle * gaps[0] <= width_at(share + sign * middle)
            near, far = np.where(fits, middle, near), np.where(fits, far, middle)
        ends.append(share + sign * far)
    return sensitivities, np.array([ends[0], share, ends[1]])
