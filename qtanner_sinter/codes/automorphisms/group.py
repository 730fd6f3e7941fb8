"""List the permutations that keep a code's stabilisers, and those that swap its X and Z stabilisers."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.automorphisms.check_sets import check_sets
from qtanner_sinter.codes.automorphisms.graph_search import GraphSearch, TooLongError, TooManyError
from qtanner_sinter.codes.complex import TannerStructure

MOST_PERMUTATIONS, MOST_ENTRIES = 100_000, 50_000_000
WORK = 8_000_000_000  # Edges that the search of one graph may visit.


def permutations_of(
    hx: sparse.csr_matrix, hz: sparse.csr_matrix, structure: TannerStructure | None, work: int = WORK
) -> tuple[np.ndarray, np.ndarray]:
    """Those that keep and those that swap, one a row, in lexicographic order.

    The order does not depend on how they were found. A part of the list would, so it is all of them or an error.
    """
    n = hx.shape[1]
    most = min(MOST_PERMUTATIONS, MOST_ENTRIES // n)
    try:
        searches = (GraphSearch(*_graph(x, z), work) for x, z in check_sets(hx, hz, structure))
        generators = [images[: n + 2] for search in searches for images in search.generators(most)]
        group = _generated(generators, n + 2, most)
    except TooManyError:
        raise InputError(
            f"This code has over {most:,} automorphisms and dualities, which is too many to list. If it is several "
            "codes side by side, or has many qubits that no check tells apart, ask for one part of it."
        ) from None
    except TooLongError:
        raise InputError(
            f"The search for the automorphisms of this code of {n:,} qubits reached its limit. Try a smaller code."
        ) from None
    keeping, swapping = (group[group[:, n] == image, :n] for image in (n, n + 1))
    keeping.flags.writeable = swapping.flags.writeable = False
    return keeping, swapping


def _graph(x: sparse.csr_matrix, z: sparse.csr_matrix) -> tuple[sparse.csr_matrix, np.ndarray]:
    """The nodes are the qubits, one for X and one for Z, and the checks. A check meets its qubits and its basis."""
    bases = np.repeat(np.eye(2, dtype=np.uint8), [x.shape[0], z.shape[0]], axis=0)
    checks = sparse.hstack([sparse.vstack([x, z]), sparse.csr_matrix(bases)])
    kinds = np.repeat(np.arange(3), [x.shape[1], 2, len(bases)])
    return sparse.bmat([[None, checks.T], [checks, None]], "csr"), kinds


def _generated(generators: list[np.ndarray], size: int, most: int) -> np.ndarray:
    # The bytes of big-endian numbers sort as the numbers do.
    steps, elements = [images.astype(">u4") for images in generators], [np.arange(size, dtype=">u4").tobytes()]
    seen = set(elements)
    for element in elements:
        indices = np.frombuffer(element, ">u4").astype(np.intp)
        for step in steps:
            if (product := step[indices].tobytes()) not in seen:
                seen.add(product)
                elements.append(product)
        if len(elements) > most:
            raise TooManyError
    return np.frombuffer(b"".join(sorted(elements)), ">u4").reshape(-1, size).astype(np.int32)
