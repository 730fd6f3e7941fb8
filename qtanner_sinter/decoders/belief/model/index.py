"""Find the one or two columns that flip given rows, by hash. A set of rows has the XOR of their prints."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import ONE
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import Graph, as_matrix
from qtanner_sinter.dem.faults import fingerprints

NONE = -1


class Index(NamedTuple):
    prints: np.ndarray  # Of each column.
    row_prints: np.ndarray
    present: np.ndarray  # A filter of 64 bits a column, where nearly every miss ends.
    table: np.ndarray  # Columns by print, with linear probing.
    light_first: np.ndarray  # Each row's columns, as in `Graph.row_columns`, but by their usual weight.
    light_prints: np.ndarray  # Of those, in the same order.
    least_weight: int
    most_rows: int  # Of a column.


def build_index(graph: Graph) -> Index:
    matrix, order = as_matrix(graph), np.argsort(graph.weights, kind="stable").astype(np.uint32)
    light_first, size = order[sparse.csc_array(matrix[order]).indices], 1 << len(order).bit_length()
    prints = fingerprints(matrix).view(np.int64)
    present, table = np.zeros(size, np.int64), np.full(2 * size, NONE, np.int32)
    _fill(prints, order, present, table)
    row_prints = index_hashes(np.arange(matrix.shape[1])).view(np.int64)
    extremes = int(graph.weights.min(initial=2**14)), int(np.diff(matrix.indptr).max(initial=0))
    return Index(prints, row_prints, present, table, light_first, prints[light_first], *extremes)


@inlined
def _filter_bits(key: int) -> int:
    """Two, since a miss that passes the filter costs a mispredicted branch."""
    return 1 << (key & 63) | 1 << (key >> 58 & 63)


@kernel
def _fill(prints: np.ndarray, order: np.ndarray, present: np.ndarray, table: np.ndarray) -> None:
    """Lightest first, so that of equal columns the lightest is found."""
    for column in order:
        key = prints[column]
        present[key >> 6 & len(present) - 1] |= _filter_bits(key)
        slot = key >> 32 & len(table) - 1
        while table[slot] != NONE:
            slot = slot + 1 & len(table) - 1
        table[slot] = column


@inlined
def column_of(index: Index, key: int) -> int:
    if _filter_bits(key) & ~index.present[np.uint64(key >> 6 & len(index.present) - 1)]:
        return NONE
    slot = key >> 32 & len(index.table) - 1
    while index.table[slot] != NONE and index.prints[index.table[slot]] != key:
        slot = slot + 1 & len(index.table) - 1
    return index.table[slot]


@inlined
def list_matches(graph: Graph, index: Index, key: int, row: int, too_heavy: int, slack: int, found: np.ndarray) -> int:
    """Fill rows of `found` with a column, a second one or NONE, and their weight. Returns how many.

    Their rows have the print `key`, and include `row`, which exactly one column of a pair then flips. Matches that
    are `too_heavy` are left out, and so may those be that are heavier than another by `slack`.
    """
    count, one, other = 0, column_of(index, key), NONE
    entry, stop = np.uint64(graph.row_starts[row]), np.uint64(graph.row_starts[row + 1])
    while count < len(found):
        weight = too_heavy if one == NONE else graph.weights[one] + (other != NONE) * graph.weights[max(other, 0)]
        if weight < too_heavy:
            found[count, 0], found[count, 1], found[count, 2] = one, other, weight
            count, too_heavy = count + 1, min(too_heavy, weight + slack)
        other = NONE
        while other == NONE:
            if entry == stop or graph.weights[index.light_first[entry]] + index.least_weight >= too_heavy:
                return count
            other, entry = column_of(index, key ^ index.light_prints[entry]), entry + ONE
        one = np.int64(index.light_first[entry - ONE])
    return count


@inlined
def effect_of(graph: Graph, match: np.ndarray) -> int:
    return graph.effects[match[0]] ^ (0 if match[1] == NONE else graph.effects[match[1]])
