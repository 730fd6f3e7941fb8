"""Maps of the columns that take a logical fault to another: the code's symmetries, and steps in time.

None needs to be exact. Whatever a map gives flips no detector, since it moves all the detectors alike, and an image
that flips no observable is dropped.
"""

import contextlib
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.hashes import index_hashes, places_among
from qtanner_sinter.codes.automorphisms.graph_search import GraphSearch, TooLongError, TooManyError
from qtanner_sinter.dem.faults import Faults, fingerprints

MOST_MAPS, MOST_ENTRIES = 600, 20_000_000
WORK = 200_000_000  # Edges that the search for symmetries may visit.


class Symmetries(NamedTuple):
    """Each column's image, or −1. After the last column comes a −1, which is therefore the image of −1."""

    in_space: np.ndarray  # A row for each, the identity first.
    earlier: np.ndarray
    later: np.ndarray


def symmetries_of(faults: Faults, period: int) -> Symmetries:
    matrix, count = faults.detectors, faults.detectors.shape[1]
    seen = fingerprints(matrix)
    if len(np.unique(np.append(seen, np.uint64(0)))) <= len(seen):  # Detectors alone do not tell the columns apart.
        return Symmetries(_group([], len(faults)), *np.full((2, len(faults) + 1), -1, np.int32))

    def images(detectors: np.ndarray) -> np.ndarray:
        moved = sparse.csr_array((matrix.data, detectors[matrix.indices], matrix.indptr), (len(faults), 2 * count + 1))
        return np.append(places_among(fingerprints(moved), seen), -1).astype(np.int32)

    def shifted(step: int) -> np.ndarray:
        return images((np.arange(count) + step) % (2 * count + 1))

    # A round may have two like halves, or be like the round after the next.
    step = max((-(-period // 2), period, 2 * period), key=lambda step: np.count_nonzero(shifted(step) >= 0))
    group = _group(list(map(images, _generators(faults))), len(faults))
    return Symmetries(group, shifted(-step), shifted(step))


def _generators(faults: Faults) -> list[np.ndarray]:
    """Permutations of the detectors that keep the faults and their chances, as far as a short search finds them."""
    count, found = faults.detectors.shape[1], []
    graph = sparse.bmat([[None, faults.detectors.T], [faults.detectors, None]], "csr")
    chances = np.unique(faults.probabilities.astype(np.float32).view(np.int32) >> 10, return_inverse=True)[1]
    with contextlib.suppress(TooLongError, TooManyError):
        for images in GraphSearch(graph, np.append(np.zeros(count, int), 1 + chances), WORK).generators(MOST_MAPS):
            found.append(images[:count])
    return found


def _group(generators: list[np.ndarray], columns: int) -> np.ndarray:
    """That of as many of the generators as there is room for."""
    keys, most = index_hashes(np.arange(columns + 1)), min(MOST_MAPS, MOST_ENTRIES // (columns + 1))
    group = [np.append(np.arange(columns), -1).astype(np.int32)]
    for count in range(1, len(generators) + 1):
        larger, known = list(group), {int(keys @ one.astype(np.uint64)) for one in group}
        for element in larger:
            for product in (generator[element] for generator in generators[:count]):
                if (key := int(keys @ product.astype(np.uint64))) not in known:
                    known.add(key)
                    larger.append(product)
            if len(larger) > most:
                return np.array(group)
        group = larger
    return np.array(group)
