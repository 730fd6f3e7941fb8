"""*Offsets*: misreadings that last. A block's random checks have only their first reading to go by, so a mistake in
that stays in the syndrome, and passes through gates, until the block is read out.
"""

import numpy as np
from scipy import sparse

from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import Timeline


def offsets_by_round(timeline: Timeline, checks: Checks) -> list[Faults]:
    """Those of the rounds before each, by their syndrome in it."""
    found = [checks.lasting(0).take(np.zeros(0, np.int64))]
    for index in range(timeline.num_rounds - 1):
        found.append(checks.carried(found[-1].with_new(_born(timeline, checks, index)), index))
    return found


def _born(timeline: Timeline, checks: Checks, index: int) -> Faults:
    """A fault that lasts on a single check of each block gives a first reading away, except in a surface-like code."""
    faults = checks.lasting(index)
    faults = faults.take(np.flatnonzero((np.diff(faults.observables.indptr) == 0) & (index > 0)))
    entries, sizes = faults.detectors.tocoo(), np.diff(faults.detectors.indptr)
    blocks = sparse.csr_array((entries.data, (entries.row, checks.blocks[entries.col])), entries.shape)
    is_first = np.zeros(checks.count, bool)
    is_first[faults.detectors[np.flatnonzero(np.diff(blocks.indptr) == sizes)].indices] = True
    is_first[checks.of[timeline.kept & timeline.layout.surface_like]] = False
    return faults.take(np.flatnonzero(faults.detectors @ is_first))
