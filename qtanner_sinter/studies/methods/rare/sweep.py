"""Try every set of few faults. Replicas can miss the lightest failing sets, which are rare where they sample."""

import itertools
import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.studies.methods.rare.model import Model

BUDGETS = (20_000, 10_000_000)  # The least and the most sets that a sweep may try.
BATCH = 1 << 13
KEPT = 2000
MOST_WALKS = 1 << 22  # From a batch of faults, in the search for their neighbours.


class Sweep(NamedTuple):
    size: int  # Every set of up to this many faults was tried.
    odds: list[float]  # For each of those sizes, the sum over the sets that fail of their faults' odds' product.
    likeliest: list[list[int]]  # Also from the clusters, which are larger.


def sweep(model: Model, largest: int, budget: int, seconds: float = math.inf) -> Sweep:
    """Size by size up to `largest`, while the budget covers a whole size. Then clusters of two and three."""
    count, left = len(model.weights), int(np.clip(budget, *BUDGETS))
    size, odds, likeliest, deadline = -1, list[float](), list[list[int]](), time.monotonic() + seconds
    while size < largest and (left := left - math.comb(count, size + 1)) >= 0:
        total = 0.0
        for rows in _all_sets(count, size + 1):
            if size > 0 and time.monotonic() > deadline:
                break
            failing = _failing(model, rows)
            total += float(np.exp(-model.weights[failing].sum(axis=1)).sum())
            likeliest += failing[:KEPT].tolist()
        else:
            size, odds = size + 1, [*odds, total]
            continue
        break
    # The pair may touch, or the fault that completes its logical operator may lie between them.
    for cluster_size, steps in ((2, 1), (2, 2), (3, 1)):
        if size < cluster_size <= largest and time.monotonic() < deadline:
            clusters = _clusters(model, cluster_size, steps, int(np.clip(budget, *BUDGETS)))
            for rows in itertools.takewhile(lambda _: time.monotonic() < deadline, clusters):
                likeliest += _failing(model, rows)[:KEPT].tolist()
    distinct = sorted(set(map(tuple, likeliest)), key=lambda row: (model.weights[list(row)].sum(), row))
    return Sweep(size, odds, list(map(list, distinct[:KEPT])))


def _failing(model: Model, rows: np.ndarray) -> np.ndarray:
    """The likeliest first."""
    starts = rows.shape[1] * np.arange(len(rows) + 1)
    sets = sparse.csr_array((np.ones(rows.size, bool), rows.ravel(), starts), (len(rows), len(model.weights)))
    failing = rows[model.fails(sets)]
    return failing[np.argsort(model.weights[failing].sum(axis=1), kind="stable")]


def _clusters(model: Model, size: int, steps: int, budget: int) -> Iterator[np.ndarray]:
    """Sets of an anchor and faults within `steps` of it, where a step joins two faults of one detector.

    The anchors with the fewest neighbours come first: they are cheap, and the code is weakest where it is sparse.
    """
    detectors = model.faults.detectors.astype(bool)
    walks = np.ones(len(model.weights))
    for _ in range(steps):
        walks = detectors @ (detectors.T @ walks)
    order = np.argsort(walks, kind="stable")
    for anchors in np.split(order, np.flatnonzero(np.diff(walks[order].cumsum() // MOST_WALKS)) + 1):
        near = detectors[anchors] @ detectors.T
        for _ in range(steps - 1):
            near = near @ detectors @ detectors.T
        found = []
        for anchor, others in zip(anchors, np.split(near.indices, near.indptr[1:-1]), strict=False):
            others = others[others != anchor]
            if (budget := budget - math.comb(len(others), size - 1)) < 0:
                break
            rest = others[:, None] if size == 2 else others[np.transpose(np.triu_indices(len(others), 1))]
            found.append(np.column_stack([np.full(len(rest), anchor), rest]))
        rows = np.unique(np.sort(np.vstack([np.zeros((0, size), np.int64), *found])), axis=0)
        yield from (rows[start : start + BATCH] for start in range(0, len(rows), BATCH))
        if budget < 0:
            return


def _all_sets(count: int, size: int) -> Iterator[np.ndarray]:
    remaining = itertools.combinations(range(count), size)
    while batch := list(itertools.islice(remaining, BATCH)):
        yield np.array(batch, np.int64).reshape(len(batch), size)
