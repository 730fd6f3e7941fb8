"""Linear algebra over GF(2), with 64 entries to a word."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit


def pack(matrix: np.ndarray | sparse.sparray | sparse.spmatrix) -> np.ndarray:
    """Each row as int64 words, entry j in bit j % 64 of word j // 64."""
    entries = sparse.coo_array(matrix)
    entries.eliminate_zeros()
    packed = np.zeros((entries.shape[0], (entries.shape[1] + 63) // 64), np.int64)
    np.bitwise_or.at(packed, (entries.row, entries.col >> 6), 1 << (entries.col.astype(np.int64) & 63))
    return packed


def columns_of(packed: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """The given columns, unpacked."""
    return packed.view(np.uint8)[:, columns >> 3] >> (columns & 7).astype(np.uint8) & 1


def row_reduce(matrix: np.ndarray | sparse.sparray | sparse.spmatrix) -> tuple[np.ndarray, np.ndarray]:
    """The nonzero rows of the reduced row echelon form, packed, and their pivot columns."""
    packed = pack(matrix)
    pivots = _eliminate(packed, matrix.shape[1])
    return packed[: len(pivots)], pivots


def rank(matrix: np.ndarray | sparse.sparray | sparse.spmatrix) -> int:
    return len(row_reduce(matrix)[1])


def null_space(matrix: np.ndarray) -> np.ndarray:
    """A basis of the kernel, one vector a row, each with a single 1 among the non-pivot columns."""
    reduced, pivots = row_reduce(matrix)
    free = np.setdiff1d(np.arange(matrix.shape[1]), pivots)
    basis = np.zeros((len(free), matrix.shape[1]), np.uint8)
    basis[np.arange(len(free)), free] = 1
    basis[:, pivots] = columns_of(reduced, free).T
    return basis


def left_null_words(matrix: sparse.csr_matrix) -> np.ndarray:
    """64 random relations among the rows, as a word for each row: over any column, the words XOR to zero."""
    reduced, pivots = row_reduce(matrix.T)
    free = np.setdiff1d(np.arange(matrix.shape[0]), pivots)
    words = np.zeros(matrix.shape[0], np.int64)
    words[free] = np.random.default_rng(0).integers(1, 2**63, len(free))
    words[pivots] = np.bitwise_xor.reduce(columns_of(reduced, free) * words[free], axis=1)
    return words


def product(left: sparse.spmatrix, right: sparse.spmatrix) -> sparse.csr_matrix:
    result = sparse.csr_matrix(left @ right)
    result.data &= 1  # Bytes wrap at 256, which keeps the parity.
    result.eliminate_zeros()
    return result


def paired_logicals(hx: sparse.csr_matrix, hz: sparse.csr_matrix) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
    """X and Z logical operators with lx · lzᵀ = 1, from the standard form of commuting checks.

    Stored circuits hold these operators, so the choice must never change.
    """
    n = hx.shape[1]
    reduced_x, pivots_x = row_reduce(hx)
    rest = np.setdiff1d(np.arange(n), pivots_x)
    reduced_z, pivots_z = row_reduce(hz[:, rest])
    free = np.setdiff1d(np.arange(len(rest)), pivots_z)

    def operators(on_pivots: np.ndarray, pivots: np.ndarray) -> sparse.csr_matrix:
        dense = np.zeros((len(free), n), np.uint8)
        dense[np.arange(len(free)), rest[free]] = 1
        dense[:, pivots] = on_pivots.T
        return sparse.csr_matrix(dense)

    lx = operators(columns_of(reduced_z, free), rest[pivots_z])
    return lx, operators(columns_of(reduced_x, rest[free]), pivots_x)


@jit
def _eliminate(rows: np.ndarray, width: int) -> np.ndarray:
    pivots = np.empty(min(len(rows), width), np.int64)
    done = 0
    for column in range(width):
        word, bit = column >> 6, column & 63
        found = done
        while found < len(rows) and not rows[found, word] >> bit & 1:
            found += 1
        if found == len(rows):
            continue
        pivot = rows[found, word:].copy()
        for index in range(len(pivot)):
            rows[found, word + index] = rows[done, word + index]
            rows[done, word + index] = pivot[index]
        for row in range(len(rows)):
            if row != done and rows[row, word] >> bit & 1:
                target = rows[row, word:]
                for index in range(len(pivot)):
                    target[index] ^= pivot[index]
        pivots[done] = column
        done += 1
    return pivots[:done]
