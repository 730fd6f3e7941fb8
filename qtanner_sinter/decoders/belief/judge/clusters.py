"""Clusters: sets of an explanation's columns that are connected through shared rows.

A wrong explanation needs many columns in one place whose rows cancel. So the weight of the heaviest cluster says far
more about a long history than its total weight does.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.basics.union_find import find_root

SAMPLES, MOST_DRAWS = 1024, 200_000


class Scratch(NamedTuple):
    """Work space. The marks, owners and flips are zero between calls."""

    column_marks: np.ndarray
    row_owners: np.ndarray
    row_flips: np.ndarray
    members: np.ndarray
    labels: np.ndarray  # For each member, the place of the one that stands for its cluster.
    totals: np.ndarray  # At those places.
    effects: np.ndarray


def allocate(rows: int, columns: int) -> Scratch:
    marks = np.zeros(columns, np.uint8), np.zeros(rows, np.int64), np.zeros(rows, np.uint8)
    return Scratch(*marks, np.zeros(columns, np.uint32), *(np.zeros(columns, np.int64) for _ in range(3)))


@kernel
def find(starts: np.ndarray, rows: np.ndarray, columns: np.ndarray, scratch: Scratch) -> int:
    """Label the clusters of `columns`, and add up in each the `scratch.totals` of its members. Returns the largest."""
    owners, labels, totals = scratch.row_owners, scratch.labels, scratch.totals
    for place in range(len(columns)):
        labels[place] = place
        for entry in range(starts[columns[place]], starts[columns[place] + 1]):
            if owners[rows[entry]]:
                other = find_root(labels, owners[rows[entry]] - 1)
                if other != place:
                    labels[other] = place
                    totals[place] += totals[other]
            owners[rows[entry]] = place + 1
    most = 0
    for place in range(len(columns) - 1, -1, -1):  # Each label points to a later place.
        labels[place] = labels[labels[place]]
        most = max(most, totals[labels[place]])
        for entry in range(starts[columns[place]], starts[columns[place] + 1]):
            owners[rows[entry]] = 0
    return most


@kernel
def heaviest(starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, columns: np.ndarray, scratch: Scratch) -> int:
    """The weight of the heaviest cluster among `columns`."""
    for place in range(len(columns)):
        scratch.totals[place] = weights[columns[place]]
    return find(starts, rows, columns, scratch)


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
    found, scratch = np.zeros(shots, np.int64), allocate(int(rows.max(initial=0)) + 1, len(weights))
    _each_heaviest(starts, rows, weights, (keys % len(shares)).astype(np.uint32), edges, scratch, found)
    return round(found.mean()), round(found.std())


@kernel
def _each_heaviest(
    starts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    columns: np.ndarray,
    edges: np.ndarray,
    scratch: Scratch,
    found: np.ndarray,
) -> None:
    for shot in range(len(found)):
        found[shot] = heaviest(starts, rows, weights, columns[edges[shot] : edges[shot + 1]], scratch)
