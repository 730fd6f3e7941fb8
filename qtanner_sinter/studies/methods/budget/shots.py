"""Sample shots and keep their faults, which Stim's sampler does not tell."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, jit


class Noise(NamedTuple):
    hazards: np.ndarray  # The running sum of -ln(1 - p) over the locations, from 0.
    channels: np.ndarray  # Each location's row in `thresholds`.
    thresholds: np.ndarray  # The running sum of a channel's outcomes, given that one happens.
    chains: np.ndarray  # The same for an E and its ELSEs, of which only the first to happen acts.
    counted: np.ndarray  # By location and outcome.
    starts: np.ndarray  # Of each flip's `bits`.
    bits: np.ndarray


class Scores(NamedTuple):
    """What a fault at each location adds to the score of each group, as a CSR matrix. Group 0 holds every location."""

    starts: np.ndarray
    groups: np.ndarray
    weights: np.ndarray


@inlined
def _last_at_most(rising: np.ndarray, value: float, low: int) -> int:
    high = len(rising) - 1
    while high - low > 1:
        middle = (low + high) >> 1
        if rising[middle] <= value:
            low = middle
        else:
            high = middle
    return low


@jit
def sample(noise: Noise, random: np.random.Generator, flipped: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Fills a packed row of `flipped` for each shot. Returns the locations of all faults; `ends` cuts them into shots.

    An exponential draw on the hazards skips straight to the next fault, so the work grows only with the faults.
    """
    faults, count, hazards = np.empty(1024, np.int32), 0, noise.hazards
    for shot in range(len(flipped)):
        location, chain = -1, -1
        while True:
            reach = hazards[location + 1] + random.standard_exponential()
            if reach >= hazards[-1]:
                break
            location = _last_at_most(hazards, reach, location + 1)
            draw, channel, outcome = random.random(), noise.channels[location], 1
            while noise.thresholds[channel, outcome] <= draw:
                outcome += 1
            if not noise.counted[location, outcome]:
                continue
            if count == len(faults):
                faults = np.concatenate((faults, faults))
            faults[count], count = location, count + 1
            if noise.chains[location] == chain:
                continue
            chain = noise.chains[location]
            for flip in range(4):
                if outcome >> flip & 1:
                    for index in range(noise.starts[4 * location + flip], noise.starts[4 * location + flip + 1]):
                        flipped[shot, noise.bits[index] >> 3] ^= 1 << (noise.bits[index] & 7)
        ends[shot + 1] = count
    return faults[:count]


@jit
def add_moments(scores: Scores, faults: np.ndarray, ends: np.ndarray, fates: np.ndarray, sums: np.ndarray) -> None:
    """By fate and group, sums the score, its square, and its product with group 0's. A fate below 0 is a discard."""
    score, touched = np.zeros(sums.shape[2]), np.empty(sums.shape[2], np.int64)
    for shot in range(len(fates)):
        fate, count = fates[shot], 0
        if fate < 0:
            continue
        for fault in range(ends[shot], ends[shot + 1]):
            for index in range(scores.starts[faults[fault]], scores.starts[faults[fault] + 1]):
                group = scores.groups[index]
                if score[group] == 0:
                    touched[count], count = group, count + 1
                score[group] += scores.weights[index]
        whole = score[0]
        for index in range(count):
            group = touched[index]
            sums[fate, 0, group] += score[group]
            sums[fate, 1, group] += score[group] ** 2
            sums[fate, 2, group] += score[group] * whole
            score[group] = 0
