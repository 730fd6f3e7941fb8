"""Sliding windows: decode several rounds, commit the faults that start in the first of them."""

import dataclasses

import numpy as np

from qtanner_sinter.decoders.belief.correction import CorrectionMaker
from qtanner_sinter.decoders.belief.policy import Policy
from qtanner_sinter.decoders.plan import Round, RoundMaker
from qtanner_sinter.dem.timeline import Timeline, relabel


def window_rounds(timeline: Timeline, policy: Policy, window: int, commit: int) -> list[tuple[Round, int]]:
    """The state's slots are the kept detectors from the window's first round on, in order of round."""
    used = np.flatnonzero(timeline.kept)
    used = used[np.argsort(timeline.rounds[used], kind="stable")]
    place = np.full(len(timeline.kept), -1)
    place[used] = np.arange(len(used))
    edges = np.searchsorted(timeline.rounds[used], np.arange(timeline.num_rounds + 1))

    make_round, make_correction = RoundMaker(timeline), CorrectionMaker(policy)
    rounds, start = [], 0
    for index in range(timeline.num_rounds):
        origin, correction = edges[start], None
        is_readout = index == timeline.num_rounds - 1
        if is_readout or index == start + window - 1:
            stop = index + 1 if is_readout else start + commit
            members = timeline.starting_in(start, index + 1)
            faults = timeline.faults.take(members)
            slots, size = place[faults.detectors.indices] - origin, edges[index + 1] - origin
            correction = make_correction(
                relabel(faults.detectors, np.where(slots < size, slots, -1), size),
                dataclasses.replace(faults, detectors=relabel(faults.detectors, slots, slots.max(initial=0) + 1)),
                timeline.first[members] < stop,
                np.arange(size),
                retire=0 if is_readout else int(edges[stop] - origin),
            )
            start = stop
        rounds.append(make_round(index, place[timeline.detectors_of(index)] - origin, correction))
    return rounds
