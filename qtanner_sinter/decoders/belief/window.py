"""Sliding windows: decode several rounds, commit the faults that start in the first of them."""

import dataclasses

import numpy as np

from qtanner_sinter.decoders.belief.correction import CorrectionMaker
from qtanner_sinter.decoders.belief.policy import Policy
from qtanner_sinter.decoders.plan import Round, RoundMaker
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import Timeline, by_check, relabel

# In `qtanner-two-shot`, what an earlier correction left behind has this share of its fault's probability.
LEFTOVER_SHARE = 0.3


def window_rounds(
    timeline: Timeline, policy: Policy, window: int, commit: int, check_of: np.ndarray | None = None
) -> list[tuple[Round, int]]:
    """The state's slots are the kept detectors from the window's first round on, in order of round.

    Given each detector's check, with a `commit` of 1, the window also mends its old mistakes. What it leaves
    unexplained in its first round stays with that check, and the lasting effects of earlier faults can explain it.
    """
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
            faults = dataclasses.replace(faults, detectors=relabel(faults.detectors, slots, slots.max(initial=0) + 1))
            settled, heirs = timeline.first[members] < stop, None
            if check_of is not None:
                checks = [check_of[used[edges[at] : edges[at + 1]]] for at in (start, min(start + 1, index))]
                leftovers = _leftovers(timeline, check_of, start, checks[0])
                settled = np.concatenate([settled, np.ones(len(leftovers), bool)])
                faults, heirs = _side_by_side(faults, leftovers), None if is_readout else _places(*checks)
            slots = faults.detectors.indices
            correction = make_correction(
                relabel(faults.detectors, np.where(slots < size, slots, -1), size),
                faults,
                settled,
                np.arange(size),
                retire=0 if is_readout else int(edges[stop] - origin),
                heirs=heirs,
                may_defer=heirs is not None,
            )
            start = stop
        rounds.append(make_round(index, place[timeline.detectors_of(index)] - origin, correction))
    return rounds


def _places(checks: np.ndarray, among: np.ndarray) -> np.ndarray:
    """Where each check stands among others, or −1."""
    places = np.full(max(checks.max(initial=0), among.max(initial=0)) + 1, -1)
    places[among] = np.arange(len(among))
    return places[checks]


def _leftovers(timeline: Timeline, check_of: np.ndarray, start: int, checks: np.ndarray) -> Faults:
    """The faults of the round before `start`, by their lasting syndrome on that round's `checks`."""
    faults = timeline.faults.take(timeline.starting_in(start - 1, start))
    lasting = by_check(faults, check_of)
    slots = relabel(lasting, _places(lasting.indices, checks), len(checks))
    is_whole = (np.diff(slots.indptr) == np.diff(lasting.indptr)) & (np.diff(slots.indptr) > 0)
    return Faults(slots, faults.observables, LEFTOVER_SHARE * faults.probabilities).take(np.flatnonzero(is_whole))


def _side_by_side(*parts: Faults) -> Faults:
    width = max(part.detectors.shape[1] for part in parts)
    widened = [relabel(part.detectors, part.detectors.indices, width) for part in parts]
    return Faults.stacked(
        [dataclasses.replace(part, detectors=wide) for part, wide in zip(parts, widened, strict=True)]
    )
