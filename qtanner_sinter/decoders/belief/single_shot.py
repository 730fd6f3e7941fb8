"""Single-shot decoding: each round's correction is a function of that round's syndrome alone.

The state holds one slot a check: the XOR of its detectors so far, plus the syndrome of the corrections so far.
"""

import dataclasses
import warnings

import numpy as np

from qtanner_sinter.decoders.belief.correction import CorrectionMaker
from qtanner_sinter.decoders.belief.policy import Policy
from qtanner_sinter.decoders.belief.window import window_rounds
from qtanner_sinter.decoders.plan import Round, RoundMaker
from qtanner_sinter.dem.checks import hides_logical_faults, identify_checks
from qtanner_sinter.dem.faults import Faults, fingerprints, odd_probability
from qtanner_sinter.dem.timeline import Timeline, relabel

# A correction that was deferred or wrong leaves a lasting syndrome, which the DEM does not list. Its prior is this
# share of that of the latest fault with the same effect.
LEFTOVER_SHARE = 0.7


def single_shot_rounds(timeline: Timeline, policy: Policy) -> list[tuple[Round, int]]:
    check_of = identify_checks(timeline)
    if hides_logical_faults(timeline, check_of):
        warnings.warn(
            "This DEM's detectors do not add up to a syndrome (a fault that flips an observable leaves no lasting "
            "trace), so qtanner-single-shot decodes each round's detectors as they are. qtanner-window will be far "
            "more accurate.",
            stacklevel=2,
        )
        return window_rounds(timeline, policy, window=1, commit=1)

    make_round, make_correction = RoundMaker(timeline), CorrectionMaker(policy)
    num_checks = int(check_of.max(initial=0)) + 1
    rounds, earlier = [], None
    for index in range(timeline.num_rounds):
        checks = check_of[timeline.detectors_of(index)]
        rows = np.sort(checks[checks >= 0])
        row_of = np.full(num_checks, -1)
        row_of[rows] = np.arange(len(rows))
        faults, settled = _faults_so_far(timeline, check_of, num_checks, index)
        faults, settled, earlier = _with_leftovers(faults, settled, earlier)
        visible = relabel(faults.detectors, row_of[faults.detectors.indices], len(rows))
        correction = make_correction(visible, faults, settled, rows, may_defer=index < timeline.num_rounds - 1)
        rounds.append(make_round(index, checks, correction))
    return rounds


def _faults_so_far(timeline: Timeline, check_of: np.ndarray, width: int, index: int) -> tuple[Faults, np.ndarray]:
    """The faults that show in a round, by their syndrome in it, and whether that syndrome is their lasting one."""
    members = timeline.starting_in(index - timeline.reach, index + 1)
    members = members[timeline.last[members] >= index]
    faults, settled = timeline.faults.take(members), timeline.last[members] == index
    detectors = faults.detectors.indices
    so_far = relabel(faults.detectors, np.where(timeline.rounds[detectors] <= index, check_of[detectors], -1), width)
    effect = fingerprints(so_far) ^ fingerprints(faults.observables, salt=1) ^ settled
    _, first, group = np.unique(effect, return_index=True, return_inverse=True)
    return Faults(so_far[first], faults.observables[first], odd_probability(faults.probabilities, group)), settled[
        first
    ]


def _with_leftovers(faults: Faults, settled: np.ndarray, earlier: Faults | None) -> tuple[Faults, np.ndarray, Faults]:
    """Add the lasting effects of earlier rounds as settled faults, and bring that list up to date."""
    lasting = faults.take(np.flatnonzero(settled))
    if earlier is None:
        return faults, settled, lasting
    leftovers = dataclasses.replace(earlier, probabilities=LEFTOVER_SHARE * earlier.probabilities)
    both = Faults.stacked([lasting, leftovers]).merged()
    # The default method overflows on 64-bit hashes in NumPy 2.0.0.
    absent = earlier.take(np.flatnonzero(~np.isin(earlier.effects(), lasting.effects(), kind="sort")))
    everything = Faults.stacked([both, faults.take(np.flatnonzero(~settled))])
    return everything, np.arange(len(everything)) < len(both), Faults.stacked([lasting, absent])
