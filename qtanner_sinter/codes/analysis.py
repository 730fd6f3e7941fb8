"""The figures of a Tanner structure that the paper's theorems depend on."""

import dataclasses
import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from qtanner_sinter.basics import gf2
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.complex import CLASSES, SECTOR_CLASSES, TannerStructure
from qtanner_sinter.codes.dual_tensor import ProductExpansion, product_expansion


@dataclasses.dataclass(frozen=True)
class Expansion:
    degree: int
    second_eigenvalue: float
    ramanujan_bound: float
    is_ramanujan: bool


def expansion(permutations: np.ndarray) -> Expansion:
    """Of the Cayley graph's bipartite double cover, which the complex is made of: the second singular value."""
    degree, order = permutations.shape
    entries = np.ones(permutations.size), (np.tile(np.arange(order), degree), permutations.ravel())
    adjacency = sparse.csr_array(entries, shape=(order, order))
    if order <= 700:
        second = float(np.linalg.norm(adjacency.toarray() - degree / order, 2))
    else:
        # Without the constant vector, a repeated top value (a disconnected graph) cannot be missed.
        square = linalg.LinearOperator(adjacency.shape, lambda v: adjacency.T @ (adjacency @ (v - v.mean())))
        start = np.random.default_rng(0).normal(size=order)
        second = math.sqrt(linalg.eigsh(square, 1, v0=start, return_eigenvectors=False)[0])
    bound = 2 * math.sqrt(degree - 1)
    return Expansion(degree, float(second), bound, bool(second <= bound + 1e-9))


def local_distances(structure: TannerStructure) -> dict[str, int]:
    """Of the column and row codes and their duals; the lesser where a side has two codes."""

    def least(side: int, basis: str) -> int:
        codes = (gf2.null_space(structure.checks[name][side]) for name in SECTOR_CLASSES[basis])
        return min(local_codes.distance_of(code) or 0 for code in codes)

    return {"C_A": least(0, "Z"), "C_B": least(1, "Z"), "C_A_dual": least(0, "X"), "C_B_dual": least(1, "X")}


def rate_bound(structure: TannerStructure) -> float:
    """k/n is at least this, by counting checks: (1 − 2ρ)² for local rates ρ and 1 − ρ."""
    checks = sum(gf2.rank(structure.words[name]) for name in CLASSES)
    return max(1 - checks / math.prod(structure.view_shape), 0)


def kappa(structure: TannerStructure, max_words: int = 2**22) -> ProductExpansion:
    """The least product expansion among the dual tensor codes that decode X errors and Z errors at any vertex."""
    pairs = {}
    for first, second in SECTOR_CLASSES.values():
        for a in (structure.checks[first][0], structure.checks[second][0]):
            for b in (structure.checks[first][1], structure.checks[second][1]):
                pairs[local_codes.span(a).tobytes(), local_codes.span(b).tobytes()] = a, b
    results = [product_expansion(a, b, max_words) for a, b in pairs.values()]
    return ProductExpansion(min(result.value for result in results), all(result.exact for result in results))
