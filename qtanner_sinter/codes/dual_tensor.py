"""The dual tensor code C_A ⊞ C_B on one local view, whose words are 64-bit masks with position (i, j) at i·|B| + j."""

import dataclasses
from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.codes import local_codes

MAX_POSITIONS = 64
MAX_TENSOR_DIMENSION = 20


class DualTensor(NamedTuple):
    syndromes: np.ndarray  # Of each position, under independent checks.
    syndrome_bits: int
    column_parts: np.ndarray  # A linear map that takes a word c + r to one such c.
    tensor_basis: np.ndarray  # Of C_A ⊗ C_B: the words that may be added to both c and r.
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
    return DualTensor(masks(checks.T), len(checks), column_parts, masks(np.kron(column_code, row_code)), height, width)


@kernel
def _lines(code: DualTensor, columns: int, rows: int) -> tuple[int, int]:
    """‖c‖ and ‖r‖."""
    row_mask, folded, nonzero_rows = (1 << code.width) - 1, 0, 0
    for row in range(code.height):
        folded |= columns >> (row * code.width)
        nonzero_rows += rows >> (row * code.width) & row_mask != 0
    return popcount(folded & row_mask), nonzero_rows


@kernel
def decompose(code: DualTensor, word: int, column_cost: int, row_cost: int, enough: int) -> tuple[int, int]:
    """The c of a cheapest word = c + r, and its cost. It stops early at a cost of `enough`."""
    part, bits = 0, word
    while bits:
        part ^= code.column_parts[lowest_bit(bits)]
        bits &= bits - 1
    best, least = part, 1 << 30
    for step in range(1 << len(code.tensor_basis)):
        part ^= code.tensor_basis[lowest_bit(step)] if step else 0
        columns, rows = _lines(code, part, part ^ word)
        if columns * column_cost + rows * row_cost < least:
            best, least = part, columns * column_cost + rows * row_cost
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
