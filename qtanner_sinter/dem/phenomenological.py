"""The DEM of data errors and misread checks, written without a circuit."""

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.codes.code import supports


def phenomenological_model(
    checks: sparse.csr_matrix,
    observables: sparse.csr_matrix,
    p: float,
    q: float | np.ndarray,
    rounds: int,
    *,
    noisy_readout: bool,
) -> stim.DetectorErrorModel:
    """In each round a qubit flips with probability `p`, and a check reads wrong with `q`, or with its entry of `q`."""
    count = checks.shape[0]
    data = [
        " ".join([f"error({p})", *(f"D{row}" for row in rows), *(f"L{index}" for index in flips)])
        for rows, flips in zip(supports(checks.T.tocsr()), supports(observables.T.tocsr()), strict=True)
    ]
    readings = [f"error({chance}) D{check} D{check + count}" for check, chance in enumerate(np.broadcast_to(q, count))]
    declare = [f"detector({check}, 0) D{check}" for check in range(count)]
    body = [*data, *readings, *declare, f"shift_detectors(0, 1) {count}"]
    return stim.DetectorErrorModel(
        "\n".join([f"repeat {rounds} {{", *body, "}", *(data if noisy_readout else ()), *declare])
    )
