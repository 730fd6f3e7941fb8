"""Find the detectors that matter to the observables: in a CSS memory, those of the same basis."""

import dataclasses

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.basics.union_find import find_root
from qtanner_sinter.dem.faults import Faults, connected_parts, fingerprints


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
    of_faults, of_detectors = connected_parts(faults.detectors)
    most = np.zeros(sum(faults.detectors.shape), np.int64)
    np.maximum.at(most, of_faults, faults.detectors @ sector.astype(np.int32))
    return np.isin(most[of_detectors], (1, 2))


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
