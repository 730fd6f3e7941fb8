"""The Tanner graph that the kernels run on."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.judge import clusters

TYPICAL_PRIOR = 32
LARGEST_PRIOR = 100  # In the first pass.
WIDE = 16  # The ensemble's int16 beliefs have this many steps for each step of the first pass's int8.
TYPICAL_WEIGHT = WIDE * TYPICAL_PRIOR
LARGEST_WEIGHT = 10 * TYPICAL_WEIGHT


class Graph(NamedTuple):
    """Rows are detectors and columns are faults. `weights` are log-likelihood ratios in fixed point."""

    row_order: np.ndarray  # The rows that have columns, in the order of a sweep.
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray  # In order, but not in a subgraph.
    weights: np.ndarray
    effects: np.ndarray  # A hash of what blaming a column commits. Explanations with equal XORs are no rivals.
    usual_weight: int  # The mean and spread of the weight of a shot's heaviest cluster of faults.
    spread: int
    event_weight: int  # The faults' mean weight over their mean number of rows.
    scale: float  # Of the weights, against natural logarithms.


def _log_ratios(probabilities: np.ndarray) -> np.ndarray:
    probabilities = np.clip(probabilities, 1e-300, 1 - 2**-53)
    return np.log1p(-probabilities) - np.log(probabilities)


def weights_of(probabilities: np.ndarray, scale: float) -> np.ndarray:
    """Negative for a fault that is likelier than not, and never zero."""
    ratios = _log_ratios(probabilities)
    sizes = np.clip(np.rint(np.abs(ratios) * scale), 1, LARGEST_WEIGHT)
    return np.where(ratios * scale < -0.5, -sizes, sizes).astype(np.int16)


def _event_weight(weights: np.ndarray, degrees: np.ndarray, probabilities: np.ndarray) -> int:
    # Sums of integers, so that no machine's order of addition can change a prediction.
    shares = np.rint(probabilities / probabilities.max(initial=1e-300) * 2**20).astype(np.int64)
    return int(shares @ weights.astype(np.int64)) // max(int(shares @ degrees), 1)


def build_graph(columns: sparse.csr_array, probabilities: np.ndarray, effects: np.ndarray) -> Graph:
    """From a (faults, detectors) matrix and positive probabilities. Those above 0.5 count as 0.5."""
    probabilities = np.clip(probabilities, 1e-300, 0.5)
    # Min-sum is scale-free, so the range of int8 is spent on the faults that do happen.
    typical = float(np.average(_log_ratios(probabilities), weights=probabilities)) if len(probabilities) else 1.0
    scale = TYPICAL_WEIGHT / max(typical, 1.0)
    columns, rows = columns.sorted_indices(), columns.T.tocsr()
    by_column = columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), weights_of(probabilities, scale)
    usual, deviation = clusters.usual_weights(*by_column, probabilities)
    return Graph(
        np.flatnonzero(np.diff(rows.indptr)).astype(np.uint32),
        rows.indptr.astype(np.uint32),
        rows.indices.astype(np.uint32),
        *by_column,
        effects.view(np.int64),
        usual,
        round(np.hypot(deviation, TYPICAL_WEIGHT)),
        _event_weight(by_column[2], np.diff(columns.indptr), probabilities),
        scale,
    )
