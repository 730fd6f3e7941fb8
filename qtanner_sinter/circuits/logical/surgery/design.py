"""Choose the graph: add edges until the merged code is as hard to fool as the memory.

Only errors of the product's own basis can get lighter, by trading qubits on one side of a cut for the edges across it.
"""

import functools
import itertools
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.circuits.logical.surgery.faults import RoundFaults
from qtanner_sinter.circuits.logical.surgery.graph import Graph
from qtanner_sinter.circuits.logical.surgery.merged import Merged, merge
from qtanner_sinter.circuits.logical.surgery.product import Product, light_support, survivors
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.layers import Layers
from qtanner_sinter.codes.code import Code, other_basis

DRAWS, FULL_SIZE = 150, 144  # A search's effort, for a code of so many qubits.
ERRORS_AN_EDGE = 12


class Design(NamedTuple):
    """`code` is the blocks side by side."""

    code: Code
    layers: Layers
    merged: Merged


@functools.lru_cache(maxsize=16)
def design(block: Code, product: Product) -> Design:
    count, basis, timing = 1 + product.factors[-1] // block.k, product.basis, layers_for(block)
    hx, hz, x, z = (sparse.block_diag([part] * count, "csr") for part in (block.hx, block.hz, timing.x, timing.z))
    code, layers = Code(hx, hz), Layers(x, z)
    parts = [tuple(qubit % block.k for qubit in product.factors if qubit // block.k == at) for at in range(count)]
    supports = [at * block.n + light_support(block, Product(basis, parts[at])) for at in range(count)]
    support, draws = np.concatenate(supports), _draws(block)
    kept = survivors(sparse.block_diag([block.logicals(other_basis(basis))] * count, "csr"), product)
    distance, goal = (min(bound, *map(len, supports)) for bound in _memory_bounds(block, basis))
    graph = Graph(code.checks(other_basis(basis))[:, support])
    _bridge(graph, distance)
    while True:
        merged = merge(code, layers, basis, support, graph, kept)
        faults = RoundFaults(merged.layers, basis, merged.survivors, code.checks(basis).shape[0])
        # Keeping the code's whole distance also leaves a margin for the hooks that the second search overlooks.
        errors = list(itertools.islice(faults.without_hooks(distance, draws // 2), ERRORS_AN_EDGE))
        if not (is_hookless := bool(errors)):
            errors = list(itertools.islice(faults.with_hooks(goal, draws), 1))
        if not errors:
            return Design(code, layers, merged)
        # An error on no edge is the memory's own, which the first search missed.
        if own := [error.weight for error in errors if not error.qubits[code.n :].any()]:
            distance, goal = min(own) if is_hookless else distance, min(goal, *own)
        else:
            _join_across(graph, np.array([error.qubits[code.n :] for error in errors], np.uint8))


def _draws(block: Code) -> int:
    """A small code needs few, and a large one cannot afford many."""
    return max(10, int(DRAWS * min((block.n / FULL_SIZE) ** 2, FULL_SIZE / block.n)))


@functools.lru_cache(maxsize=16)
def _memory_bounds(block: Code, basis: str) -> tuple[int, int]:
    """On the distance of the code, and on that of one round."""
    faults = RoundFaults(layers_for(block), basis, block.logicals(other_basis(basis)), block.checks(basis).shape[0])
    distance = min(error.weight for error in faults.without_hooks(block.n + 1, _draws(block) // 5))
    return distance, min((error.weight for error in faults.with_hooks(distance, _draws(block))), default=distance)


def _bridge(graph: Graph, width: int) -> None:
    """Connect the graph, or each part's operator would be measured. The edges of a bridge are a logical error."""
    while not (is_near := np.isfinite((distances := graph.distances())[0])).all():
        near, far = np.flatnonzero(is_near), np.flatnonzero(np.isfinite(distances[np.argmin(is_near)]))
        for _ in range(min(width, len(near), len(far))):
            # Next to the last rungs, so that the cycles are short.
            lengths = np.minimum(graph.distances()[np.ix_(near, far)], graph.size)
            prices = lengths * graph.size + graph.degrees[near, None] + graph.degrees[far]
            u, v = np.unravel_index(np.argmin(prices), prices.shape)
            graph.join(int(near[u]), int(far[v]))
            near, far = np.delete(near, u), np.delete(far, v)


def _join_across(graph: Graph, cuts: np.ndarray) -> None:
    """The new edge crosses the most cuts. Then it has the least busy ends, and closes the shortest cycle."""
    sides = cuts @ graph.matrix(graph.paths_from(0)).T % 2
    crossings = (sides[:, :, None] != sides[:, None, :]).sum(axis=0)
    distances, load = graph.distances(), graph.degrees[:, None] + graph.degrees
    keys = distances, load, -crossings, distances == 1, crossings == 0
    graph.join(*divmod(int(np.lexsort([key.ravel() for key in keys])[0]), graph.size))
