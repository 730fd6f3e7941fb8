"""The merged code, which is measured during a surgery, and when its gates act.

Say that the product is not all Xs. Each qubit of a light operator that equals it is a vertex, and gets a check with
that operator's Pauli on it and Z on its edges, so that those checks multiply to the product. Each of the code's checks
takes X on edges that pair up the vertices that it anticommutes with. X checks on cycles fix what freedom the edges have
left. For a product of Xs, the edges' X and Z change places.
"""

import collections
import functools
import itertools
import json
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.row_sums import as_sums
from qtanner_sinter.circuits.logical.surgery.expansion import bridge, expand
from qtanner_sinter.circuits.logical.surgery.graph import Graph
from qtanner_sinter.circuits.logical.surgery.product import Product, basis_of, factors_in, light_support, support_of
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.layers import Layers
from qtanner_sinter.codes.code import Code, other_basis, supports
from qtanner_sinter.codes.distance import code_distance

DISTANCE_TRIALS = 5000
MOST_READINGS = 2  # A flip of a vertex, and a flip back, spoil all of a round's readings. So a third adds no distance.


class Merged(NamedTuple):
    """The qubits are each block's data, and then the edges.

    The checks are each block's X and Z checks, then the vertices', and then the cycles'.
    """

    basis: str  # That the vertices' checks have on the edges.
    vertices: np.ndarray  # Their data qubits,
    paulis: np.ndarray  # and what the product is on each.
    layers: Layers  # For each check, when it acts on each qubit with an X, and with a Z. A Y is turned into a Z.
    paths: sparse.csr_matrix  # For each vertex, the edges whose readout says whether the split leaves its Pauli on it.
    closed: sparse.csr_matrix  # For each check, the cycle of edges by whose readout it changes then.
    result: list[int]  # The checks whose readings add up to the product,
    is_negative: bool  # or to minus that.
    readings: int  # Each vertex has so many checks, all alike.


@functools.lru_cache(maxsize=64)
def distance_of(code: Code) -> int:
    return code.d or code_distance(code, trials=DISTANCE_TRIALS, nodes=0).upper_bound


def usual_rounds(code: Code, readings: int) -> int:
    """It then takes as many misreadings to flip the result as the code's distance."""
    return -(-distance_of(code) // readings)


@functools.lru_cache(maxsize=256)
def design(code: Code, schedule: str, parts: tuple[Product, ...], readings: int) -> Merged:
    """`schedule` is the JSON of its choice, so that it can be a key. `parts` are the product's, on each block."""
    plain = layers_for(code, json.loads(schedule))
    # Each of these pairs has the Xs and then the Zs.
    timed = [
        sparse.block_diag([sparse.vstack([plain.x * (basis == "X"), plain.z * (basis == "Z")])] * len(parts), "csr")
        for basis in "XZ"
    ]
    checks, product = [sparse.csr_matrix(part > 0, dtype=np.uint8) for part in timed], sum(parts, ())
    light = [_mask(code, [light_support(code, basis, factors_in(part, basis)) for part in parts]) for basis in "XZ"]
    given = [_mask(code, [support_of(code, part, basis) for part in parts]) for basis in "XZ"]
    vertices = np.flatnonzero(light[0] | light[1])
    paulis = np.array(list("IXZY"))[(light[0] + 2 * light[1])[vertices]]
    overlaps = sparse.csr_matrix(checks[0].multiply(light[1]) + checks[1].multiply(light[0]))[:, vertices]
    overlaps.eliminate_zeros()
    graph = Graph(overlaps)
    bridge(graph, distance_of(code))
    # With one logical qubit, only the other blocks' operators could get lighter, and a bridge guards those.
    if code.k > 1 or "Y" in paulis:
        expand(graph, distance_of(code))

    pairings, paths = graph.matrix(graph.pairings), graph.matrix(graph.paths_from(0))
    cycles = graph.matrix(graph.short_cycles())
    basis = basis_of(product) or "Z"
    stars = sparse.csr_matrix((readings * graph.size, len(graph.edges)), dtype=np.uint8)
    closed = sparse.vstack([pairings != gf2.product(overlaps, paths), stars, cycles], "csr", np.uint8)
    to_given = [
        supports(as_sums(sparse.csr_matrix(one ^ other), rows))[0]
        for one, other, rows in zip(light, given, checks, strict=True)
    ]
    result = [*to_given[0], *to_given[1], *range(pairings.shape[0], pairings.shape[0] + graph.size)]
    turns = sum(pauli == "Y" for _, pauli in product) - int(np.sum(paulis == "Y"))  # Each Y is i·X·Z.
    layers = _timed(timed, basis, graph, vertices, paulis, pairings, cycles, readings)
    return Merged(basis, vertices, paulis, layers, paths, closed, result, turns % 4 == 2, readings)


def _mask(code: Code, on_blocks: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.bincount(qubits, minlength=code.n) for qubits in on_blocks]).astype(np.uint8)


def _timed(
    plain: list[sparse.csr_matrix],
    basis: str,
    graph: Graph,
    vertices: np.ndarray,
    paulis: np.ndarray,
    pairings: sparse.csr_matrix,
    cycles: sparse.csr_matrix,
    readings: int,
) -> Layers:
    """The vertices' checks come first on every qubit, which makes the schedule valid.

    The code's gates keep their order, so its hooks stay as they were. With Ys they leave a layer free for the turns.
    """
    (first, n), delay = plain[0].shape, readings + ("Y" in paulis)
    gates = [
        (pauli, check, qubit, layer + delay)
        for pauli, part in zip("XZ", plain, strict=True)
        for check, qubit, layer in zip(*sparse.find(part), strict=True)
    ]
    taken: dict[tuple[bool, int], set[int]] = collections.defaultdict(set)  # The layers of each check and each edge.
    for _, check, _, layer in gates:
        taken[True, check].add(layer)

    def place(pauli: str, check: int, edge: int, earliest: int) -> int:
        busy = taken[True, check], taken[False, edge]
        layer = next(at for at in itertools.count(earliest) if at not in busy[0] and at not in busy[1])
        for layers in busy:
            layers.add(layer)
        gates.append((pauli, check, n + edge, layer))
        return layer

    def layers_after_gates() -> list[int]:
        """For each edge, the first layer after all that it has so far."""
        return [max(taken[False, edge], default=0) + 1 for edge in range(len(graph.edges))]

    ends = [
        zip(layers, [edge] * 2, pair, strict=True)
        for edge, (pair, layers) in enumerate(zip(graph.edges, graph.layers, strict=True))
    ]
    in_order = sorted(itertools.chain(*ends))
    for reading in range(readings):
        start, last = first + reading * graph.size, [1 + reading] * graph.size
        for vertex, (qubit, pauli) in enumerate(zip(vertices, paulis, strict=True)):
            gates.append((pauli.replace("Y", "Z"), start + vertex, qubit, 1 + reading))
        ready = layers_after_gates()  # If two readings overlapped on an edge, one fault there could spoil both.
        for layer, edge, vertex in in_order:
            last[vertex] = place(basis, start + vertex, edge, max(layer, last[vertex] + 1, ready[edge]))
    ready, start = layers_after_gates(), first + readings * graph.size
    for check, edges in [*enumerate(supports(pairings)), *enumerate(supports(cycles), start)]:
        for edge in sorted(edges, key=ready.__getitem__):
            place(other_basis(basis), check, edge, ready[edge])

    def matrix(pauli: str) -> sparse.csr_matrix:
        checks, qubits, layers = np.array([gate[1:] for gate in gates if gate[0] == pauli], np.int64).reshape(-1, 3).T
        return sparse.csr_matrix((layers, (checks, qubits)), (start + cycles.shape[0], n + len(graph.edges)))

    return Layers(matrix("X"), matrix("Z"))
