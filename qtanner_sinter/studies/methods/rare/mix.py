"""Whether two circuits differ only in the strength of their noise, so that one run serves both."""

import numpy as np
import stim

from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.sampling import hit_rates

ALIKE = 0.02  # How far two circuits' faults may be from one proportion.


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
