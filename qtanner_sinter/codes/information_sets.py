"""Search for a light set of columns that flips no check and some observable. Every result is an upper bound."""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel

SWAPS_A_TRIAL = 4


class InformationSetWalk:
    """A random walk over bases of the columns (Canteaut and Chabaud's form of information-set decoding).

    Each trial swaps a few columns into the basis, then completes to a solution every other column, and every pair
    that agrees on a few random rows.
    """

    def __init__(self, checks: sparse.spmatrix, observables: sparse.spmatrix, seed: int) -> None:
        """Both matrices have one column for each qubit or fault."""
        random = np.random.default_rng(seed)
        self._outside = random.permutation(checks.shape[1])
        # A random 64-bit word an observable: a nonzero sum proves that some observable flips.
        labels, flips = np.zeros(checks.shape[1], np.int64), sparse.coo_array(observables)
        np.bitwise_xor.at(labels, flips.col, random.integers(1, 2**63, observables.shape[0])[flips.row])
        table = np.vstack([gf2.pack(checks.T).T, labels])[:, self._outside].copy()
        self._basis = np.full(checks.shape[0], -1)
        outside = _choose_basis(table, self._outside, self._basis)
        self._table, self._outside = table[:, outside].copy(), self._outside[outside]
        self._rows = np.flatnonzero(self._basis >= 0)
        self._state = random.integers(1, 2**63, 1)
        self.has_solution = bool(self._table[-1].any())

    def search(self, trials: int, *, below: int, enough: int = 0) -> np.ndarray | None:
        """The lightest solution found of weight under `below`; it stops early at one of weight `enough` or less."""
        if not self.has_solution:
            return None
        found = np.empty(len(self._basis) + 2, np.int64)
        size = _walk(self._table, self._outside, self._basis, self._rows, self._state, trials, below, enough, found)
        return np.sort(found[:size]) if size else None


@kernel
def random_below(state: np.ndarray, limit: int) -> int:
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return (state[0] >> 32 & 0xFFFFFFFF) * limit >> 32


@kernel
def _pivot(table: np.ndarray, row: int, column: int, selected: np.ndarray) -> None:
    """Afterwards the column's entry describes the column that left the basis."""
    source, bit = table[row >> 6], row & 63
    for index in range(len(selected)):
        selected[index] = -(source[index] >> bit & 1)
    selected[column] = 0
    for word in range(len(table)):
        pattern, target = table[word, column] ^ (np.int64(word == row >> 6) << bit), table[word]
        if pattern:
            for index in range(len(selected)):
                target[index] ^= selected[index] & pattern


@jit
def _choose_basis(table: np.ndarray, names: np.ndarray, basis: np.ndarray) -> np.ndarray:
    outside, selected = np.ones(len(names), np.bool_), np.empty(len(names), np.int64)
    used = np.zeros(len(table) - 1, np.int64)
    for column in range(len(names)):
        for word in range(len(used)):
            if table[word, column] & ~used[word]:
                row = 64 * word + lowest_bit(table[word, column] & ~used[word])
                used[word] |= 1 << (row & 63)
                _pivot(table, row, column, selected)
                basis[row], outside[column] = names[column], False
                break
    return outside


@kernel
def _write_out(
    table: np.ndarray, outside: np.ndarray, basis: np.ndarray, first: int, second: int, out: np.ndarray
) -> int:
    out[0], out[1], size = outside[first], outside[second], 1 + (first != second)
    for word in range(len(table) - 1):
        bits = table[word, first] ^ (table[word, second] if first != second else 0)
        while bits:
            out[size] = basis[64 * word + lowest_bit(bits)]
            size += 1
            bits &= bits - 1
    return size


@jit
def _walk(
    table: np.ndarray,
    outside: np.ndarray,
    basis: np.ndarray,
    rows: np.ndarray,
    state: np.ndarray,
    trials: int,
    below: int,
    enough: int,
    found: np.ndarray,
) -> int:
    words, count = len(table) - 1, len(outside)
    labels, scratch, weights = table[words], np.empty(count, np.int64), np.empty(count, np.int64)
    key_bits = 1
    while 2 << key_bits < count:
        key_bits += 1
    heads, links = np.empty(1 << key_bits, np.int64), np.empty(count, np.int64)
    size = 0
    for _ in range(trials):
        weights[:] = 1
        for word in range(words):
            for column in range(count):
                weights[column] += popcount(table[word, column])
        for column in range(count):
            if weights[column] < below and labels[column]:
                below = size = _write_out(table, outside, basis, column, column, found)
        if not len(rows):
            break
        scratch[:] = 0
        for _ in range(key_bits):
            row = rows[random_below(state, len(rows))]
            source = table[row >> 6]
            for column in range(count):
                scratch[column] = scratch[column] << 1 | source[column] >> (row & 63) & 1
        heads[:] = -1
        for column in range(count):
            other = links[column] = heads[scratch[column]]
            heads[scratch[column]] = column
            for _ in range(8):  # Sparse columns crowd into one bucket; a cap keeps the trial linear.
                if other < 0:
                    break
                weight = 2
                for word in range(words):
                    weight += popcount(table[word, column] ^ table[word, other])
                if weight < below and labels[column] != labels[other]:
                    below = size = _write_out(table, outside, basis, column, other, found)
                other = links[other]
        if 0 < size <= enough:
            break
        for _ in range(SWAPS_A_TRIAL):
            for _ in range(1000):
                row, column = rows[random_below(state, len(rows))], random_below(state, count)
                if table[row >> 6, column] >> (row & 63) & 1:
                    _pivot(table, row, column, scratch)
                    basis[row], outside[column] = outside[column], basis[row]
                    break
    return size
