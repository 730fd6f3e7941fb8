"""Find the detectors that matter to the observables: in a CSS memory, those of the same basis."""

import dataclasses

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.basics.union_find import find_root
from qtanner_sinter.dem.faults import Faults, connected_parts, fingerprints, round_span

TINY_CHECKS = 40  # In both sectors. A fault spans the detectors of at most two rounds.
MOST_WIDE_SHARE = 0.2  # Of the probability, for faults on three or four detectors of the sector.


def observable_sector(faults: Faults) -> np.ndarray:
    """A mask of detectors; all of them where the model does not split.

    Faults join their detectors into sectors, lightest first. A fault whose piece in each sector is a fault in its
    own right (Y = XZ) joins nothing. Dropping a sector only ignores data: it never makes the model wrong.
    """
    matrix = faults.detectors
    starts, detectors = matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False)
    visible, flipped = fingerprints(matrix), fingerprints(faults.observables, salt=1)
    by_hash = np.lexsort((-faults.probabilities, visible))
    sector, composite = _join(
        starts,
        detectors,
        np.argsort(np.diff(starts), kind="stable"),
        index_hashes(np.arange(matrix.shape[1])),
        flipped,
        visible[by_hash],
        flipped[by_hash],
    )
    witnesses = ~composite & (flipped != 0) & (np.diff(starts) > 0)
    if not witnesses.any():
        return np.ones(matrix.shape[1], bool)
    return np.isin(sector, sector[detectors[starts[:-1][witnesses]]])


def blanked(faults: Faults, kept: np.ndarray) -> Faults:
    """The same faults, without the detectors outside the mask."""
    matrix = faults.detectors.copy()
    matrix.data *= kept[matrix.indices]
    matrix.eliminate_zeros()
    return dataclasses.replace(faults, detectors=matrix)


def restrict(faults: Faults, kept: np.ndarray) -> Faults:
    return blanked(faults, kept).merged()


def surface_like(faults: Faults, sector: np.ndarray) -> np.ndarray:
    """A mask of the disjoint parts whose faults flip at most two detectors of the sector, as in a surface code."""
    return np.isin(_greatest_in_part(faults, faults.detectors @ sector.astype(np.int32)), (1, 2))


def best_joined(faults: Faults, sector: np.ndarray) -> np.ndarray:
    """A mask of the disjoint parts in which both sectors together are still a small problem.

    That is so if the code is tiny, or if nearly all faults are like a surface code's, as in a Floquet code.
    """
    shown, (of_faults, of_detectors) = faults.detectors @ sector.astype(np.int32), connected_parts(faults.detectors)
    seen, wide = (
        np.bincount(of_faults, faults.probabilities * (shown > least), sum(faults.detectors.shape)) for least in (0, 2)
    )
    most, spans = _greatest_in_part(faults, shown), np.zeros(len(faults), np.int64)
    first, last = round_span(faults.detectors, np.arange(len(sector)))
    spans[np.diff(faults.detectors.indptr) > 0] = last - first
    is_sparse = (most <= 4) & (wide <= MOST_WIDE_SHARE * seen)[of_detectors]
    return (most > 0) & (is_sparse | (_greatest_in_part(faults, spans) <= 2 * TINY_CHECKS))


def _greatest_in_part(faults: Faults, values: np.ndarray) -> np.ndarray:
    """For each detector, among the values of the faults that are connected to it."""
    (of_faults, of_detectors), most = connected_parts(faults.detectors), np.zeros(sum(faults.detectors.shape), np.int64)
    np.maximum.at(most, of_faults, values)
    return most[of_detectors]


@jit
def _join(
    starts: np.ndarray,
    detectors: np.ndarray,
    order: np.ndarray,
    hashes: np.ndarray,
    flipped: np.ndarray,
    known: np.ndarray,
    known_flipped: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    parent = np.arange(len(hashes))
    composite = np.zeros(len(order), np.bool_)
    piece = np.zeros(len(hashes), np.uint64)
    roots = np.empty(len(hashes), np.int64)
    for fault in order:
        count = 0
        for entry in range(starts[fault], starts[fault + 1]):
            root = find_root(parent, np.int64(detectors[entry]))
            if piece[root] == 0:
                roots[count] = root
                count += 1
            piece[root] ^= hashes[detectors[entry]]
        splits, unexplained = count > 1, flipped[fault]
        for index in range(count):
            if splits:
                at = np.searchsorted(known, piece[roots[index]])
                splits = at < len(known) and known[at] == piece[roots[index]]
                if splits:
                    unexplained ^= known_flipped[at]
            piece[roots[index]] = 0
        composite[fault] = splits and unexplained == 0
        if not composite[fault]:
            for index in range(1, count):
                parent[roots[index]] = roots[0]
    for item in range(len(parent)):
        parent[item] = find_root(parent, item)
    return parent, composite
