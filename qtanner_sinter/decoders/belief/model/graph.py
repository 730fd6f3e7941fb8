"""The Tanner graph that the kernels run on."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.judge import clusters

TYPICAL_PRIOR = 32
LARGEST_PRIOR = 100  # In the first pass.
WIDE = 16  # The ensemble's int16 beliefs have this many steps for each step of the first pass's int8.
TYPICAL_WEIGHT = WIDE * TYPICAL_PRIOR
LARGEST_WEIGHT = 32 * TYPICAL_WEIGHT
LIKELY = 0.25  # Likelier faults weigh so little that they would set the scale far too fine for the others.


class Graph(NamedTuple):
    """Rows are detectors and columns are faults. `weights` are log-likelihood ratios in fixed point."""

    row_order: np.ndarray  # The rows that have columns, in the order of a sweep.
    row_starts: np.ndarray
    row_columns: np.ndarray
    column_starts: np.ndarray
    column_rows: np.ndarray  # In order, but not in a subgraph.
    weights: np.ndarray
    effects: np.ndarray  # A hash of what blaming a column commits. Explanations with equal XORs are no rivals.
    event_weight: int  # The faults' mean weight over their mean number of rows.
    credit: int  # What a row earns a column that alone flips it. See `clusters.py`.
    usual_excess: int  # The mean and spread of the greatest excess among a shot's clusters of faults.
    spread: int
    scale: float  # Of the weights, against natural logarithms.


class Size(NamedTuple):
    rows: int
    columns: int
    edges: int
    degree: int  # The greatest of a row.


def size_of(graph: Graph) -> Size:
    """With one to spare of each, for the kernels that write before they decide."""
    degrees = np.diff(graph.row_starts)
    return Size(len(degrees) + 1, len(graph.weights) + 1, len(graph.row_columns) + 1, int(degrees.max(initial=0)) + 1)


def _log_ratios(probabilities: np.ndarray) -> np.ndarray:
    probabilities = np.clip(probabilities, 1e-300, 1 - 2**-53)
    return np.log1p(-probabilities) - np.log(probabilities)


def _ordinary(probabilities: np.ndarray) -> np.ndarray:
    """The probabilities, with 0 for the likely faults unless all the others are next to impossible."""
    ordinary = np.where(probabilities <= LIKELY, probabilities, 0)
    return ordinary if ordinary.max(initial=0) > 1e-9 else probabilities


def scale_of(probabilities: np.ndarray) -> float:
    """Min-sum is scale-free, so the range of int8 is spent on the faults that do happen."""
    probabilities = np.clip(probabilities, 1e-300, 0.5)
    typical = np.average(_log_ratios(probabilities), weights=_ordinary(probabilities)) if len(probabilities) else 1.0
    return TYPICAL_WEIGHT / max(float(typical), 1.0)


def weights_of(probabilities: np.ndarray, scale: float | np.ndarray) -> np.ndarray:
    """Negative for a fault that is likelier than not, and never zero."""
    ratios = _log_ratios(probabilities)
    sizes = np.clip(np.rint(np.abs(ratios) * scale), 1, LARGEST_WEIGHT)
    return np.where(ratios * scale < -0.5, -sizes, sizes).astype(np.int16)


def _event_weight(weights: np.ndarray, degrees: np.ndarray, probabilities: np.ndarray) -> int:
    # Sums of integers, so that no machine's order of addition can change a prediction.
    shares = np.rint(probabilities / probabilities.max(initial=1e-300) * 2**20).astype(np.int64)
    return int(shares @ weights.astype(np.int64)) // max(int(shares @ degrees), 1)


def build_graph(
    columns: sparse.csr_array, probabilities: np.ndarray, effects: np.ndarray, credit_share: float
) -> Graph:
    """From a (faults, detectors) matrix and positive probabilities. Those above 0.5 count as 0.5."""
    probabilities, scale = np.clip(probabilities, 1e-300, 0.5), scale_of(probabilities)
    columns, rows = columns.sorted_indices(), columns.T.tocsr()
    by_column = columns.indptr.astype(np.uint32), columns.indices.astype(np.uint32), weights_of(probabilities, scale)
    event_weight = _event_weight(by_column[2], np.diff(columns.indptr), _ordinary(probabilities))
    credit = int(credit_share * event_weight)
    usual, deviation = clusters.usual_excess(*by_column, credit, probabilities)
    return Graph(
        np.flatnonzero(np.diff(rows.indptr)).astype(np.uint32),
        rows.indptr.astype(np.uint32),
        rows.indices.astype(np.uint32),
        *by_column,
        effects.view(np.int64),
        event_weight,
        credit,
        usual,
        round(np.hypot(deviation, TYPICAL_WEIGHT / 2)),
        scale,
    )


def as_matrix(graph: Graph) -> sparse.csr_array:
    """A row for each of the graph's columns."""
    lists = graph.column_rows.astype(np.int32), graph.column_starts.astype(np.int32)
    return sparse.csr_array((np.ones(len(lists[0]), np.uint8), *lists), (len(graph.weights), len(graph.row_starts) - 1))


def flipped_by(graph: Graph, columns: np.ndarray) -> np.ndarray:
    """Their syndrome."""
    rows = entries_of(graph.column_starts, graph.column_rows, columns)[1]
    return (np.bincount(rows, minlength=len(graph.row_starts) - 1) & 1).astype(np.uint8)


def entries_of(starts: np.ndarray, entries: np.ndarray, lists: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The entries of some lists, each with its list's place among them."""
    lengths = starts[lists + 1].astype(np.int64) - starts[lists]
    owners = np.repeat(np.arange(len(lists)), lengths)
    return owners, entries[np.arange(len(owners)) + (starts[lists] - np.cumsum(lengths) + lengths)[owners]].astype(
        np.int64
    )
