"""The side detectors, as one correction reads them: those of its last few rounds, in order."""

from collections.abc import Callable

import numpy as np

from qtanner_sinter.decoders.belief.problem import Heralded, Suspects
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import Timeline


class SideDetectors:
    """For a problem whose faults first show from round `start` to round `index`. A herald may come before that."""

    def __init__(self, timelines: list[Timeline], start: int, index: int) -> None:
        self._start, self._index, self.lookback = start, index, 0
        if timelines[0].side.any():
            heralds = np.concatenate([timeline.heralded(start, index)[1] for timeline in timelines])
            earliest = int(timelines[0].rounds[heralds].min(initial=start))
            self._places, edges = timelines[0].side_places
            self._origin, self._count = edges[earliest], int(edges[index + 1] - edges[earliest])
            self.lookback = index + 1 - earliest

    def places(self, detectors: np.ndarray) -> np.ndarray:
        return self._places[detectors] - self._origin

    def heralded(self, timeline: Timeline, as_suspects: Callable[[Faults], Suspects]) -> Heralded | None:
        if not self.lookback:
            return None
        faults, heralds = timeline.heralded(self._start, self._index)
        return Heralded(as_suspects(faults), self.places(heralds), self._count)
