"""Clusters: sets of an explanation's columns that are connected through shared rows.

A wrong explanation needs many columns in one place whose rows cancel. So what tells of it is a cluster's *excess*: the
weight of its columns, each less a credit for every row that no other flips, and never below zero.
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
def greatest_excess(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, credit: int, columns: np.ndarray, scratch: Scratch
) -> int:
    """Among the clusters of `columns`. Each one's is left in `scratch`, as by `find`."""
    sharers = scratch.row_owners
    for column in columns:
        for entry in range(starts[column], starts[column + 1]):
            sharers[rows[entry]] += 1
    for place in range(len(columns)):
        weight = np.int64(weights[columns[place]])
        for entry in range(starts[columns[place]], starts[columns[place] + 1]):
            weight -= credit * (sharers[rows[entry]] == 1)
        scratch.totals[place] = max(weight, 0)
    for column in columns:
        for entry in range(starts[column], starts[column + 1]):
            sharers[rows[entry]] = 0
    return find(starts, rows, columns, scratch)


def usual_excess(
    starts: np.ndarray, rows: np.ndarray, weights: np.ndarray, credit: int, probabilities: np.ndarray
) -> tuple[int, int]:
    """The mean and the deviation of the greatest excess, over shots that are drawn alike on every machine."""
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
    _each_greatest(starts, rows, weights, credit, (keys % len(shares)).astype(np.uint32), edges, scratch, found)
    return round(found.mean()), round(found.std())


@kernel
def _each_greatest(
    starts: np.ndarray,
    rows: np.ndarray,
    weights: np.ndarray,
    credit: int,
    columns: np.ndarray,
    edges: np.ndarray,
    scratch: Scratch,
    found: np.ndarray,
) -> None:
    for shot in range(len(found)):
        found[shot] = greatest_excess(starts, rows, weights, credit, columns[edges[shot] : edges[shot + 1]], scratch)
