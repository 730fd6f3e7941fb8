"""Priors that hold for one shot alone, such as those of erased qubits."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, TYPICAL_WEIGHT, Graph


class ShotPriors(NamedTuple):
    """For each shot, the weights that replace the graph's. A shot names a column at most once."""

    starts: np.ndarray
    columns: np.ndarray
    weights: np.ndarray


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


@jit
def assume_likely(graph: Graph, given: ShotPriors, syndromes: np.ndarray, solutions: np.ndarray) -> ShotPriors:
    """Blame each column of negative weight at once. Its absence is then the fault, of positive weight."""
    for shot in range(len(syndromes)):
        for entry in range(given.starts[shot], given.starts[shot + 1]):
            if given.weights[entry] < 0:
                column = np.int64(given.columns[entry])
                solutions[shot, column >> 6] ^= 1 << (column & 63)
                for row in graph.column_rows[graph.column_starts[column] : graph.column_starts[column + 1]]:
                    syndromes[shot, row] ^= 1
    return ShotPriors(given.starts, given.columns, np.abs(given.weights))


@kernel
def exchange(given: ShotPriors, shot: int, weights: np.ndarray) -> None:
    """Put a shot's weights in place of the graph's. A second call puts them back."""
    for entry in range(given.starts[shot], given.starts[shot + 1]):
        column = given.columns[entry]
        weights[column], given.weights[entry] = given.weights[entry], weights[column]


@kernel
def count_light(given: ShotPriors, shot: int, weights: np.ndarray) -> int:
    """How many columns the shot's weights, once in place, have made suspect whatever the syndrome."""
    count = 0
    for entry in range(given.starts[shot], given.starts[shot + 1]):
        count += weights[given.columns[entry]] < min(given.weights[entry], TYPICAL_WEIGHT // 2)
    return count


@jit
def penalised(
    weights: np.ndarray, given: ShotPriors, shots: np.ndarray, blamed: np.ndarray, factor: float
) -> ShotPriors:
    """The shot priors of some shots, with the columns that each `blamed`, as bits, made heavier."""
    most = 0
    for index, shot in enumerate(shots):
        most += given.starts[shot + 1] - given.starts[shot]
        for word in blamed[index]:
            most += popcount(word)
    starts, columns, new = np.zeros(len(shots) + 1, np.int64), np.empty(most, np.uint32), np.empty(most, np.int16)
    weights, count = weights.copy(), 0
    for index, shot in enumerate(shots):
        for entry in range(given.starts[shot], given.starts[shot + 1]):
            column = np.int64(given.columns[entry])
            if not blamed[index, column >> 6] >> (column & 63) & 1:
                columns[count], new[count] = column, given.weights[entry]
                count += 1
        exchange(given, shot, weights)
        for place, word in enumerate(blamed[index]):
            while word:
                column, word = 64 * place + lowest_bit(word), word & word - 1
                columns[count], new[count] = column, min(int(weights[column] * factor), LARGEST_WEIGHT)
                count += 1
        exchange(given, shot, weights)
        starts[index + 1] = count
    return ShotPriors(starts, columns[:count], new[:count])


@jit
def compare(
    graph: Graph, given: ShotPriors, shots: np.ndarray, blamed: np.ndarray, rivals: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """How much heavier each rival is under its shot's own weights, and whether it would commit something else."""
    gaps, effects, weights = np.zeros(len(shots), np.int64), np.zeros(len(shots), np.int64), graph.weights.copy()
    for index, shot in enumerate(shots):
        exchange(given, shot, weights)
        for place in range(blamed.shape[1]):
            word = blamed[index, place] ^ rivals[index, place]
            while word:
                bit, word = lowest_bit(word), word & word - 1
                gaps[index] += weights[64 * place + bit] * (2 * (rivals[index, place] >> bit & 1) - 1)
                effects[index] ^= graph.effects[64 * place + bit]
        exchange(given, shot, weights)
    return gaps, effects != 0
