"""Algorithms 1 to 4 on a batch of syndromes. Classes are numbered 2i + j, and the checks sit on 01 and 10."""

from typing import NamedTuple

import numba
import numpy as np

from qtanner_sinter.basics.bits import is_zero, lowest_bit, popcount
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.codes.dual_tensor import DualTensor, decompose
from qtanner_sinter.decoders.paper.mismatch.local_search import Rule, Trellis, best_codeword
from qtanner_sinter.decoders.paper.mismatch.subset_search import try_best_codeword

MEMO_BITS = 16
# The rows of a shot's masks, each indexed by vertex: Ẑ as each class sees it, then Ĉ0, Ĉ1, R̂0, R̂1 and f̂.
C_HAT, R_HAT, F_HAT, MASK_ROWS = 4, 6, 8, 9


class Tables(NamedTuple):
    codes: tuple[DualTensor, DualTensor, DualTensor, DualTensor]
    qubits: np.ndarray  # [class, vertex, position]
    vertices: np.ndarray  # [qubit, class]
    leaders: tuple[np.ndarray, np.ndarray]  # For classes 01 and 10.
    first_checks: tuple[int, int]
    check_counts: tuple[int, int]
    least_mismatch: int  # No codeword qualifies on a view with less.
    rule: Rule
    error_sizes: tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]
    subsets: np.ndarray
    trellis: Trellis
    memo: np.ndarray  # [class, slot]: a view's mismatch, its x, and the c in x = c + r.


@numba.njit(inline="always")
def _add(
    qubits: np.ndarray,
    vertices: np.ndarray,
    masks: np.ndarray,
    row: int,
    seen_by: int,
    home: int,
    vertex: int,
    word: int,
) -> None:
    """Add a word on a view of class `home` to a row of masks that is indexed by the class `seen_by`."""
    while word:
        position = lowest_bit(word)
        word &= word - 1
        masks[row, vertices[qubits[home, vertex, position], seen_by]] ^= 1 << position


@kernel
def _learn(tables: Tables, home: int, slot: int, mismatch: int) -> None:
    code = tables.codes[home]
    is_done, word = try_best_codeword(code, tables.error_sizes[home], mismatch, tables.rule, tables.subsets)
    if not is_done:
        word = best_codeword(code, mismatch, tables.rule, tables.trellis)
    tables.memo[home, slot, 0], tables.memo[home, slot, 1] = mismatch, word
    tables.memo[home, slot, 2] = decompose(code, word, 1, 1, code.unique_cost)[0] if word else 0


@kernel
def _decode_one(tables: Tables, syndrome: np.ndarray, iterations: int, masks: np.ndarray) -> None:
    """Ĉ, R̂ and f̂ are indexed by the vertices of class 01."""
    qubits, vertices, memo, order = tables.qubits, tables.vertices, tables.memo, masks.shape[1]
    for side in range(2):
        count, leaders = tables.check_counts[side], tables.leaders[side]
        for vertex in range(order):
            first, local = np.uint64(tables.first_checks[side] + vertex * count), 0
            for check in range(count):
                local |= (syndrome[first + np.uint64(check)] != 0) << check
            if local:
                for seen_by in range(4):
                    _add(qubits, vertices, masks, seen_by, seen_by, 1 + side, vertex, leaders[local])
                masks[F_HAT, vertex] ^= leaders[local] if side == 0 else 0
    # The views of one class are disjoint, so visiting them in turn is the same as visiting them at once.
    for _ in range(iterations):
        changed = False
        for home in range(4):
            for vertex in range(order):
                mismatch = masks[home, vertex]
                if popcount(mismatch) < tables.least_mismatch:
                    continue
                slot = mismatch * 0x2545F4914F6CDD1D >> 64 - MEMO_BITS & (1 << MEMO_BITS) - 1
                if memo[home, slot, 0] != mismatch:
                    _learn(tables, home, slot, mismatch)
                word, columns = memo[home, slot, 1], memo[home, slot, 2]
                if word:
                    changed = True
                    for seen_by in range(4):
                        _add(qubits, vertices, masks, seen_by, seen_by, home, vertex, word)
                    _add(qubits, vertices, masks, C_HAT + (home & 1), 1, home, vertex, columns)
                    _add(qubits, vertices, masks, R_HAT + (home >> 1), 1, home, vertex, word ^ columns)
        if not changed:
            break
    for vertex in range(order):
        masks[F_HAT, vertex] ^= masks[C_HAT + 1, vertex] ^ masks[R_HAT, vertex]


@jit
def decode(tables: Tables, syndrome: np.ndarray, iterations: int) -> np.ndarray:
    masks = np.zeros((MASK_ROWS, tables.qubits.shape[1]), np.int64)
    _decode_one(tables, syndrome, iterations, masks)
    return masks


@jit
def correct(
    tables: Tables,
    iterations: int,
    check_starts: np.ndarray,
    checks: np.ndarray,
    flips: np.ndarray,
    state: np.ndarray,
    frame: np.ndarray,
) -> np.ndarray:
    """Apply each shot's correction to its syndrome and observables. Returns which syndromes are then zero."""
    masks, views = np.zeros((MASK_ROWS, tables.qubits.shape[1]), np.int64), tables.qubits[1]
    cleared = np.ones(len(state), np.bool_)
    for shot in range(len(state)):
        if is_zero(state, shot):
            continue
        masks[:] = 0
        _decode_one(tables, state[shot], iterations, masks)
        for vertex in range(len(views)):
            word = masks[F_HAT, vertex]
            while word:
                qubit = views[vertex, lowest_bit(word)]
                word &= word - 1
                for entry in range(check_starts[qubit], check_starts[qubit + 1]):
                    state[shot, checks[entry]] ^= 1
                for byte in range(frame.shape[1]):
                    frame[shot, byte] ^= flips[qubit, byte]
        cleared[shot] = is_zero(state, shot)
    return cleared
