"""A soft decoder for readouts alone, after another decoder has corrected the noisy rounds."""

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.problem import Suspects
from qtanner_sinter.decoders.presets import Request
from qtanner_sinter.decoders.rounds.correction import CorrectionMaker, SoftCorrection
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.timeline import relabel


class ReadoutMaker:
    def __init__(self, request: Request) -> None:
        self._make = CorrectionMaker(request)

    def __call__(
        self, checks: sparse.csr_matrix, observables: sparse.csr_matrix, lasting: Faults, slots: np.ndarray
    ) -> SoftCorrection:
        """Explain a perfect syndrome in `slots` by errors on single qubits, and by what the last faults leave."""
        singles = sparse.csr_array(checks.T)
        singles = relabel(singles, slots[singles.indices], slots.max() + 1)
        priors = np.full(checks.shape[1], presets.RESIDUAL_PRIOR)
        faults = Faults.stacked([Faults(singles, sparse.csr_array(observables.T), priors), lasting]).merged()
        return self._make(Suspects(faults.detectors[:, slots], faults, np.ones(len(faults), bool)), slots)
