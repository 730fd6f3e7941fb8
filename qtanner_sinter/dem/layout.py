"""What each detector of a DEM is for: a check of the observables' sector, one of the other sector, or a herald."""

import functools

import numpy as np

from qtanner_sinter.circuits.annotation import is_morphing
from qtanner_sinter.dem.error_model import Unrolled
from qtanner_sinter.dem.faults import round_span
from qtanner_sinter.dem.heralds import split_heralds
from qtanner_sinter.dem.programs import Stated
from qtanner_sinter.dem.rounds import Rounds, find_rounds
from qtanner_sinter.dem.sectors import observable_sector, restrict, surface_like


class Layout:
    """`faults` are those of a shot in which no herald fired."""

    def __init__(self, unrolled: Unrolled) -> None:
        self._unrolled, self.coordinates, self.is_morphing = unrolled, unrolled.coordinates, is_morphing(unrolled.tags)
        self.faults, self.heralds = split_heralds(unrolled.faults)
        self.checks = ~self.heralds.mask

    @functools.cached_property
    def stated(self) -> Stated | None:
        return Stated.of(self._unrolled, self.checks)

    @functools.cached_property
    def sector(self) -> np.ndarray:
        return observable_sector(self.faults) & self.checks

    @functools.cached_property
    def silent(self) -> np.ndarray:
        """The detectors that no fault flips."""
        return np.bincount(self._unrolled.faults.detectors.indices, minlength=len(self.coordinates)) == 0

    @functools.cached_property
    def surface_like(self) -> np.ndarray:
        return surface_like(self.faults, self.sector) & self.checks

    def rounds(self, axis: int | None = None) -> Rounds:
        if self.stated and axis in (None, -1, 2):
            return self.stated.rounds
        found = find_rounds(self.coordinates, self._unrolled.faults, self.sector, axis)
        if found.axis is None and self.heralds.mask.any() and (np.diff(found.of) >= 0).all():
            return Rounds(self._with_timely_heralds(found.of), None)
        return found

    def _with_timely_heralds(self, rounds: np.ndarray) -> np.ndarray:
        """A herald is of no use after its fault has shown, so it joins that round if the detectors' order allows."""
        outcomes, heralds = self.heralds.given_each(self.sector)
        latest = rounds.copy()
        np.minimum.at(latest, heralds, round_span(outcomes.detectors, rounds)[0])
        earliest = np.maximum.accumulate(np.where(self.checks, rounds, 0))
        return np.maximum(np.minimum.accumulate(latest[::-1])[::-1], earliest)

    def one_round(self) -> Rounds:
        return Rounds(np.zeros(len(self.coordinates), np.int64), None)

    def ignore_heralds(self) -> None:
        """Give each outcome its whole probability."""
        self.faults = restrict(self._unrolled.faults, self.checks)
