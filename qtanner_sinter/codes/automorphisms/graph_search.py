"""Generators of a graph's automorphism group, by singling out nodes and refining colours (McKay's method).

Colours are hashes. A collision could only make the search longer, since every candidate is checked edge by edge.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.basics.hashes import index_hashes

MOST_LEVELS = 64  # Nearly every level at least doubles the group.
COST_OF_A_PASS = 20_000  # In edges, for NumPy's overhead.


class TooLongError(Exception):
    """The search used up its work."""


class TooManyError(Exception):
    """The group is larger than was allowed."""


class _Level(NamedTuple):
    colours: np.ndarray  # Before `node` is singled out.
    node: int
    trace: list[np.uint64]  # The sum of the colours after each pass of refinement.

    def peers_in(self, colours: np.ndarray) -> list[int]:
        return np.flatnonzero(colours == self.colours[self.node]).tolist()


class GraphSearch:
    def __init__(self, graph: sparse.csr_matrix, kinds: np.ndarray, work: int) -> None:
        """Nodes may only go to nodes of their kind. `work` is how many edges refinement may visit."""
        self._graph, self._kinds, self._work = graph.astype(np.uint64), kinds, work
        self._levels: list[_Level] = []
        colours = self._stable(kinds.astype(np.uint64))[0]
        while (node := _in_smallest_class(colours)) is not None:
            if len(self._levels) == MOST_LEVELS:
                raise TooManyError
            finer, trace = self._stable(_singled_out(colours, node))
            self._levels.append(_Level(colours, node, trace))
            colours = finer
        self._leaf_ranks = np.argsort(np.argsort(colours))

    def generators(self, largest_order: int) -> Iterator[np.ndarray]:
        """From the last level up, so that those found so far generate all that fix the level's node."""
        size, order = len(self._kinds), 1
        orbits = np.arange(size)
        for depth, level in reversed(list(enumerate(self._levels))):
            tried = [level.node]
            for target in level.peers_in(level.colours):
                if orbits[target] in orbits[tried]:
                    continue
                if (images := self._automorphism(depth, level.colours, target)) is None:
                    tried.append(target)
                    continue
                joins = sparse.coo_matrix((np.ones(size), (orbits, orbits[images])), (size, size))
                orbits = csgraph.connected_components(joins, directed=False)[1][orbits]
                yield images
            order *= int(np.count_nonzero(orbits == orbits[level.node]))
            if order > largest_order:
                raise TooManyError

    def _automorphism(self, depth: int, colours: np.ndarray, target: int) -> np.ndarray | None:
        """One that takes the level's colours to these, and its node to `target`."""
        colours = _singled_out(colours, target)
        for expected in self._levels[depth].trace:
            if (colours := self._refined(colours)).sum() != expected:
                return None
        if depth + 1 == len(self._levels):
            images = np.argsort(colours)[self._leaf_ranks]
            keeps_edges = not (self._graph[images][:, images] != self._graph).nnz
            return images if keeps_edges and np.array_equal(self._kinds[images], self._kinds) else None
        tries = (self._automorphism(depth + 1, colours, peer) for peer in self._levels[depth + 1].peers_in(colours))
        return next((images for images in tries if images is not None), None)

    def _stable(self, colours: np.ndarray) -> tuple[np.ndarray, list[np.uint64]]:
        count, trace = 0, []
        while count < (count := len(np.unique(colours))):
            colours = self._refined(colours)
            trace.append(colours.sum())
        return colours, trace

    def _refined(self, colours: np.ndarray) -> np.ndarray:
        self._work -= self._graph.nnz + COST_OF_A_PASS
        if self._work < 0:
            raise TooLongError
        return index_hashes(colours + self._graph @ index_hashes(colours), salt=1)


def _singled_out(colours: np.ndarray, node: int) -> np.ndarray:
    colours = colours.copy()
    colours[node] ^= np.uint64(1)
    return colours


def _in_smallest_class(colours: np.ndarray) -> int | None:
    """A node of the smallest class that has several."""
    _, firsts, sizes = np.unique(colours, return_index=True, return_counts=True)
    return int(firsts[sizes > 1][np.argmin(sizes[sizes > 1])]) if sizes.max() > 1 else None
