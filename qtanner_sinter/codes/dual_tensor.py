"""The dual tensor code C_A ⊞ C_B on one local view, whose words are 64-bit masks with position (i, j) at i·|B| + j."""

import dataclasses
from typing import NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.codes import local_codes

MAX_POSITIONS = 64
MAX_TENSOR_DIMENSION = 20
BLOCK_BITS = 8


class DualTensor(NamedTuple):
    syndromes: np.ndarray  # Of each position, under independent checks.
    syndrome_bits: int
    column_parts: np.ndarray  # A linear map that takes a word c + r to one such c.
    tensor_basis: np.ndarray  # Of C_A ⊗ C_B: the words that may be added to both c and r.
    first_words: np.ndarray  # The first of those words in Gray's order.
    unique_cost: int  # A word = c + r of at most this ‖c‖ + ‖r‖ has no other as cheap.
    height: int
    width: int


def masks(rows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(gf2.pack(rows)[:, 0]) if rows.size else np.zeros(len(rows), np.int64)


def fits(column_checks: np.ndarray, row_checks: np.ndarray) -> bool:
    dimension = len(gf2.null_space(column_checks)) * len(gf2.null_space(row_checks))
    return column_checks.shape[1] * row_checks.shape[1] <= MAX_POSITIONS and dimension <= MAX_TENSOR_DIMENSION


def dual_tensor(column_checks: np.ndarray, row_checks: np.ndarray) -> DualTensor:
    """From the parity checks of C_A and C_B, which must pass `fits`."""
    height, width = column_checks.shape[1], row_checks.shape[1]
    column_code, row_code = gf2.null_space(column_checks), gf2.null_space(row_checks)
    checks = np.kron(gf2.null_space(column_code), gf2.null_space(row_code))
    # Take as c the columns that agree with the word on C_A's information set; the rest is then rows of C_B.
    encoder = np.zeros((height, height), np.uint8)
    encoder[np.setdiff1d(np.arange(height), gf2.row_reduce(column_checks)[1])] = column_code
    column_parts = masks(np.kron(encoder, np.eye(width, dtype=np.uint8)))
    basis, first_words = masks(np.kron(column_code, row_code)), np.zeros(1, np.int64)
    for word in basis[:BLOCK_BITS]:
        first_words = np.concatenate([first_words, first_words[::-1] ^ word])
    # Two ways to write a word differ by a word of C_A ⊗ C_B, which has d_A rows and d_B columns at least.
    distances = sum(local_codes.distance_of(side) or 0 for side in (column_code, row_code))
    return DualTensor(
        masks(checks.T), len(checks), column_parts, basis, first_words, (distances - 1) // 2, height, width
    )


@numba.njit(inline="always")
def _lines(columns: int, rows: int, width: int, tops: int, shifts: tuple[int, ...]) -> tuple[int, int]:
    """‖c‖ and ‖r‖, without a loop over the rows, so that many words can be weighed at once. `tops` ends each row."""
    folded, bottoms = np.uint64(columns), np.int64(np.uint64(tops) >> np.uint64(width - 1))
    for shift in shifts:
        folded |= folded >> np.uint64(shift)
    return popcount(np.int64(folded) & (1 << width) - 1), popcount(((rows & ~tops) + (tops - bottoms) | rows) & tops)


@kernel
def decompose(code: DualTensor, word: int, column_cost: int, row_cost: int, enough: int) -> tuple[int, int]:
    """The c of the first cheapest word = c + r in Gray's order, and its cost. It stops early at a cost of `enough`."""
    part, bits, tops, width, words = 0, word, 0, code.width, code.first_words
    while bits:
        part ^= code.column_parts[lowest_bit(bits)]
        bits &= bits - 1
    for row in range(code.height):
        tops |= 1 << row * width + width - 1
    # Doubling shifts fold up to 32 rows into the first. One that would pass the last row does nothing.
    rows = code.height
    shifts = (
        width * (rows > 1),
        2 * width * (rows > 2),
        4 * width * (rows > 4),
        8 * width * (rows > 8),
        16 * width * (rows > 16),
    )
    best, least = part, 1 << 30
    for block in range((1 << len(code.tensor_basis)) // len(words)):
        if block:
            part ^= words[-1] ^ code.tensor_basis[BLOCK_BITS + lowest_bit(block)]
        cheapest = 1 << 40
        for at in range(len(words)):
            columns, others = _lines(part ^ words[at], part ^ words[at] ^ word, width, tops, shifts)
            cheapest = min(cheapest, columns * column_cost + others * row_cost << BLOCK_BITS | at)
        if cheapest >> BLOCK_BITS < least:
            best, least = part ^ words[cheapest & (1 << BLOCK_BITS) - 1], cheapest >> BLOCK_BITS
            if least <= enough:
                break
    return best, least


@dataclasses.dataclass(frozen=True)
class ProductExpansion:
    """κ, or an upper bound on it."""

    value: float
    exact: bool


def product_expansion(column_checks: np.ndarray, row_checks: np.ndarray, max_words: int) -> ProductExpansion:
    """The least |x| / (|B|·‖c‖ + |A|·‖r‖): over all words if there are at most `max_words`, else over light ones."""
    height, width = column_checks.shape[1], row_checks.shape[1]
    if not fits(column_checks, row_checks):
        distances = [
            local_codes.distance_of(gf2.null_space(checks)) or np.inf for checks in (column_checks, row_checks)
        ]
        return ProductExpansion(min(distances) / min(height, width), exact=False)
    code = dual_tensor(column_checks, row_checks)
    basis = masks(gf2.null_space(np.kron(column_checks, row_checks)))
    exact = 2 ** len(basis) <= max_words
    samples = max(max_words >> len(code.tensor_basis) // 2 + 2, 100)
    return ProductExpansion(_least_ratio(code, basis, 2 ** len(basis) if exact else samples, exact), exact)


@jit
def _least_ratio(code: DualTensor, basis: np.ndarray, count: int, exhaustive: bool) -> float:
    np.random.seed(0)
    least_weight, its_cost, word = 1 << 20, 1, 0
    for step in range(1, count):
        if exhaustive:
            word ^= basis[lowest_bit(step)]
        else:
            word = 0
            for _ in range(1 + step % 6):
                word ^= basis[np.random.randint(len(basis))]
        if word:
            harmless = popcount(word) * its_cost // least_weight
            cost = decompose(code, word, code.width, code.height, harmless)[1]
            if cost > harmless:
                least_weight, its_cost = popcount(word), cost
    return least_weight / its_cost
