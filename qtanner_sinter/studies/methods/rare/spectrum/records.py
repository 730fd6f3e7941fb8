"""What is known of a failure spectrum."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

from qtanner_sinter.studies.store.checkpoint import Chance, Count, Size, require

MOST_MEAN = 1e6  # Faults a shot.


class Rung(NamedTuple):
    """Counts of shots with exactly this many faults."""

    faults: Count
    shots: Count
    failures: Count

    @property
    def share(self) -> float:
        return self.failures / self.shots


def check_rungs(rungs: Sequence[Rung]) -> None:
    require(len({rung.faults for rung in rungs}) == len(rungs))
    require(*(0 < rung.faults < 1e8 and rung.shots >= max(rung.failures, 1) for rung in rungs))


@dataclasses.dataclass(frozen=True)
class Spectrum:
    """The share of shots that fail, by their number of faults, and the light sets of faults that are known to fail."""

    rungs: tuple[Rung, ...]  # From the fewest faults.
    mean: Size  # The faults of a shot, at the circuit's own noise.
    ceiling: Chance  # The share of shots that a blind guess fails.
    swept: Count  # Every set of up to this many faults was tried.
    odds: tuple[Size, ...]  # For each size from 0, the sum over the known failing sets of their faults' odds' product.
    scale: Size = 1.0  # The noise that the rate is for, over the circuit's own.
    slack: Size = 0.0  # The logarithm of the factor by which that scale may be off.

    def __post_init__(self) -> None:
        check_rungs(self.rungs)
        require(self.rungs, list(self.rungs) == sorted(self.rungs), self.ceiling >= 0.5)
        require(self.scale > 0, self.mean * self.scale <= MOST_MEAN, self.slack <= 10)
