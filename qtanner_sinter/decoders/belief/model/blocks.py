"""Blocks: runs of columns that fill one vector. A row is as cheap to visit as it has few of them."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.belief.simd import lanes

BLOCK = lanes.VECTOR_BYTES // 2
MOST_CANDIDATES = 2048  # It bounds the set-up for a matrix of very long rows.


def in_blocks(columns: sparse.csr_array) -> np.ndarray:
    """An order of a (faults, detectors) matrix's faults in which each block has few rows. None may be empty."""
    rows, degrees = columns.T.tocsr(), np.diff(columns.indptr)
    seeds = np.lexsort((-degrees, columns.indices[columns.indptr[:-1]]))
    lists = (part.astype(np.uint32) for part in (columns.indptr, columns.indices, rows.indptr, rows.indices))
    return _gather(seeds, *lists)


@jit
def _gather(
    seeds: np.ndarray, starts: np.ndarray, rows: np.ndarray, row_starts: np.ndarray, row_columns: np.ndarray
) -> np.ndarray:
    """Each block starts from the first free seed, and takes the column that adds fewest rows, or shares most."""
    order, is_taken = np.empty(len(seeds), np.int64), np.zeros(len(seeds), np.bool_)
    row_block, places = np.full(len(row_starts), -1), np.full(len(seeds), -1)
    candidates, keys = np.zeros(MOST_CANDIDATES, np.int64), np.zeros(MOST_CANDIDATES, np.int64)
    taken = np.iinfo(np.int64).max
    count = next_seed = 0
    for position in range(len(seeds)):
        if position % BLOCK == 0:
            places[candidates[:count]], count = -1, 0
        least = taken
        for key in keys[:count]:
            least = min(least, key)
        if least == taken:
            while is_taken[seeds[next_seed]]:
                next_seed += 1
            column = seeds[next_seed]
        else:
            column, keys[least % MOST_CANDIDATES] = candidates[least % MOST_CANDIDATES], taken
        order[position], is_taken[column] = column, True
        for row in rows[starts[column] : starts[column + 1]]:
            if row_block[row] == position // BLOCK:
                continue
            row_block[row] = position // BLOCK
            for other in row_columns[row_starts[row] : row_starts[row + 1]][:MOST_CANDIDATES]:
                if is_taken[other]:
                    continue
                if places[other] < 0 and count < MOST_CANDIDATES:
                    # A key is the new rows, less the shared ones, and the place, in falling order of importance.
                    degree = np.int64(starts[other + 1] - starts[other])
                    places[other], candidates[count], keys[count] = count, other, (degree << 36) + count
                    count += 1
                if places[other] >= 0:
                    keys[places[other]] -= (1 << 36) + MOST_CANDIDATES
    return order
