"""The local step of Algorithms 2 and 4: the best codeword x of a view, given the mismatch Z on it.

C₁^⊥ is too large to enumerate, so this searches its syndrome trellis. Write x = S + T with S ⊂ Z and T outside Z: x is
a codeword if S and T have the same syndrome, and both conditions depend only on |S| and |T|.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.codes.dual_tensor import DualTensor

UNREACHED = -100


class Rule(NamedTuple):
    """x qualifies if |Z| − |Z + x| ≥ (1 − ε)|x|, with ε = numerator / denominator."""

    numerator: int
    denominator: int
    heaviest: bool  # Take the heaviest such x (Algorithm 4), or else the one that lightens Z most.


class Trellis(NamedTuple):
    inside: np.ndarray  # [positions of Z seen, syndrome]: the greatest |S|.
    outside: np.ndarray  # [other positions seen, syndrome]: a bit for each |T| that can be had.


def allocate(positions: int, syndrome_bits: int) -> Trellis:
    shape = positions + 1, 1 << syndrome_bits
    return Trellis(np.zeros(shape, np.int8), np.zeros(shape, np.int64))


@kernel
def _fill(code: DualTensor, mismatch: int, trellis: Trellis) -> tuple[int, int]:
    states = np.uint64(1 << code.syndrome_bits)
    inside, outside = trellis.inside, trellis.outside
    for state in range(states):
        inside[0, state], outside[0, state] = UNREACHED, 0
    inside[0, 0], outside[0, 0] = 0, 1
    ins = outs = 0
    for position in range(len(code.syndromes)):
        step = np.uint64(code.syndromes[position])
        if mismatch >> position & 1:
            for state in range(states):
                inside[ins + 1, state] = max(inside[ins, state], inside[ins, np.uint64(state) ^ step] + 1)
            ins += 1
        else:
            for state in range(states):
                outside[outs + 1, state] = outside[outs, state] | outside[outs, np.uint64(state) ^ step] << 1
            outs += 1
    return ins, outs


@kernel
def best_codeword(code: DualTensor, mismatch: int, rule: Rule, trellis: Trellis) -> int:
    """Zero if none qualifies. Ties in the rule's own measure go to the other measure."""
    ins, outs = _fill(code, mismatch, trellis)
    best, best_state, best_spill = 0, 0, 0
    for state in range(1 << code.syndrome_bits):
        covered = trellis.inside[ins, state] + 0
        # |S| − |T| ≥ (1 − ε)(|S| + |T|) is ε|S| ≥ (2 − ε)|T|.
        most = covered * rule.numerator // (2 * rule.denominator - rule.numerator) if covered > 0 else -1
        for spill in range(min(most, outs) + 1):
            if trellis.outside[outs, state] >> spill & 1:
                weight, gain = covered + spill, covered - spill
                merit = 128 * weight + gain if rule.heaviest else 128 * gain + weight
                if merit > best:
                    best, best_state, best_spill = merit, state, spill
    if best == 0:
        return 0
    word, in_state, out_state = 0, best_state, best_state
    for position in range(len(code.syndromes) - 1, -1, -1):
        if mismatch >> position & 1:
            ins -= 1
            if trellis.inside[ins + 1, in_state] != trellis.inside[ins, in_state]:
                word, in_state = word | 1 << position, in_state ^ code.syndromes[position]
        else:
            outs -= 1
            if not trellis.outside[outs, out_state] >> best_spill & 1:
                word, out_state, best_spill = word | 1 << position, out_state ^ code.syndromes[position], best_spill - 1
    return word


@jit
def coset_leaders(syndromes: np.ndarray, bits: int, nearest: bool) -> np.ndarray:
    """ε_v for every local syndrome. One that no error gives has 0 or, with `nearest`, the nearest one's lightest."""
    leaders, reached = np.zeros(1 << bits, np.int64), np.zeros(1 << bits, np.bool_)
    queue = np.zeros(1 << bits, np.int64)
    reached[0], head, tail = True, 0, 1
    while head < tail:
        for position in range(len(syndromes)):
            state = queue[head] ^ syndromes[position]
            if not reached[state]:
                reached[state], leaders[state], queue[tail] = True, leaders[queue[head]] | 1 << position, state
                tail += 1
        head += 1
    # The queue is in order of weight, and spreading from it keeps that order at each distance.
    for head in range(len(queue) if nearest else 0):
        for bit in range(bits):
            state = queue[head] ^ 1 << bit
            if not reached[state]:
                reached[state], leaders[state], queue[tail] = True, leaders[queue[head]], state
                tail += 1
    return leaders
