"""Sets of faults, at any level of noise, and whether a decoder fails on them.

At *level* β each fault's odds are raised to the power β. So 1 is the circuit's own noise, and lower is noisier. Unlike
a common factor, a power keeps the order of sets by probability: a single, very rare fault is not hidden at high noise.
"""

import copy
from typing import TypeAlias

import numpy as np
import sinter
import stim
from scipy import optimize, sparse, special

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.sampling import FaultSampler, Lists
from qtanner_sinter.studies.methods.rare import moves

Sets: TypeAlias = sparse.csr_array  # A row for each set, and a Boolean column for each fault.
MOST_BYTES = 1 << 26  # Of events at once.
MOST_SHOTS = 1 << 14  # Drawn at once.


class Model:
    def __init__(self, dem: stim.DetectorErrorModel, decoder: sinter.CompiledDecoder) -> None:
        unrolled = ErrorModel(dem).unroll()
        self.sampler, self.coordinates = FaultSampler(unrolled.faults.merged()), unrolled.coordinates
        self.faults, self._widths = (
            self.sampler.faults,
            [(count + 7) // 8 for count in (dem.num_detectors, dem.num_observables)],
        )
        self.weights = np.abs(special.logit(self.faults.probabilities))
        self.neighbours = moves.neighbours_of(self.faults, self.weights)
        self._decoder, self.decodes = decoder, 0

    def with_decoder(self, decoder: sinter.CompiledDecoder) -> "Model":
        other = copy.copy(self)
        other._decoder, other.decodes = decoder, 0
        return other

    def chances(self, level: float) -> np.ndarray:
        return special.expit(-level * self.weights)

    def mean_count(self, level: float) -> float:
        return float(self.chances(level).sum())

    def level_of(self, mean_count: float) -> float:
        """The level at which a shot has this many faults on average, as far as one between 0 and 1 has."""
        if not self.mean_count(1) < mean_count < self.mean_count(0):
            return float(mean_count <= self.mean_count(1))
        return float(optimize.brentq(lambda level: self.mean_count(level) - mean_count, 0, 1, xtol=1e-9))

    def log_empty(self, level: float) -> float:
        """The logarithm of the chance of no fault."""
        return float(np.log1p(-self.chances(level)).sum())

    def fails(self, sets: Sets) -> np.ndarray:
        step = max(MOST_BYTES // (self._widths[0] + 1), 1)
        parts = [self._fails(sets[start : start + step]) for start in range(0, sets.shape[0], step)]
        return np.concatenate([np.zeros(0, bool), *parts])

    def _fails(self, sets: Sets) -> np.ndarray:
        events, actual = self.effects(sets)
        return (self.predict(events) != actual).any(axis=1)

    def failing(self, hits: Lists) -> np.ndarray:
        """The shots that fail."""
        events, actual = self.sampler.effects(hits)
        return np.flatnonzero((self.predict(events) != actual).any(axis=1))

    def predict(self, events: np.ndarray) -> np.ndarray:
        self.decodes += len(events)
        predicted = self._decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        if getattr(predicted, "dtype", None) != np.uint8 or predicted.shape != (len(events), self._widths[1]):
            raise InputError("The decoder must return bit-packed uint8 predictions, and discard no shots.")
        return predicted

    def effects(self, sets: Sets) -> list[np.ndarray]:
        """Each set's detection events and observable flips, bit-packed."""
        return self.sampler.effects(Lists(sets.indptr, sets.indices))


class Source:
    """Draws sets in which each fault stands independently, with its own chance."""

    def __init__(self, chances: np.ndarray, random: np.random.Generator) -> None:
        self._edges, self._random = np.cumsum(-np.log1p(-chances)), random

    def draw(self, count: int) -> Sets:
        """A fault stands if a Poisson process hits it at all."""
        total = self._edges[-1] if len(self._edges) else 0.0
        starts = np.concatenate([[0], np.cumsum(self._random.poisson(total, count))])
        hits = np.searchsorted(self._edges[:-1], self._random.random(starts[-1]) * total, side="right")
        sets = sparse.csr_array((np.ones(len(hits), bool), hits, starts), (count, len(self._edges)))
        sets.sum_duplicates()
        return sets


def sample_failures(
    model: Model, level: float, shots: int, random: np.random.Generator, most: int = 2**62
) -> tuple[Sets, int]:
    """Up to about `most` of the failing sets, and how many there were."""
    source, found, count = Source(model.chances(level), random), [], 0
    batch = int(np.clip(2**22 // (model.mean_count(level) + 1), 1, MOST_SHOTS))
    for start in range(0, shots, batch):
        sets = source.draw(min(batch, shots - start))
        failed = np.flatnonzero(model.fails(sets))
        found += [sets[failed]] if count < most else []
        count += len(failed)
    return sparse.vstack(found, format="csr"), count


def as_sets(rows: list[list[int]], width: int) -> Sets:
    members = np.array([fault for row in rows for fault in row], np.int64)
    return sparse.csr_array((np.ones(len(members), bool), members, np.cumsum([0, *map(len, rows)])), (len(rows), width))


def rows_of(sets: Sets) -> list[list[int]]:
    return [row.tolist() for row in np.split(sets.indices, sets.indptr[1:-1])][: sets.shape[0]]


def thinned(sets: Sets, keep: np.ndarray, random: np.random.Generator) -> Sets:
    """`keep` is each fault's chance to stay."""
    result = sets.copy()
    result.data = random.random(sets.nnz) < keep[sets.indices]
    result.eliminate_zeros()
    return result


def differ(first: Sets, second: Sets) -> np.ndarray:
    return np.diff((first != second).indptr) > 0


def replaced(sets: Sets, others: Sets, where: np.ndarray) -> Sets:
    return sparse.vstack([sets, others], format="csr")[np.arange(len(where)) + len(where) * where]
