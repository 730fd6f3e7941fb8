"""Sliding windows: decode several rounds, commit the faults that start in the first of them."""

import dataclasses

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.problem import Suspects
from qtanner_sinter.decoders.plan import Correction, Round, RoundMaker
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.decoders.rounds.both_sectors import BothSectors
from qtanner_sinter.decoders.rounds.by_block import BlockwiseMaker
from qtanner_sinter.decoders.rounds.correction import CorrectionMaker
from qtanner_sinter.decoders.rounds.side_detectors import SideDetectors
from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.faults import Faults, round_span
from qtanner_sinter.dem.offsets import offsets_by_round
from qtanner_sinter.dem.rounds import Rounds
from qtanner_sinter.dem.timeline import Timeline, relabel


def window_rounds(
    timeline: Timeline, request: Request, window: int, commit: int, checks: Checks | None = None
) -> list[tuple[Round, int]]:
    """The state's slots are the kept detectors from the window's first round on, in order of round.

    Given the checks, with a `commit` of 1, the window also mends its old mistakes. What it leaves unexplained in its
    first round stays with that check, and the lasting effects of earlier faults can explain it.
    """
    windows, make_round = _Windows(timeline, request, checks), RoundMaker(timeline)
    rounds, start = [], 0
    for index in range(timeline.num_rounds):
        slots, correction = windows.place[timeline.detectors_of(index)] - windows.edges[start], None
        is_readout = index == timeline.num_rounds - 1
        if is_readout or index == start + window - 1:
            stop = index + 1 if is_readout else start + commit
            correction, start = windows.correction(start, stop, index), stop
        rounds.append(make_round(index, slots, correction))
    return rounds


class _Windows:
    """A window holds the rounds from `start` to `index`, and commits those before `stop`."""

    def __init__(self, timeline: Timeline, request: Request, checks: Checks | None) -> None:
        self._timelines, self._checks, self._make = [timeline], checks, BlockwiseMaker(CorrectionMaker(request))
        self._offsets = offsets_by_round(timeline, checks) if checks else []
        self._is_joint = request.effort == "thorough"
        self.place, self.edges = timeline.places(timeline.kept)
        self._is_other = timeline.side & timeline.layout.checks
        if self._is_other.any():
            rounds, both = Rounds(timeline.rounds, timeline.axis), timeline.kept | self._is_other
            self._timelines.append(Timeline(timeline.layout, rounds, both, timeline.side))
            self._other_place, self._other_edges = timeline.places(self._is_other)

    def correction(self, start: int, stop: int, index: int) -> Correction:
        timeline, origin = self._timelines[0], self.edges[start]
        size, sides = self.edges[index + 1] - origin, SideDetectors(self._timelines, start, index)

        def as_suspects(faults: Faults) -> Suspects:
            slots = self.place[faults.detectors.indices] - origin
            in_slots = relabel(faults.detectors, slots, slots.max(initial=0) + 1)
            signatures = relabel(faults.detectors, np.where(slots < size, slots, -1), size)
            settled = round_span(faults.detectors, timeline.rounds)[0] < stop
            return Suspects(signatures, dataclasses.replace(faults, detectors=in_slots), settled)

        suspects = as_suspects(timeline.faults.take(timeline.starting_in(start, index + 1)))
        is_readout = index == timeline.num_rounds - 1
        heirs = None if is_readout else sparse.csr_array((self.edges[stop] - origin, 1))
        ending, turns = None, np.zeros(size, np.int64)
        if self._checks:
            present = [self._checks.in_round(at) for at in range(start, index + 1)]
            ending = np.concatenate([self._checks.last(at)[some] for at, some in enumerate(present, start)])
            turns = self._checks.turns(start)[np.concatenate(present)] * (not self._is_joint)
            suspects = Suspects.stacked([suspects, self._leftovers(self._checks, start)])
            heirs = None if is_readout else self._heirs(self._checks, start)
        return self._make(
            suspects,
            np.arange(size),
            turns,
            own_rows=self.edges[stop] - origin,
            heirs=heirs,
            ending=ending,
            is_last=is_readout,
            heralded=sides.heralded(timeline, as_suspects),
            both=self._both_sectors(start, index, sides) if len(self._timelines) > 1 else None,
            lookback=sides.lookback,
        )

    def _in_round(self, matrix: sparse.csr_array, checks: Checks, index: int) -> sparse.csr_array:
        """From checks to the slots of a round. Checks that the round lacks are dropped."""
        present, places = checks.in_round(index), np.full(checks.count, -1)
        places[present] = np.arange(len(present))
        return relabel(matrix, places[matrix.indices], len(present))

    def _heirs(self, checks: Checks, start: int) -> sparse.csr_array:
        return self._in_round(checks.heirs(start)[checks.in_round(start)], checks, start + 1)

    def _leftovers(self, checks: Checks, start: int) -> Suspects:
        """The faults of the round before `start`, and any older offsets, by their lasting syndrome."""
        timeline = self._timelines[0]
        members = timeline.starting_in(start - 1, start)
        faults = checks.unseen_by_readouts(timeline.faults.take(members[timeline.last[members] <= start]), start)
        faults = dataclasses.replace(faults, detectors=checks.syndromes(faults, start)).with_new(self._offsets[start])
        slots = self._in_round(faults.detectors, checks, start)
        is_whole = (np.diff(slots.indptr) == np.diff(faults.detectors.indptr)) & (np.diff(slots.indptr) > 0)
        faults = dataclasses.replace(
            faults, detectors=slots, probabilities=presets.TWO_SHOT_LEFTOVER_SHARE * faults.probabilities
        )
        faults = faults.take(np.flatnonzero(is_whole))
        return Suspects(faults.detectors, faults, np.ones(len(faults), bool))

    def _both_sectors(self, start: int, index: int, sides: SideDetectors) -> BothSectors:
        """The other sector keeps no state, so faults from before the window stay, by what they show there."""
        joint, size = self._timelines[1], self.edges[index + 1] - self.edges[start]
        others = np.concatenate([joint.detectors_of(at) for at in range(start, index + 1)])
        others = others[self._is_other[others]]

        def as_suspects(faults: Faults) -> Suspects:
            detectors = faults.detectors.indices
            rounds, is_other = joint.rounds[detectors], self._is_other[detectors]
            owners = np.repeat(np.arange(len(faults)), np.diff(faults.detectors.indptr))
            is_decided = np.bincount(owners, ~is_other & (rounds < start), len(faults)) > 0
            rows = np.where(
                is_other,
                size + self._other_place[detectors] - self._other_edges[start],
                np.where(is_decided[owners], -1, self.place[detectors] - self.edges[start]),
            )
            rows[(rounds < start) | (rounds > index)] = -1
            signatures = relabel(faults.detectors, rows, size + len(others))
            return Suspects(signatures, dataclasses.replace(faults, detectors=signatures), np.zeros(len(faults), bool))

        suspects = as_suspects(joint.faults.take(joint.starting_in(start - joint.reach, index + 1)))
        return BothSectors(suspects, sides.heralded(joint, as_suspects), sides.places(others))
