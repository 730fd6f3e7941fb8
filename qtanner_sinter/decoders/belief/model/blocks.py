"""Blocks: runs of columns that fill one vector. A row is as cheap to visit as it has few of them."""

from typing import NamedTuple

import numba
import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import ONE
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.simd import lanes

BLOCK = lanes.VECTOR_BYTES // 2
MOST_CANDIDATES = 2048  # It bounds the set-up for a matrix of very long rows.
UNROLLED = 4  # Each row's blocks are padded to a multiple of it, which makes their loop easier to predict.


class Blocks(NamedTuple):
    starts: np.ndarray  # For each row, of its blocks.
    blocks: np.ndarray
    masks: np.ndarray  # A bit for each column of the block that flips the row.


def find_blocks(graph: Graph) -> Blocks:
    height, count = len(graph.row_starts) - 1, len(graph.weights) // BLOCK + 1
    rows = np.repeat(np.arange(height), np.diff(graph.row_starts))
    keys, owners = np.unique(rows * count + graph.row_columns // BLOCK, return_inverse=True)
    rows, blocks = np.divmod(keys, count)
    lengths = np.bincount(rows, minlength=height)
    starts = np.concatenate([[0], np.cumsum(lengths + -lengths % UNROLLED)])
    places = starts[rows] + np.arange(len(keys)) - (np.cumsum(lengths) - lengths)[rows]
    padded, masks = (count + np.arange(starts[-1]) % UNROLLED).astype(np.uint32), np.zeros(starts[-1], np.uint16)
    padded[places], masks[places] = blocks, np.bincount(owners, 1 << graph.row_columns % BLOCK)
    return Blocks(starts.astype(np.uint32), padded, masks)


def column_array(columns: int) -> np.ndarray:
    """An int16 for each, by block."""
    return lanes.lane_array(columns // BLOCK + 1 + UNROLLED, np.int16)


@numba.njit(inline="always")
def add_to_row(tables: Blocks, costs: np.ndarray, row: int, amount: int) -> bool:
    """To the number of each of its columns. Returns whether any is then negative."""
    change, signs = lanes.splat(costs, amount), lanes.splat(costs, 0)
    first, stop = np.uint64(tables.starts[row]), np.uint64(tables.starts[row + ONE])
    while first < stop:
        for offset in range(UNROLLED):
            entry = first + np.uint64(offset)
            block, mask = tables.blocks[entry], lanes.selected(lanes.splat(costs, -1), tables.masks[entry])
            cost = lanes.add(lanes.load(costs, block), lanes.masked(change, mask))
            lanes.store(costs, block, cost)
            signs = lanes.either(signs, lanes.masked(cost, mask))
        first += np.uint64(UNROLLED)
    return lanes.negative_lanes(signs) != 0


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
