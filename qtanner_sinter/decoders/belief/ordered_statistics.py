"""Ordered-statistics decoding (OSD): solve by elimination, trusting the columns in a given order."""

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.belief.graph import Graph

MAX_ROWS = 12_000  # The transform takes rows² bits.


@jit
def _transformed(graph: Graph, column: int, transform: np.ndarray, out: np.ndarray) -> None:
    out[:] = 0
    for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
        row = graph.column_rows[entry]
        for word in range(len(out)):
            out[word] ^= transform[word, row]


@jit
def solve(graph: Graph, syndrome: np.ndarray, order: np.ndarray, attempt: np.ndarray) -> int:
    """Write into `attempt` columns of `order` that explain as much as they can, and return how many.

    The first independent columns form a basis. Each other column is then swapped in where that lightens the solution.
    """
    rows = len(syndrome)
    words = (rows + 63) // 64
    transform = np.zeros((words, rows + 1), np.int64)  # Column `rows` follows the syndrome.
    for row in range(rows):
        transform[row >> 6, row] = 1 << (row & 63)
        transform[row >> 6, rows] |= np.int64(syndrome[row]) << (row & 63)
    used = np.zeros(words, np.int64)
    basis = np.zeros(rows, np.int64)
    image = np.zeros(words, np.int64)
    selected = np.zeros(rows + 1, np.int64)
    spare = np.empty(len(order), np.int64)
    spares = 0
    for column in order:
        _transformed(graph, column, transform, image)
        pivot = -1
        for word in range(words):
            if image[word] & ~used[word]:
                pivot = 64 * word + lowest_bit(image[word] & ~used[word])
                break
        if pivot < 0:
            spare[spares] = column
            spares += 1
            continue
        used[pivot >> 6] |= 1 << (pivot & 63)
        basis[pivot] = column
        _eliminate(transform, image, pivot, selected)
    improved = True
    while improved:
        improved = False
        for index in range(spares):
            _transformed(graph, spare[index], transform, image)
            gain, leaving = -np.int64(graph.weights[spare[index]]), -1
            for word in range(words):
                bits = image[word]
                while bits:
                    bit = lowest_bit(bits)
                    bits &= bits - 1
                    weight = np.int64(graph.weights[basis[64 * word + bit]])
                    if transform[word, rows] >> bit & 1:
                        gain, leaving = gain + weight, 64 * word + bit
                    else:
                        gain -= weight
            if gain > 0:
                basis[leaving], spare[index] = spare[index], basis[leaving]
                _eliminate(transform, image, leaving, selected)
                improved = True
    count = 0
    for row in range(rows):
        if (transform[row >> 6, rows] & used[row >> 6]) >> (row & 63) & 1:
            attempt[count] = basis[row]
            count += 1
    return count


@jit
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
