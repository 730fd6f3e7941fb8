"""Ordered-statistics decoding (OSD): solve by elimination, trusting a graph's columns in their order."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import ONE, highest_bit, lowest_bit, popcount
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import Graph

MOST_ROWS = 12_000  # The transform takes rows² bits.


class Work(NamedTuple):
    transform: np.ndarray  # The row operations so far, by 64 rows at a time: a word for each row, and the syndrome's.
    image: np.ndarray  # Of one column under them, as bits.
    used: np.ndarray  # The rows that are pivots, as bits.
    basis: np.ndarray  # The column of each.
    spare: np.ndarray  # The other columns.
    selected: np.ndarray


def allocate(rows: int, columns: int) -> Work:
    rows = min(rows, MOST_ROWS) + 1
    words = rows // 64 + 2
    return Work._make(np.zeros(size, np.int64) for size in (words * rows, words, words, rows, columns, rows))


@kernel
def solve(graph: Graph, syndrome: np.ndarray, attempt: np.ndarray, space: Work) -> int:
    """Write into `attempt` columns that explain as much as they can, and return how many.

    The first independent columns form a basis. Each other column is then swapped in where that lightens the solution.
    """
    rows, count = len(syndrome), 0
    words = 2 * ((rows + 127) // 128)
    by_word = space.transform[: words * (rows + 1)], space.image[:words], space.used[:words]
    work = Work(*by_word, space.basis[:rows], space.spare, space.selected[: rows + 1])
    for place in range(len(work.transform)):
        work.transform[place] = 0
    for word in range(words):
        work.used[word] = 0
    for row in range(rows):
        work.transform[(row >> 6) * (rows + 1) + row] = 1 << (row & 63)
        work.transform[(row >> 6) * (rows + 1) + rows] |= np.int64(syndrome[row]) << (row & 63)
    _descend(graph, work.spare[: _choose_basis(graph, work)], work)
    for row in range(rows):
        if _solution(work, row >> 6) >> (row & 63) & 1:
            attempt[count], count = work.basis[row], count + 1
    return count


@inlined
def _solution(work: Work, word: int) -> int:
    """The pivots whose columns are blamed."""
    return work.transform[np.uint64((word + 1) * len(work.selected) - 1)] & work.used[word]


@inlined
def _find_image(starts: np.ndarray, rows: np.ndarray, column: int, work: Work) -> None:
    """Two words at a time, since the end of each loop over a column is likely to be mispredicted."""
    width = np.uint64(len(work.selected))
    for pair in range(len(work.image) // 2):
        low, high, entry, stop = 0, 0, np.uint64(starts[column]), np.uint64(starts[column + 1])
        while entry != stop:
            place, entry = np.uint64(2 * pair) * width + rows[entry], entry + ONE
            low, high = low ^ work.transform[place], high ^ work.transform[place + width]
        work.image[2 * pair], work.image[2 * pair + 1] = low, high


@inlined
def _choose_basis(graph: Graph, work: Work) -> int:
    """Returns how many columns are spare."""
    spares = 0
    for column in range(len(graph.weights)):
        pivot = -1
        _find_image(graph.column_starts, graph.column_rows, column, work)
        for word in range(len(work.image)):
            if pivot < 0 and work.image[word] & ~work.used[word]:
                pivot = 64 * word + lowest_bit(work.image[word] & ~work.used[word])
        if pivot < 0:
            work.spare[spares], spares = column, spares + 1
        else:
            work.used[pivot >> 6] |= 1 << (pivot & 63)
            work.basis[pivot] = column
            _eliminate(work.transform, work.image, pivot, work.selected)
    return spares


@inlined
def _descend(graph: Graph, spare: np.ndarray, work: Work) -> None:
    weights, image, basis, lightest, heaviest = graph.weights, work.image, work.basis, 2**15, 0
    for weight in weights:
        lightest = min(lightest, weight)
    index, untried = -1, len(spare)
    while untried:
        if untried == len(spare):
            heaviest = _heaviest_blamed(weights, work)
        index, untried = index + 1 if index + 1 < len(spare) else 0, untried - 1
        gain, leaving = -np.int64(weights[spare[index]]), -1
        bound = gain
        _find_image(graph.column_starts, graph.column_rows, spare[index], work)
        for word in range(len(image)):
            bound += (heaviest + lightest) * popcount(image[word] & _solution(work, word)) - lightest * popcount(
                image[word]
            )
        if bound <= 0:  # Counting bits rules out nearly every column, and has no loop to mispredict.
            continue
        for word in range(len(image)):
            shared = image[word] & _solution(work, word)
            if shared:
                gain, leaving = gain + _weight_of(weights, basis, word, shared), 64 * word + highest_bit(shared)
        for word in range(len(image)):
            if gain > 0:  # Most columns cannot gain even before the cost of those that they bring in.
                gain -= _weight_of(weights, basis, word, image[word] & ~_solution(work, word))
        if gain > 0:
            basis[leaving], spare[index], untried = spare[index], basis[leaving], len(spare)
            _eliminate(work.transform, image, leaving, work.selected)


@kernel
def _weight_of(weights: np.ndarray, basis: np.ndarray, word: int, bits: int) -> int:
    total = 0
    while bits:
        total += weights[np.uint64(basis[np.uint64(64 * word + lowest_bit(bits))])]
        bits &= bits - 1
    return total


@inlined
def _heaviest_blamed(weights: np.ndarray, work: Work) -> int:
    heaviest = 0
    for word in range(len(work.used)):
        bits = _solution(work, word)
        while bits:
            heaviest, bits = max(heaviest, weights[work.basis[64 * word + lowest_bit(bits)]]), bits & bits - 1
    return heaviest


@kernel
def _eliminate(transform: np.ndarray, image: np.ndarray, pivot: int, selected: np.ndarray) -> None:
    """Add row `pivot` to the other rows of `image`, which leaves `image` a unit vector."""
    image[pivot >> 6] ^= 1 << (pivot & 63)
    source, bit = transform[(pivot >> 6) * len(selected) :], pivot & 63
    for index in range(len(selected)):
        selected[index] = -(source[index] >> bit & 1)
    for word in range(len(image)):
        pattern, target = image[word], transform[word * len(selected) :]
        if pattern:
            for index in range(len(selected)):
                target[index] ^= selected[index] & pattern
