"""Priors that hold for one shot alone, such as those of erased qubits."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.belief.model.graph import Graph, entries_of


class ShotPriors(NamedTuple):
    """For each shot, the weights that replace the graph's. A shot names a column at most once."""

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray

    def as_matrix(self, width: int) -> sparse.csr_array:
        """A row for each shot. No weight is zero."""
        return sparse.csr_array((self.weights, self.columns, self.starts), (len(self.starts) - 1, width))

    @staticmethod
    def from_matrix(matrix: sparse.csr_array) -> "ShotPriors":
        return ShotPriors(
            matrix.indptr.astype(np.int64), matrix.indices.astype(np.uint32), matrix.data.astype(np.int16)
        )


class Links(NamedTuple):
    """For each cause, the weights of the columns that it makes likelier."""

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


def none(shots: int) -> ShotPriors:
    return ShotPriors(np.zeros(shots + 1, np.int64), np.zeros(0, np.uint32), np.zeros(0, np.int16))


def links_of(causes: np.ndarray, columns: np.ndarray, weights: np.ndarray, count: int) -> Links:
    order = np.lexsort((columns, causes))
    starts = np.searchsorted(causes[order], np.arange(count + 1)).astype(np.int64)
    return Links(starts, columns[order].astype(np.uint32), weights[order].astype(np.int16))


@jit
def from_causes(cause_starts: np.ndarray, causes: np.ndarray, links: Links, num_columns: int) -> ShotPriors:
    """From each shot's list of causes. Two causes of a column combine as in min-sum: the lesser size, both signs."""
    shots, most = len(cause_starts) - 1, 0
    for cause in causes:
        most += links.starts[cause + 1] - links.starts[cause]
    starts, columns, weights = np.zeros(shots + 1, np.int64), np.empty(most, np.uint32), np.empty(most, np.int16)
    places, count = np.full(num_columns, -1), 0
    for shot in range(shots):
        for cause in causes[cause_starts[shot] : cause_starts[shot + 1]]:
            for entry in range(links.starts[cause], links.starts[cause + 1]):
                column, weight = links.columns[entry], links.weights[entry]
                if places[column] < starts[shot]:
                    places[column], columns[count], weights[count] = count, column, weight
                    count += 1
                else:
                    earlier = weights[places[column]]
                    weights[places[column]] = min(abs(earlier), abs(weight)) * np.sign(earlier) * np.sign(weight)
        starts[shot + 1] = count
    return ShotPriors(starts, columns[:count], weights[:count])


def assume_likely(graph: Graph, given: ShotPriors, syndromes: np.ndarray) -> tuple[np.ndarray, ShotPriors, np.ndarray]:
    """Blame each column of negative weight at once. Its absence is then the fault, of positive weight.

    Returns the syndromes that are left, the new priors, and those columns as bits.
    """
    entries, assumed = (
        np.flatnonzero(given.weights < 0),
        np.zeros((len(syndromes), (len(graph.weights) + 63) // 64), np.int64),
    )
    if len(entries):
        shots, columns = (
            np.searchsorted(given.starts, entries, side="right") - 1,
            given.columns[entries].astype(np.int64),
        )
        np.bitwise_xor.at(assumed, (shots, columns >> 6), 1 << (columns & 63))
        (owners, rows), syndromes = entries_of(graph.column_starts, graph.column_rows, columns), syndromes.copy()
        np.bitwise_xor.at(syndromes, (shots[owners], rows), 1)
    return syndromes, given._replace(weights=np.abs(given.weights)), assumed
