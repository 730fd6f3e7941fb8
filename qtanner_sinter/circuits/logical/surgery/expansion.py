"""Add edges to the graph until no cut of it makes a logical error lighter.

The checks of a set of vertices multiply to their Paulis times the edges that leave the set. So a logical error can
trade its part on those vertices for errors on those edges, which is a gain if the edges are fewer. One fault on a
vertex's ancilla reaches all the edges whose gates are still to come, so the cuts are sought in a graph in which each
vertex is a path with a node for each of its gates. There a trade may save one fault, and without those faults none.
"""

import itertools
from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.circuits.logical.surgery.graph import Graph

CUTS_AN_EDGE, FEWEST_REGIONS = 12, 100


def bridge(graph: Graph, width: int) -> None:
    """Connect the graph, or each part's operator would be measured. The edges of a bridge are a logical error."""
    while not (is_near := np.isfinite(graph.distances(0))).all():
        near, far = np.flatnonzero(is_near), np.flatnonzero(np.isfinite(graph.distances(int(np.argmin(is_near)))))
        for _ in range(min(width, len(near), len(far))):
            # Next to the last rungs, so that the cycles are short.
            lengths = np.minimum(graph.distances(far)[:, near].T, graph.size)
            prices = lengths * graph.size + graph.degrees[near, None] + graph.degrees[far]
            u, v = np.unravel_index(np.argmin(prices), prices.shape)
            graph.join(int(near[u]), int(far[v]))
            near, far = np.delete(near, u), np.delete(far, v)


def expand(graph: Graph, distance: int) -> None:
    """Sets of up to `distance` vertices matter, since a cut of that many edges is no lighter than a logical error."""
    random = np.random.default_rng(0)
    for has_hooks, before in (False, -1), (True, -1):
        while before < (before := len(graph.edges)):
            regions = _regions(graph, min(graph.size // 2, distance + has_hooks), random)
            while cuts := list(itertools.islice(_thin_cuts(graph, regions, has_hooks), CUTS_AN_EDGE)):
                _join_across(graph, np.array(cuts))


def _regions(graph: Graph, size: int, random: np.random.Generator) -> list[np.ndarray]:
    """Sets of vertices that few edges leave, each grown from one. They overlap, so not every vertex needs one."""
    links, count = graph.adjacency().toarray(), max(graph.size // 4, FEWEST_REGIONS)
    gains, rows = random.random((count, graph.size)) * 1.5 - graph.degrees, np.arange(count)
    members = [rows % graph.size if count >= graph.size else random.permutation(graph.size)[:count]]
    for _ in range(size - 1):
        # A vertex's first link to the set counts double, so that the set tends to stay connected.
        gains += 2 * links[members[-1]] * (1 + (gains < 1.5 - graph.degrees))
        gains[rows, members[-1]] = -np.inf
        members.append(gains.argmax(axis=1))
    return list(np.unique(np.sort(np.column_stack(members)), axis=0)) if size > 1 else []


def _thin_cuts(graph: Graph, regions: list[np.ndarray], has_hooks: bool) -> Iterator[np.ndarray]:
    """A region is dropped if each of its vertices can send a unit of flow out of it. Otherwise a cut shows why not.

    In a cut, a vertex is 1 if all its path is inside, −1 if all is outside, and otherwise 0.
    """
    if not regions:
        return
    tails, heads, owners = _split(graph) if has_hooks else (*np.transpose(graph.edges), np.arange(graph.size))
    source, sink = len(owners), len(owners) + 1
    for place in reversed(range(len(regions))):
        inside, outside = regions[place], np.setdiff1d(np.arange(graph.size), regions[place])
        ends = np.r_[tails, heads, [source] * len(inside), outside], np.r_[heads, tails, inside, [sink] * len(outside)]
        room = sparse.csr_matrix((np.ones(len(ends[0]), np.int32), ends), (sink + 1, sink + 1))
        flow = csgraph.maximum_flow(room, source, sink)
        if flow.flow_value + has_hooks >= len(inside):
            del regions[place]
            continue
        reached = csgraph.breadth_first_order(room - flow.flow > 0, source, return_predecessors=False)
        nodes = np.bincount(owners[reached[1:]], minlength=graph.size)
        yield (nodes == np.bincount(owners)).astype(np.int64) - (nodes == 0)


def _split(graph: Graph) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The two ends of each link, and each node's vertex. Node v is the gate of vertex v on its data qubit."""
    vertices, layers = np.ravel(graph.edges), np.ravel(graph.layers)
    order = np.lexsort((layers, vertices))
    nodes, is_first = graph.size + order, np.diff(vertices[order], prepend=-1) > 0
    earlier, ends = np.where(is_first, vertices[order], np.roll(nodes, 1)), graph.size + np.arange(len(vertices))
    return np.r_[earlier, ends[::2]], np.r_[nodes, ends[1::2]], np.r_[np.arange(graph.size), vertices]


def _join_across(graph: Graph, cuts: np.ndarray) -> None:
    """The new edge crosses the most cuts. Then it has the least busy ends, and closes the shortest cycle."""
    crossings = (cuts > 0).T.astype(np.int64) @ (cuts < 0)
    crossings += crossings.T
    u, v = np.nonzero(crossings)
    distances, load = graph.distances(np.arange(graph.size))[u, v], graph.degrees[u] + graph.degrees[v]
    best = np.lexsort([distances, load, -crossings[u, v], distances == 1])[0]
    graph.join(int(u[best]), int(v[best]))
