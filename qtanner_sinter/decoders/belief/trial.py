"""Try at set-up whether easy walks can be trusted on a graph.

On a code of short distance, however large, a few faults in one place look much like a few others, and a walk takes
whichever it meets first. So *bursts* of adjacent faults are decoded, with walks and without.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.decoders.belief.model.graph import Graph, as_matrix

SIZES = np.array([3, 4, 5])
FEWEST_BURSTS, MOST_BURSTS, MOST_BITS = 256, 2048, 1 << 27
TOLERATED = 2  # Walks may miss this many bursts, and this many more for each that is missed without them.

Decode = Callable[[np.ndarray], np.ndarray]  # From syndromes to the blamed columns, as bits.


class Verdict:
    """One for all the problems of a decoder.

    Only those are tried that commit everything, as the readout's does. In the others, two answers often differ only in
    what a later round will settle.
    """

    trusts_walks = True


def trusts_walks(
    graph: Graph, is_easy: Callable[[np.ndarray], np.ndarray], with_walks: Decode, without_walks: Decode
) -> bool:
    bursts = _bursts(graph, min(max(MOST_BITS // len(graph.weights), FEWEST_BURSTS), MOST_BURSTS))
    syndromes = (bursts @ as_matrix(graph)).toarray() & 1
    easy = np.flatnonzero(is_easy(syndromes))  # The others go the same way with walks or without.
    bursts, syndromes = bursts[easy], syndromes[easy]
    weights, effects = _totals(graph, bursts.nonzero(), len(syndromes))

    def misses(decode: Decode) -> int:
        """Answers that are heavier than the burst, and commit something else."""
        found = _totals(graph, set_bits(decode(syndromes)), len(syndromes))
        return int(((found[0] > weights) & (found[1] != effects)).sum())

    excess = misses(with_walks) - TOLERATED
    return excess <= 0 or excess <= TOLERATED * misses(without_walks)


def _bursts(graph: Graph, count: int) -> sparse.csr_array:
    """Each fault shares a row with the one before. They are drawn by their odds, alike on every machine."""
    shares = np.rint(2**24 * np.exp(-graph.weights / graph.scale)).astype(np.int64) + 1
    totals = np.concatenate([[0], np.cumsum(shares[graph.row_columns])])
    draws = (index_hashes(np.arange(2 * SIZES.max() * count), 8) >> np.uint64(1)).astype(np.int64).reshape(-1, 2, count)
    low, high, faults = np.zeros(count, np.int64), totals[-1], []
    for for_column, for_row in draws:
        columns = graph.row_columns[np.searchsorted(totals, low + for_column % (high - low), side="right") - 1]
        starts = graph.column_starts[columns]
        rows = graph.column_rows[starts + for_row % (graph.column_starts[columns + 1] - starts)]
        low, high = totals[graph.row_starts[rows]], totals[graph.row_starts[rows + 1]]
        faults.append(columns)
    steps, owners = np.nonzero(np.arange(len(faults))[:, None] < np.resize(SIZES, count))
    places = owners, np.array(faults)[steps, owners]
    bursts = sparse.csr_array((np.ones(len(owners), np.uint8), places), (count, len(graph.weights)))
    bursts.data &= 1
    return bursts


def _totals(graph: Graph, blamed: tuple[np.ndarray, ...], count: int) -> tuple[np.ndarray, np.ndarray]:
    (shots, columns), effects = blamed, np.zeros(count, np.int64)
    np.bitwise_xor.at(effects, shots, graph.effects[columns])
    return np.bincount(shots, graph.weights[columns], count), effects
