"""A soft decoder for the readout alone, after another decoder has corrected the noisy rounds."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.decoders.belief.presets import Request
from qtanner_sinter.decoders.belief.problem import Suspects
from qtanner_sinter.decoders.belief.rounds.correction import CorrectionMaker, SoftCorrection
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import Timeline, by_check

# The other decoder may have left an error on any qubit, whatever the DEM lists.
RESIDUAL_PRIOR = 0.04


def soft_readout(
    timeline: Timeline,
    check_of: np.ndarray,
    checks: sparse.csr_matrix,
    observables: sparse.csr_matrix,
    sums: sparse.csr_matrix | None,
    request: Request,
) -> SoftCorrection:
    """Explain a perfect syndrome by errors on single qubits, and by the lasting effects of the last rounds' faults.

    `sums` is as for `paper_rounds`.
    """
    count, qubits = checks.shape
    recent = timeline.faults.take(timeline.starting_in(timeline.num_rounds - 2, timeline.num_rounds))
    singles = Faults(sparse.csr_array(checks.T), sparse.csr_array(observables.T), np.full(qubits, RESIDUAL_PRIOR))
    lasting = by_check(recent, check_of)
    lasting = lasting if sums is None else sparse.csr_array(gf2.product(lasting, sums.T))
    faults = Faults.stacked([singles, Faults(lasting, recent.observables, recent.probabilities)])
    faults = faults.merged()
    return CorrectionMaker(request)(Suspects(faults.detectors, faults, np.ones(len(faults), bool)), np.arange(count))
