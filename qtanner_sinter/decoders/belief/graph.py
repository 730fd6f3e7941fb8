"""The Tanner graph that the kernels run on."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

TYPICAL_PRIOR = 32
LARGEST_PRIOR = 100
WIDE = 16  # The ensemble's int16 beliefs have this many steps for each step of the first pass's int8.
TYPICAL_WEIGHT = WIDE * TYPICAL_PRIOR


class Graph(NamedTuple):
    """Rows are detectors and columns are faults. `weights` are log-likelihood ratios in fixed point."""

    row_order: np.ndarray  # The rows that have columns, in the order of a sweep.
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray
    weights: np.ndarray
    effects: np.ndarray  # A hash of what blaming a column commits. Explanations with equal XORs are no rivals.
    usual_weight: int  # The mean and spread of the total weight of the faults in a shot.
    spread: int


def build_graph(columns: sparse.csr_array, probabilities: np.ndarray, effects: np.ndarray) -> Graph:
    """From a (faults, detectors) matrix and positive probabilities. Those above 0.5 count as 0.5."""
    probabilities = np.clip(probabilities, 1e-300, 0.5)
    ratios = np.log1p(-probabilities) - np.log(probabilities)
    # Min-sum is scale-free, so the range of int8 is spent on the faults that do happen.
    typical = max(float(np.average(ratios, weights=probabilities)), 1.0) if len(ratios) else 1.0
    weights = np.clip(np.rint(ratios * (TYPICAL_WEIGHT / typical)), 1, WIDE * LARGEST_PRIOR)
    rows = columns.T.tocsr()
    return Graph(
        np.flatnonzero(np.diff(rows.indptr)).astype(np.uint32),
        rows.indptr.astype(np.uint32),
        rows.indices.astype(np.uint32),
        columns.indptr.astype(np.uint32),
        columns.indices.astype(np.uint32),
        weights.astype(np.int16),
        effects.view(np.int64),
        round(probabilities @ weights),
        round(np.hypot(np.sqrt(probabilities @ weights**2), TYPICAL_WEIGHT)),
    )
