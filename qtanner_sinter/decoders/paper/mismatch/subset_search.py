"""The answer of `local_search.best_codeword`, ties included, without visiting every state of a large trellis.

Write x = (Z − U) + T, with U ⊂ Z and T outside Z. A good x has a small U, so this grows U, and looks for T only where
a table of the sizes of each syndrome's errors allows one. The trellis breaks ties by the least syndrome of Z − U, then
by the least Z − U and the least T as integers, and so does this.
"""

import numba
import numpy as np

from qtanner_sinter.basics.bits import lowest_bit, popcount
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.codes.dual_tensor import MAX_POSITIONS, DualTensor
from qtanner_sinter.decoders.paper.mismatch.local_search import Rule

STEPS_A_STATE = 8  # Past this, the trellis is the quicker way.
# The rows of the work space.
INSIDE, OUTSIDE, U_PICKS, T_PICKS, T_STATES, BUDGET = range(6)


def allocate() -> np.ndarray:
    return np.zeros((BUDGET + 1, MAX_POSITIONS + 1), np.int64)


def error_sizes(code: DualTensor) -> np.ndarray:
    """For each syndrome, a bit for each weight that an error with it can have."""
    sizes = np.zeros(1 << code.syndrome_bits, np.int64)
    sizes[0] = 1
    for step in code.syndromes:
        sizes |= sizes[np.arange(len(sizes)) ^ step] << 1
    return sizes


@numba.njit(inline="always")
def _most_spill(rule: Rule, covered: int) -> int:
    return covered * rule.numerator // (2 * rule.denominator - rule.numerator)


@numba.njit(inline="always")
def _can_reach(rule: Rule, covered: int, least: int, merit: int) -> bool:
    """Whether a larger U could reach the merit, if it and T need `least` more positions between them."""
    if not rule.heaviest:
        return covered - least >= merit >> 7 and covered > least
    while covered > 0 and _most_spill(rule, covered) < least:
        covered, least = covered - 1, least - 1
    return covered > 0 and covered + _most_spill(rule, covered) >= merit >> 7


@kernel
def _least_spill(syndromes: np.ndarray, sizes: np.ndarray, state: int, size: int, outs: int, work: np.ndarray) -> int:
    """The least T of a positive size with the syndrome `state`, or 0. It chooses T's highest position first."""
    depth = 0
    work[T_PICKS, 0], work[T_STATES, 0] = size - 2, state
    while depth >= 0 and work[BUDGET, 0] > 0:
        left, stop = size - depth - 1, work[T_PICKS, depth - 1] if depth else outs
        pick, before = work[T_PICKS, depth] + 1, work[T_STATES, depth]
        while pick < stop and not sizes[before ^ syndromes[work[OUTSIDE, pick]]] >> left & 1:
            pick += 1
        work[BUDGET, 0] -= pick - work[T_PICKS, depth]
        work[T_PICKS, depth] = pick
        if pick >= stop:
            depth -= 1
        elif left:
            depth += 1
            work[T_PICKS, depth], work[T_STATES, depth] = left - 2, before ^ syndromes[work[OUTSIDE, pick]]
        else:
            word = 0
            for at in range(size):
                word |= 1 << work[OUTSIDE, work[T_PICKS, at]]
            return word
    return 0


@kernel
def try_best_codeword(
    code: DualTensor, sizes: np.ndarray, mismatch: int, rule: Rule, work: np.ndarray
) -> tuple[bool, int]:
    """Whether the search ended within its budget, and if so the word, or zero."""
    syndromes, ins, outs, state = code.syndromes, 0, 0, 0
    for position in range(len(syndromes)):
        if mismatch >> position & 1:
            work[INSIDE, ins], ins, state = position, ins + 1, state ^ syndromes[position]
        else:
            work[OUTSIDE, outs], outs = position, outs + 1
    work[BUDGET, 0] = STEPS_A_STATE * len(sizes)
    best, best_state, best_kept, best_word = 0, 0, 0, 0
    depth, kept, pick = 0, mismatch, 0
    while work[BUDGET, 0] > 0:
        covered = popcount(kept)
        most = min(_most_spill(rule, covered), outs) if covered else -1
        for step in range(most + 1 if lowest_bit(sizes[state]) <= most else 0):
            spill = most - step if rule.heaviest else step
            weight, gain = covered + spill, covered - spill
            merit = 128 * weight + gain if rule.heaviest else 128 * gain + weight
            is_later = state > best_state or (state == best_state and np.uint64(kept) > np.uint64(best_kept))
            if merit < best or (merit == best and is_later):
                break
            if sizes[state] >> spill & 1:
                spilt = _least_spill(syndromes, sizes, state, spill, outs, work) if spill else 0
                if spilt or not spill:
                    best, best_state, best_kept, best_word = merit, state, kept, kept | spilt
                    break
        # On to the next U that could do as well: add a later position, or else take back the last one.
        while True:
            work[BUDGET, 0] -= 1
            if pick < ins:
                position = work[INSIDE, pick]
                pick += 1
                if _can_reach(rule, ins - depth - 1, lowest_bit(sizes[state ^ syndromes[position]]), best):
                    work[U_PICKS, depth], depth = pick, depth + 1
                    kept, state = kept ^ 1 << position, state ^ syndromes[position]
                    break
            elif depth:
                depth -= 1
                pick = work[U_PICKS, depth]
                position = work[INSIDE, pick - 1]
                kept, state = kept ^ 1 << position, state ^ syndromes[position]
            else:
                return work[BUDGET, 0] > 0, best_word
    return False, 0
