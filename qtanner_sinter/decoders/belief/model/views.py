"""Group a graph's rows into *views*: a few rows that share many faults.

In a Tanner code those are the checks of one vertex in one round. They are found from the faults alone.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, Graph, as_matrix


class Views(NamedTuple):
    row_starts: np.ndarray
    rows: np.ndarray
    column_starts: np.ndarray
    columns: np.ndarray
    patterns: np.ndarray  # For each of those, a bit for each of the view's rows that it flips.
    odds: np.ndarray  # Of a fault, by its weight.


def find_views(graph: Graph, most_rows: int) -> Views:
    # Powers by multiplication, so that no machine's exp() can change a prediction.
    odds = np.cumprod(np.full(LARGEST_WEIGHT + 1, 1 - 1 / (round(graph.scale) + 0.5)))
    matrix = as_matrix(graph).astype(np.int64)
    shares = np.rint(2**24 * odds[graph.weights]).astype(np.int64) + 1
    groups = _group(sparse.csr_array(matrix.T @ (matrix * shares[:, None])), most_rows)
    rows, starts = np.concatenate(groups), np.cumsum([0, *map(len, groups)])
    bits = np.concatenate([1 << np.arange(len(group)) for group in groups])
    patterns = sparse.csr_array((bits, rows, starts), (len(groups), matrix.shape[1])) @ matrix.T
    patterns.sort_indices()
    lists = starts, rows, patterns.indptr, patterns.indices, patterns.data
    return Views._make([*(each.astype(np.uint32) for each in lists), odds])


def _group(ties: sparse.csr_array, most_rows: int) -> list[np.ndarray]:
    """Each group grows by the free row that is most tied to it."""
    is_free, groups = np.ones(ties.shape[0], np.bool_), []
    for row in range(len(is_free)):
        group: list[int] = []
        pulls = np.zeros(len(is_free), np.int64)
        while is_free[row] and len(group) < most_rows:
            group.append(row)
            is_free[row], entries = False, slice(ties.indptr[row], ties.indptr[row + 1])
            pulls[ties.indices[entries]] += ties.data[entries]
            best = int(np.argmax(pulls * is_free))
            row = best if pulls[best] else row
        if group:
            groups.append(np.array(group))
    return groups
