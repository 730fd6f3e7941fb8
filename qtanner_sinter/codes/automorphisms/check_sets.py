"""Sets of stabilisers that generate a code's, so that whatever permutes one of the sets keeps the code.

Programs name an automorphism by its index, so these sets must never change.
"""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.codes.complex import SECTOR_CLASSES, TannerStructure, on_views

LARGEST_RANK, LONGEST_WORD = 16, 256  # Of a span that is written out.
MOST_ONES = 2_000_000

CheckSet = tuple[sparse.csr_matrix, sparse.csr_matrix]


def check_sets(hx: sparse.csr_matrix, hz: sparse.csr_matrix, structure: TannerStructure | None) -> Iterator[CheckSet]:
    """The X and the Z stabilisers of each set, with no row empty or repeated."""
    x, z = _lightest_words(hx), _lightest_words(hz)
    if x is not None and z is not None:
        yield sparse.csr_matrix(x), sparse.csr_matrix(z)  # The code alone decides these, so nothing is missed.
        return
    yield _distinct_rows(hx), _distinct_rows(hz)
    if structure is None:
        return
    local = {name: [_lightest_words(rows) for rows in pair] for name, pair in structure.checks.items()}
    factors = {name: (a, b) for name, (a, b) in local.items() if a is not None and b is not None}
    ones = structure.order * sum(int(a.sum()) * int(b.sum()) for a, b in factors.values())
    if len(factors) == len(local) and ones <= MOST_ONES:
        x, z = (
            sparse.vstack([on_views(structure.views(name), np.kron(*factors[name])) for name in names], "csr")
            for names in SECTOR_CLASSES.values()
        )
        yield _distinct_rows(x), _distinct_rows(z)


def _lightest_words(rows: np.ndarray | sparse.csr_matrix) -> np.ndarray | None:
    """All nonzero words of the rows' span, up to the least weight at which they generate it. None if it is large."""
    length = rows.shape[1]
    if length > LONGEST_WORD or len(basis := gf2.row_reduce(rows)[0]) > LARGEST_RANK:
        return None
    words = np.zeros((1, basis.shape[1]), np.int64)
    for row in basis:
        words = np.vstack([words, words ^ row])
    words = gf2.columns_of(words[1:], np.arange(length))
    weights = words.sum(axis=1)
    return next(
        (light for most in np.unique(weights) if gf2.rank(light := words[weights <= most]) == len(basis)), words
    )


def _distinct_rows(matrix: sparse.csr_matrix) -> sparse.csr_matrix:
    rows = np.split(matrix.sorted_indices().indices, matrix.indptr[1:-1])
    return matrix[sorted({row.tobytes(): index for index, row in enumerate(rows) if len(row)}.values())]
