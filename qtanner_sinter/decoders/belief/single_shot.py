"""Single-shot decoding: each round's correction is a function of that round's syndrome alone.

The state holds one slot a check: the XOR of its detectors so far, plus the syndrome of the corrections so far.
"""

import dataclasses
import warnings

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.correction import CorrectionMaker
from qtanner_sinter.decoders.belief.policy import Policy
from qtanner_sinter.decoders.belief.window import window_rounds
from qtanner_sinter.decoders.plan import Round, RoundMaker
from qtanner_sinter.dem.checks import hides_logical_faults, identify_checks
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import Timeline, by_check, relabel

# A correction that was deferred or wrong leaves a lasting syndrome, which the DEM does not list. Its prior is this
# share of that of the latest fault with the same effect.
LEFTOVER_SHARE = 0.7
# In a long run, a few scattered events are often the light syndrome of a heavy old mistake, which stays for as long as
# it passes for noise. So faults that leave nothing to commit count for less than the DEM says.
MISREADING_SHARE = 0.3  # Those that show on one check.
PARTIAL_SHARE = 0.6  # Those that show on more.
TELLING_CHECKS = 4  # A fault that shows on this many is corrected at once, though the rest of it has yet to show.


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
    # Under matching-like checks a long chain looks like one fault anyway, and a discount only misleads.
    is_matching = np.diff(by_check(timeline.faults, check_of).indptr).max(initial=0) <= 2
    shares = (1.0, 1.0) if is_matching else (MISREADING_SHARE, PARTIAL_SHARE)
    rounds, earlier = [], None
    for index in range(timeline.num_rounds):
        checks = check_of[timeline.detectors_of(index)]
        rows = np.sort(checks[checks >= 0])
        row_of = np.full(num_checks, -1)
        row_of[rows] = np.arange(len(rows))
        so_far, faults, has_ended = _faults_showing(timeline, check_of, num_checks, index)
        lasting = faults.take(np.flatnonzero(has_ended)).merged()
        ended, earlier = _with_leftovers(lasting, earlier)
        partial_looks, partial, is_telling = _discounted(so_far, faults, np.flatnonzero(~has_ended), shares)
        looks = sparse.vstack([ended.detectors, partial_looks], format="csr")
        faults, settled = Faults.stacked([ended, partial]), np.concatenate([np.ones(len(ended), bool), is_telling])
        visible = relabel(looks, row_of[looks.indices], len(rows))
        correction = make_correction(visible, faults, settled, rows, may_defer=index < timeline.num_rounds - 1)
        rounds.append(make_round(index, checks, correction))
    return rounds


def _faults_showing(
    timeline: Timeline, check_of: np.ndarray, width: int, index: int
) -> tuple[sparse.csr_array, Faults, np.ndarray]:
    """The faults that show in a round: by their syndrome so far, by their lasting one, and whether they have ended."""
    members = timeline.starting_in(index - timeline.reach, index + 1)
    members = members[timeline.last[members] >= index]
    faults = timeline.faults.take(members)
    detectors = faults.detectors.indices
    so_far = relabel(faults.detectors, np.where(timeline.rounds[detectors] <= index, check_of[detectors], -1), width)
    return so_far, dataclasses.replace(faults, detectors=by_check(faults, check_of)), timeline.last[members] == index


def _with_leftovers(lasting: Faults, earlier: Faults | None) -> tuple[Faults, Faults]:
    """Add the lasting effects of earlier rounds, and bring that list up to date."""
    if earlier is None:
        return lasting, lasting
    leftovers = dataclasses.replace(earlier, probabilities=LEFTOVER_SHARE * earlier.probabilities)
    # The default method overflows on 64-bit hashes in NumPy 2.0.0.
    absent = earlier.take(np.flatnonzero(~np.isin(earlier.effects(), lasting.effects(), kind="sort")))
    return Faults.stacked([lasting, leftovers]).merged(), Faults.stacked([lasting, absent])


def _discounted(
    so_far: sparse.csr_array, faults: Faults, members: np.ndarray, shares: tuple[float, float]
) -> tuple[sparse.csr_array, Faults, np.ndarray]:
    """Faults that have shown only in part: their looks, their discounted selves, and whether to correct them now."""
    looks, faults = so_far[members], faults.take(members)
    shown = np.diff(looks.indptr)
    chances = faults.probabilities * np.where(shown == 1, *shares)
    is_telling = (shown >= TELLING_CHECKS) & (np.diff(faults.detectors.indptr) > 0)
    return looks, dataclasses.replace(faults, probabilities=chances), is_telling
