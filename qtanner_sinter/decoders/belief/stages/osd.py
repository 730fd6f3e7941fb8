"""Ordered-statistics decoding (OSD): solve by elimination, trusting the columns in a given order."""

import numba
import numpy as np

from qtanner_sinter.basics.bits import highest_bit, lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.decoders.belief.model.graph import Graph

MAX_ROWS = 12_000  # The transform takes rows² bits.


@numba.njit(inline="always")
def _transform(starts: np.ndarray, rows: np.ndarray, column: int, transform: np.ndarray, image: np.ndarray) -> None:
    """Two words at a time, since the end of each loop over a column is likely to be mispredicted."""
    for pair in range(len(image) // 2):
        low, high, entry, stop = 0, 0, np.uint64(starts[column]), np.uint64(starts[column + 1])
        while entry != stop:
            low, high = low ^ transform[2 * pair, rows[entry]], high ^ transform[2 * pair + 1, rows[entry]]
            entry += np.uint64(1)
        image[2 * pair], image[2 * pair + 1] = low, high


@kernel
def _weight_of(weights: np.ndarray, basis: np.ndarray, word: int, bits: int) -> int:
    total = 0
    while bits:
        total += weights[np.uint64(basis[np.uint64(64 * word + lowest_bit(bits))])]
        bits &= bits - 1
    return total


@kernel
def _heaviest_blamed(weights: np.ndarray, basis: np.ndarray, transform: np.ndarray) -> int:
    heaviest = 0
    for word in range(len(transform)):
        bits = transform[word, len(basis)]
        while bits:
            heaviest = max(heaviest, weights[basis[64 * word + lowest_bit(bits)]])
            bits &= bits - 1
    return heaviest


@jit
def solve(graph: Graph, syndrome: np.ndarray, order: np.ndarray, attempt: np.ndarray) -> int:
    """Write into `attempt` columns of `order` that explain as much as they can, and return how many.

    The first independent columns form a basis. Each other column is then swapped in where that lightens the solution.
    """
    rows = len(syndrome)
    words = 2 * ((rows + 127) // 128)
    transform = np.zeros((words, rows + 1), np.int64)  # Column `rows` follows the syndrome.
    for row in range(rows):
        transform[row >> 6, row] = 1 << (row & 63)
        transform[row >> 6, rows] |= np.int64(syndrome[row]) << (row & 63)
    used = np.zeros(words, np.int64)
    basis = np.zeros(rows, np.int64)
    image = np.zeros(words, np.int64)
    selected = np.zeros(rows + 1, np.int64)
    spare = np.empty(len(order), np.int64)
    spares = _choose_basis(graph, order, transform, used, basis, spare, image, selected)
    _descend(graph, spare[:spares], transform, basis, image, selected)
    count = 0
    for row in range(rows):
        if (transform[row >> 6, rows] & used[row >> 6]) >> (row & 63) & 1:
            attempt[count] = basis[row]
            count += 1
    return count


@kernel
def _choose_basis(
    graph: Graph,
    order: np.ndarray,
    transform: np.ndarray,
    used: np.ndarray,
    basis: np.ndarray,
    spare: np.ndarray,
    image: np.ndarray,
    selected: np.ndarray,
) -> int:
    """Returns how many columns were left for `spare`."""
    spares = 0
    for column in order:
        pivot = -1
        _transform(graph.column_starts, graph.column_rows, column, transform, image)
        for word in range(len(image)):
            if pivot < 0 and image[word] & ~used[word]:
                pivot = 64 * word + lowest_bit(image[word] & ~used[word])
        if pivot < 0:
            spare[spares] = column
            spares += 1
        else:
            used[pivot >> 6] |= 1 << (pivot & 63)
            basis[pivot] = column
            _eliminate(transform, image, pivot, selected)
    return spares


@kernel
def _descend(
    graph: Graph, spare: np.ndarray, transform: np.ndarray, basis: np.ndarray, image: np.ndarray, selected: np.ndarray
) -> None:
    weights, solution = graph.weights, len(basis)
    lightest = np.int64(2**15)
    if not len(spare):
        return
    for column in basis:
        lightest = min(lightest, np.int64(weights[column]))
    for column in spare:
        lightest = min(lightest, np.int64(weights[column]))
    index, untried, heaviest = -1, len(spare), _heaviest_blamed(weights, basis, transform)
    while untried:
        index, untried = index + 1 if index + 1 < len(spare) else 0, untried - 1
        gain, leaving = -np.int64(weights[spare[index]]), -1
        bound = gain
        _transform(graph.column_starts, graph.column_rows, spare[index], transform, image)
        for word in range(len(image)):
            bound += (heaviest + lightest) * popcount(image[word] & transform[word, solution])
            bound -= lightest * popcount(image[word])
        if bound <= 0:  # Counting bits rules out nearly every column, and has no loop to mispredict.
            continue
        for word in range(len(image)):
            shared = image[word] & transform[word, solution]
            if shared:
                gain, leaving = gain + _weight_of(weights, basis, word, shared), 64 * word + highest_bit(shared)
        # Most columns cannot gain even before the cost of those that they bring in.
        for word in range(len(image)):
            if gain > 0:
                gain -= _weight_of(weights, basis, word, image[word] & ~transform[word, solution])
        if gain > 0:
            basis[leaving], spare[index] = spare[index], basis[leaving]
            _eliminate(transform, image, leaving, selected)
            untried, heaviest = len(spare), _heaviest_blamed(weights, basis, transform)


@kernel
def _eliminate(transform: np.ndarray, image: np.ndarray, pivot: int, selected: np.ndarray) -> None:
    """Add row `pivot` to the other rows of `image`, which leaves `image` a unit vector."""
    image[pivot >> 6] ^= 1 << (pivot & 63)
    source, bit = transform[pivot >> 6], pivot & 63
    for index in range(len(selected)):
        selected[index] = -(source[index] >> bit & 1)
    for word in range(len(image)):
        pattern, target = image[word], transform[word]
        if pattern:
            for index in range(len(selected)):
                target[index] ^= selected[index] & pattern
