"""The merged code, which is measured during the surgery, and when its gates act.

Say that the product is of Zs. Each vertex gets a Z check on its qubit and its edges, so that those checks multiply to
the product. Each X check takes in edges that pair up its vertices, so as to commute with them. X checks on cycles fix
what freedom the edges have left.
"""

import collections
import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.circuits.logical.surgery.graph import Graph
from qtanner_sinter.circuits.schedules.layers import Layers
from qtanner_sinter.codes.code import Code, other_basis, supports


class Merged(NamedTuple):
    """The qubits are the data and then the edges. In each basis, the added checks follow the code's."""

    code: Code
    layers: Layers
    survivors: sparse.csr_matrix  # With the edges that make them commute with the vertices' checks.


def merge(
    code: Code, layers: Layers, basis: str, support: np.ndarray, graph: Graph, survivors: sparse.csr_matrix
) -> Merged:
    """Vertex i of the graph is qubit `support[i]`."""
    deformed = sparse.hstack([code.checks(other_basis(basis)), graph.matrix(graph.pairings)], "csr")
    on_edges = graph.matrix(graph.stars()), sparse.vstack([deformed[:, code.n :], _cycles(deformed, graph)], "csr")
    own, other = (layers.x, layers.z) if basis == "X" else (layers.z, layers.x)
    timed = _timed(own, other, support, *on_edges)
    merged_layers = Layers(*(timed if basis == "X" else timed[::-1]))
    hx, hz = (sparse.csr_matrix(part > 0, dtype=np.uint8) for part in (merged_layers.x, merged_layers.z))
    paths = gf2.product(survivors[:, support], graph.matrix(graph.paths_from(0)))
    return Merged(Code(hx, hz), merged_layers, sparse.hstack([survivors, paths], "csr"))


def _cycles(deformed: sparse.csr_matrix, graph: Graph) -> sparse.csr_matrix:
    """The shortest that are needed. Where the code's checks are redundant, they already multiply to some cycles."""
    cycles = graph.matrix(graph.short_cycles())
    data = sparse.csr_matrix((cycles.shape[0], deformed.shape[1] - cycles.shape[1]), dtype=np.uint8)
    independent = gf2.row_reduce(sparse.vstack([deformed, sparse.hstack([data, cycles])]).T)[1] - deformed.shape[0]
    return cycles[independent[independent >= 0]]


def _timed(
    own: sparse.csr_matrix,
    other: sparse.csr_matrix,
    support: np.ndarray,
    stars: sparse.csr_matrix,
    other_edges: sparse.csr_matrix,
) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """The layers of the checks of the product's basis, and of the others.

    The code's gates keep their order, one layer later, so its hooks stay as they were. The vertices' checks come
    first on every qubit, which makes the schedule valid.
    """
    n, num_edges = own.shape[1], stars.shape[1]
    tables = [
        [dict(zip(row.indices.tolist(), (row.data + 1).tolist(), strict=True)) for row in part] for part in (own, other)
    ]
    vertices = [{qubit: 1} for qubit in support.tolist()]
    tables[0] += vertices
    tables[1] += [{} for _ in range(other_edges.shape[0] - other.shape[0])]
    taken: dict[int, set[int]] = collections.defaultdict(set)

    def place(check: dict[int, int], edge: int, earliest: int) -> None:
        check[n + edge] = next(at for at in itertools.count(earliest) if at not in {*taken[edge], *check.values()})
        taken[edge].add(check[n + edge])

    # Edge by edge, so that adding one leaves the earlier gates where they were.
    for edge, ends in enumerate(supports(stars.T.tocsr())):
        for vertex in ends:
            place(vertices[vertex], edge, 2)
    ready = [max(taken[edge]) + 1 for edge in range(num_edges)]
    for check, edges in zip(tables[1], supports(other_edges), strict=True):
        for edge in sorted(edges, key=ready.__getitem__):
            place(check, edge, ready[edge])
    return _as_matrix(tables[0], n + num_edges), _as_matrix(tables[1], n + num_edges)


def _as_matrix(checks: list[dict[int, int]], width: int) -> sparse.csr_matrix:
    entries = [(layer, row, qubit) for row, check in enumerate(checks) for qubit, layer in check.items()]
    layers, rows, qubits = np.array(entries, np.int64).reshape(-1, 3).T
    return sparse.csr_matrix((layers, (rows, qubits)), (len(checks), width))
