"""How likely the light logical faults of a morphing schedule are to defeat even a perfect decoder.

A *logical fault* is a set of faults that flips an observable and no detector. It defeats a decoder with a chance of
about the product of 2√p over its faults. Those found under one schedule are pooled, and count for any other that has
all their faults, so that a schedule can be judged without a search of its own.
"""

import numpy as np
from scipy import sparse

from qtanner_sinter.circuits.schedules.morphing.cost import FLIP, Cost
from qtanner_sinter.codes.code import Code, MorphingSchedule
from qtanner_sinter.codes.information_sets import InformationSetWalk

P = 0.003
SEARCHES, TRIALS = 1500, 10  # For each schedule that is sampled. Each short search gives the lightest that it met.
HEAVIER = 3  # Than the lightest known, at most.


class Danger:
    """For one sector. Only ratios between schedules mean anything."""

    def __init__(self, code: Code, cost: Cost, kind: int, random: np.random.Generator) -> None:
        self._cost, self._kind, self._random = cost, kind, random
        checks, logicals = code.checks("XZ"[kind]), code.logicals("XZ"[kind])
        self._num_checks, self._bits = checks.shape[0], sparse.vstack([checks, logicals]).toarray().T
        self._hashes = np.bitwise_xor.reduce(self._bits * random.integers(1, 2**63, self._bits.shape[1]), axis=1)
        self._sampled: list[MorphingSchedule] = []
        self._found: list[np.ndarray] = []
        self._limit = code.n
        self._pool()

    def __len__(self) -> int:
        return len(self._found)

    def __call__(self, schedule: MorphingSchedule) -> float:
        return float(self._chances(schedule) @ self._shares)

    def sample(self, schedule: MorphingSchedule) -> None:
        hashes, places, _ = self._distinct(schedule)
        bits = np.concatenate([flips for flips, _ in self._cost.faults(schedule, self._kind, self._bits)])
        effects = sparse.csr_matrix(bits[places].T)
        seed = int(self._random.integers(2**62))
        walk = InformationSetWalk(effects[: self._num_checks], effects[self._num_checks :], seed)
        for _ in range(SEARCHES):
            if (found := walk.search(TRIALS, below=self._limit + 1)) is not None:
                self._found.append(hashes[found])
                self._limit = min(self._limit, len(found) + HEAVIER)
        self._found = [found for found in self._found if len(found) <= self._limit]
        self._sampled.append(schedule)
        self._pool()

    def _pool(self) -> None:
        """Each counts the less, the more of the sampled schedules could have shown it."""
        self._keys, self._members = np.unique(
            np.concatenate([np.zeros(0, np.int64), *self._found]), return_inverse=True
        )
        self._starts = np.cumsum([0, *map(len, self._found)])[:-1]
        counts = sum((self._chances(schedule) > 0 for schedule in self._sampled), np.zeros(len(self._found)))
        self._shares = 1 / counts

    def _distinct(self, schedule: MorphingSchedule) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The hash of each fault's effect, its first place among the faults, and its probability."""
        groups = list(self._cost.faults(schedule, self._kind, self._hashes))
        every = np.concatenate([flips for flips, _ in groups])
        hashes, places, owners = np.unique(every, return_index=True, return_inverse=True)
        chances = np.bincount(owners, np.concatenate([np.full(len(flips), chance) for flips, chance in groups]))
        return hashes[hashes != 0], places[hashes != 0], chances[hashes != 0] * P / FLIP

    def _chances(self, schedule: MorphingSchedule) -> np.ndarray:
        """Each is divided by the chance that a search meets it, which falls by the same factor with each fault."""
        hashes, _, probabilities = self._distinct(schedule)
        at = np.searchsorted(hashes, self._keys).clip(max=len(hashes) - 1)
        factors = (hashes[at] == self._keys) * 2 * np.sqrt(probabilities[at]) * len(hashes) / self._num_checks
        return np.multiply.reduceat(factors[self._members], self._starts)
