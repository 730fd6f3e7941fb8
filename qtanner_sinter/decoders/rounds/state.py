"""Read a syndrome from each shot's state, and write a correction into it."""

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import jit, kernel


@jit
def gather(state: np.ndarray, rows: np.ndarray) -> np.ndarray:
    syndromes = np.empty((len(state), len(rows)), np.uint8)
    for shot in range(len(state)):
        source, target = state[shot], syndromes[shot]
        for index in range(len(rows)):
            target[index] = source[rows[index]]
    return syndromes


@kernel
def commit(
    solutions: np.ndarray,
    slot_starts: np.ndarray,
    slots: np.ndarray,
    observable_starts: np.ndarray,
    observables: np.ndarray,
    heir_starts: np.ndarray,
    heirs: np.ndarray,
    state: np.ndarray,
    frame: np.ndarray,
) -> None:
    width, retire = state.shape[1], len(heir_starts) - 1
    for shot in range(len(state)):
        for word in range(solutions.shape[1]):
            bits = solutions[shot, word]
            while bits:
                column = 64 * word + lowest_bit(bits)
                bits &= bits - 1
                for entry in range(slot_starts[column], slot_starts[column + 1]):
                    state[shot, slots[entry]] ^= 1
                for entry in range(observable_starts[column], observable_starts[column + 1]):
                    frame[shot, observables[entry] >> 3] ^= 1 << (observables[entry] & 7)
        if retire:
            for slot in range(retire):
                if state[shot, slot]:
                    for entry in range(heir_starts[slot], heir_starts[slot + 1]):
                        state[shot, retire + heirs[entry]] ^= 1
            # In runs that do not overlap, so that the copy vectorises.
            for start in range(0, width - retire, retire):
                source, target = state[shot, start + retire : start + 2 * retire], state[shot, start:]
                for slot in range(len(source)):
                    target[slot] = source[slot]
            state[shot, width - retire :] = 0
