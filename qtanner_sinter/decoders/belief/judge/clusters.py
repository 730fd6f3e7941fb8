"""Clusters: sets of an explanation's columns that are connected through shared rows.

A wrong explanation needs many columns in one place whose rows cancel. So the weight of the heaviest cluster says far
more about a long history than its total weight does.
"""

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.basics.union_find import find_root

SAMPLES, MOST_DRAWS = 1024, 200_000


@kernel
def heaviest(
    starts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    owners: np.ndarray,
    parents: np.ndarray,
    totals: np.ndarray,
) -> tuple[int, np.int64]:
    """The weight of the heaviest cluster among `columns`, and one of its columns. `owners` is zero before and after."""
    most, member = 0, np.int64(0)
    for index in range(len(columns)):
        column = columns[index]
        parents[index], totals[index] = index, weights[column]
        for entry in range(starts[column], starts[column + 1]):
            if owners[rows[entry]]:
                other = find_root(parents, owners[rows[entry]] - 1)
                if other != index:
                    parents[other] = index
                    totals[index] += totals[other]
            owners[rows[entry]] = index + 1
        if totals[index] > most:
            most, member = totals[index], np.int64(column)
    for column in columns:
        for entry in range(starts[column], starts[column + 1]):
            owners[rows[entry]] = 0
    return most, member


def usual_weights(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, probabilities: np.ndarray
) -> tuple[int, int]:
    """The mean and the deviation of the heaviest cluster, over shots that are drawn alike on every machine."""
    shares = np.cumsum(np.rint(probabilities * 2**32).astype(np.int64))
    expected = int(shares[-1]) if len(shares) else 0
    if not expected:
        return 0, 0
    shots = min(max(MOST_DRAWS * 2**32 // expected, 16), SAMPLES)
    draws = np.arange(expected * shots >> 32)
    columns = np.searchsorted(shares, (index_hashes(draws, 2) % np.uint64(expected)).astype(np.int64), side="right")
    keys = np.unique((index_hashes(draws, 3) % np.uint64(shots)).astype(np.int64) * len(shares) + columns)
    edges = np.searchsorted(keys, np.arange(shots + 1) * len(shares))
    found = _each_heaviest(starts, rows, weights, (keys % len(shares)).astype(np.uint32), edges)
    return round(found.mean()), round(found.std())


@jit
def _each_heaviest(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, columns: np.ndarray, edges: np.ndarray
) -> np.ndarray:
    owners = np.zeros(rows.max() + 1 if len(rows) else 0, np.int64)
    parents, totals = np.zeros(len(columns), np.int64), np.zeros(len(columns), np.int64)
    found = np.zeros(len(edges) - 1, np.int64)
    for shot in range(len(found)):
        faults = columns[edges[shot] : edges[shot + 1]]
        found[shot] = heaviest(starts, rows, weights, faults, owners, parents, totals)[0]
    return found
