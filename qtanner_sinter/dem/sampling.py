"""Sample independent faults, in a time that grows with those that happen and not with the circuit.

Let a Poisson process *hit* each fault, which then stands if it was hit an odd number of times. With the right rate for
each, that is the noise exactly. More noise of the same kind only makes the hits more.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import jit
from qtanner_sinter.dem.faults import Faults

NEARLY_EVEN = 0.49999  # A fault of probability 1/2 would need endless hits.


class Lists(NamedTuple):
    """Some faults for each shot."""

    starts: np.ndarray
    members: np.ndarray

    def standing(self, shot: int) -> list[int]:
        faults, hits = np.unique(self.members[self.starts[shot] : self.starts[shot + 1]], return_counts=True)
        return faults[hits % 2 == 1].tolist()


def hit_rates(chances: np.ndarray) -> np.ndarray:
    return -np.log1p(-2 * np.minimum(np.minimum(chances, 1 - chances), NEARLY_EVEN)) / 2


class FaultSampler:
    """A fault that is likelier than not is taken to happen, and a hit undoes it."""

    def __init__(self, faults: Faults) -> None:
        self._usual = [np.packbits(flips, bitorder="little") for flips in faults.usual_flips()]
        self.faults = faults.take(np.flatnonzero((faults.effects() != 0) & (hit_rates(faults.probabilities) > 0)))
        self._parts = [
            (part.indptr.astype(np.int64), part.indices.astype(np.int32))
            for part in (self.faults.detectors, self.faults.observables)
        ]
        self.rates = hit_rates(self.faults.probabilities)
        self.mean = float(self.rates.sum())  # The hits of a shot.
        self._alias = _alias_table(self.rates * (len(self.rates) / (self.mean or 1)))

    def hits(self, counts: np.ndarray, random: np.random.Generator) -> Lists:
        """So many for each shot."""
        starts = np.append(0, np.cumsum(counts * bool(self.mean))).astype(np.int64)
        return Lists(starts, _drawn(*self._alias, random.random((starts[-1], 2))))

    def shots(self, count: int, random: np.random.Generator, factor: float = 1) -> Lists:
        """At `factor` times the noise."""
        return self.hits(random.poisson(factor * self.mean, count), random)

    def effects(self, lists: Lists) -> list[np.ndarray]:
        """Each shot's detection events and observable flips, bit-packed."""
        starts, members = (part.astype(np.int64, copy=False) for part in lists)
        return [_flipped(starts, members, *part, usual) for part, usual in zip(self._parts, self._usual, strict=True)]


@jit
def _alias_table(shares: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Walker's: each fault keeps its share of an even draw, and gives the rest to one other."""
    others = np.arange(len(shares))
    small, large = list(others[shares < 1]), list(others[shares >= 1])
    while small and large:
        giver = small.pop()
        others[giver] = taker = large[-1]
        shares[taker] = (shares[taker] + shares[giver]) - 1
        if shares[taker] < 1:
            small.append(large.pop())
    return shares, others


@jit
def _drawn(shares: np.ndarray, others: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    members = np.empty(len(uniforms), np.int64)
    for hit in range(len(members)):
        fault = int(uniforms[hit, 0] * len(shares))
        members[hit] = fault if uniforms[hit, 1] < shares[fault] else others[fault]
    return members


@jit
def _flipped(
    starts: np.ndarray, members: np.ndarray, fault_starts: np.ndarray, targets: np.ndarray, usual: np.ndarray
) -> np.ndarray:
    packed = np.empty((len(starts) - 1, len(usual)), np.uint8)
    for row in range(len(packed)):
        for byte in range(len(usual)):
            packed[row, byte] = usual[byte]
        for fault in members[starts[row] : starts[row + 1]]:
            for target in targets[fault_starts[fault] : fault_starts[fault + 1]]:
                packed[row, target >> 3] ^= 1 << (target & 7)
    return packed
