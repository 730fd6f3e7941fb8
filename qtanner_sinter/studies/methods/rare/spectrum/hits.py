"""Shots with an exact number of faults.

Let a Poisson process hit each fault, which then stands if it was hit an odd number of times. With the right rate for
each, that is the circuit's noise exactly. The number of hits has Poisson's distribution, and however many they are,
they fall independently. More noise of the same kind only makes them more, so one spectrum serves every p.
"""

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.studies.methods.rare.model import Sets

NEARLY_EVEN = 0.49999  # A fault of probability 1/2 would need endless hits.
ALIKE = 0.02  # How far two circuits' faults may be from one proportion.


def hit_rates(chances: np.ndarray) -> np.ndarray:
    return -np.log1p(-2 * np.minimum(np.minimum(chances, 1 - chances), NEARLY_EVEN)) / 2


class Hits:
    def __init__(self, chances: np.ndarray) -> None:
        self._edges = np.cumsum(hit_rates(chances))
        self.mean = float(self._edges[-1]) if len(chances) else 0.0

    def draw(self, faults: int, shots: int, random: np.random.Generator) -> Sets:
        faults *= bool(self.mean)
        hits = np.searchsorted(self._edges[:-1], random.random(faults * shots) * self.mean, side="right")
        starts = faults * np.arange(shots + 1)
        counts = sparse.csr_array((np.ones(len(hits), np.uint8), hits, starts), (shots, len(self._edges)))
        counts.sum_duplicates()
        counts.data &= 1
        counts.eliminate_zeros()
        return counts.astype(bool)


class Mix:
    """A circuit's faults, to tell whether another's differ only by a factor."""

    def __init__(self, dem: stim.DetectorErrorModel) -> None:
        faults = ErrorModel(dem).unroll().faults.merged()
        self._effects, self._rates = faults.effects(), hit_rates(faults.probabilities)
        self._likely, self.mean = faults.probabilities > 0.5, float(self._rates.sum())

    def factor_over(self, other: "Mix") -> float | None:
        is_same = np.array_equal(self._effects, other._effects) and np.array_equal(self._likely, other._likely)
        if not (is_same and self.mean and other.mean):
            return None
        factor = self.mean / other.mean
        return factor if np.allclose(self._rates, factor * other._rates, rtol=ALIKE, atol=0) else None
