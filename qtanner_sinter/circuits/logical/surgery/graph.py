"""The auxiliary graph. It has a vertex for each qubit of the measured operator, and each edge is an added qubit."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.codes.code import supports


class Graph:
    """Sets of edges are the bits of an integer."""

    def __init__(self, overlaps: sparse.csr_matrix) -> None:
        """Each row holds the even number of vertices that a check meets. `pairings` gets edges that pair them up."""
        self.size: int = overlaps.shape[1]
        self.edges: list[tuple[int, int]] = []
        self.layers: list[tuple[int, int]] = []  # When the check of each end acts on it. Layer 1 is for the data.
        self._busy = [{0, 1} for _ in range(self.size)]
        self.degrees = np.zeros(self.size, np.int64)
        self._edge_to: list[dict[int, int]] = [{} for _ in range(self.size)]
        rows = supports(overlaps)
        self.pairings = [0] * len(rows)
        # Checks that meet two vertices have no choice, and the others can then share their edges.
        for check in sorted(range(len(rows)), key=lambda check: len(rows[check])):
            left = set(rows[check])
            while left:
                u, v = min(itertools.combinations(sorted(left), 2), key=self._price)
                self.pairings[check] |= 1 << (self._edge_to[u][v] if v in self._edge_to[u] else self.join(u, v))
                left -= {u, v}

    def _price(self, pair: tuple[int, int]) -> tuple[bool, int]:
        return pair[1] not in self._edge_to[pair[0]], int(self.degrees[list(pair)].sum())

    def join(self, u: int, v: int) -> int:
        self._edge_to[u][v] = self._edge_to[v][u] = len(self.edges)
        self.edges.append((u, v))
        self.degrees[[u, v]] += 1
        first = next(at for at in itertools.count() if at not in self._busy[u])
        second = next(at for at in itertools.count() if at not in self._busy[v] and at != first)
        self._busy[u].add(first)
        self._busy[v].add(second)
        self.layers.append((first, second))
        return len(self.edges) - 1

    def adjacency(self) -> sparse.csr_matrix:
        ends = np.array(self.edges, np.int64).reshape(-1, 2).T
        links = sparse.csr_matrix((np.ones(len(self.edges)), tuple(ends)), (self.size, self.size))
        return links + links.T

    def distances(self, sources: int | np.ndarray) -> np.ndarray:
        return csgraph.shortest_path(self.adjacency(), unweighted=True, indices=sources)

    def paths_from(self, root: int) -> list[int]:
        """A shortest one to each vertex. The graph must be connected."""
        paths, queue = {root: 0}, [root]
        for vertex in queue:
            for neighbour, edge in self._edge_to[vertex].items():
                if neighbour not in paths:
                    paths[neighbour] = paths[vertex] | 1 << edge
                    queue.append(neighbour)
        return [paths[vertex] for vertex in range(self.size)]

    def short_cycles(self) -> list[int]:
        """A shortest basis, from Horton's candidates.

        Redundant checks may imply some of them. Those are kept, since such checks can be random when a surgery begins.
        """
        candidates = {
            paths[u] ^ paths[v] ^ 1 << edge
            for paths in map(self.paths_from, range(self.size))
            for edge, (u, v) in enumerate(self.edges)
        }
        rests = [1 << edge for edge in range(len(self.edges))]  # Each edge, less what the cycles so far cancel.

        def is_new(cycle: int) -> bool:
            rest = 0
            while cycle:
                rest ^= rests[cycle.bit_length() - 1]
                cycle ^= 1 << cycle.bit_length() - 1
            if pivot := rest & -rest:
                rests[:] = [one ^ rest if one & pivot else one for one in rests]
            return bool(rest)

        by_length = sorted(candidates, key=lambda cycle: (cycle.bit_count(), cycle))
        return list(itertools.islice(filter(is_new, by_length), len(self.edges) - self.size + 1))

    def matrix(self, edge_sets: Iterable[int]) -> sparse.csr_matrix:
        """With a row for each set, and a column for each edge."""
        width = len(self.edges) // 8 + 1
        packed = np.frombuffer(b"".join(edges.to_bytes(width, "little") for edges in edge_sets), np.uint8)
        return sparse.csr_matrix(np.unpackbits(packed.reshape(-1, width), 1, len(self.edges), "little"))
