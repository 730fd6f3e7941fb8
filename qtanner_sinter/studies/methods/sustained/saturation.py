"""The share of shots that fail in a run without end, told as a number of random bits.

If failures leave k observables random, 1 − 2⁻ᵏ of the shots fail in the end. But one weak logical qubit fails again and
again, each failure undoes the last, and the share levels off at a half, whatever k is. How often two failed shots get
the same observables wrong tells these apart: with b random bits, that chance is 1 / (2ᵇ − 1).
"""

import math
from collections.abc import Collection

import sinter

from qtanner_sinter.studies.analyse.rates import likelihood_interval

PAIRS_COUNT, ALIKE_COUNT = "pairs of failures", "alike pairs"
# Long runs blur a common failure with others, so their pairs are alike less often than single failures are.
BLUR = 3


def _alike(runs: Collection[sinter.TaskStats]) -> sinter.Fit:
    return likelihood_interval(*(sum(run.custom_counts[key] for run in runs) for key in (ALIKE_COUNT, PAIRS_COUNT)))


def likely_bits(runs: Collection[sinter.TaskStats], k: int) -> float:
    """k, unless the counts rule that out."""
    alike = _alike(runs)
    return math.log2(1 + 1 / alike.best) if alike.low and math.log2(1 + 1 / alike.low) < k else k


def fewest_bits(runs: Collection[sinter.TaskStats], k: int) -> float:
    """That the counts allow. Without counts of pairs it is 1: even a share above a half may hide a weak qubit."""
    return min(math.log2(1 + 1 / min(BLUR * _alike(runs).high, 1)), k)
