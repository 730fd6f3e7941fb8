"""Plant about half of a logical fault in an ordinary shot, and say how much likelier that made the shot.

Each column of the logical fault is a *slot*. It stays empty, gets a hit on its own column, or gets one on a column that
would make it up with another. The options weigh the square root of their faults' chances, which is how likely each is
to take part when one half of the logical fault outweighs the other.

Many logical faults could have given a shot. Its weight comes from the sum over all of them, so no failure counts twice,
and nothing need be known of the decoder but whether it failed.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit
from qtanner_sinter.dem.logical_faults.columns import Columns
from qtanner_sinter.dem.sampling import FaultSampler, Lists, hit_rates


class Options(NamedTuple):
    """The columns that each slot may get."""

    empty: np.ndarray  # The weight of none.
    by_slot: sparse.csr_array

    @staticmethod
    def of(columns: Columns) -> "Options":
        roots, (whole, one, other) = np.sqrt(columns.faults.probabilities), columns.splits().T
        own, both = np.arange(len(roots)), roots[one] * roots[other]
        entries = np.concatenate([roots, both, both]), (np.r_[own, whole, whole], np.r_[own, one, other])
        return Options(roots, sparse.csr_array(entries, (len(own), len(own))))

    @property
    def totals(self) -> np.ndarray:
        return self.empty + self.by_slot.sum(axis=1)


class _Tables(NamedTuple):
    sets: np.ndarray
    empty: np.ndarray
    slot_starts: np.ndarray  # Each slot's options.
    slot_columns: np.ndarray
    slot_weights: np.ndarray
    # Each column's slots, the heaviest first. In a set, it is an option only of the first that the set has.
    column_starts: np.ndarray
    column_slots: np.ndarray
    column_gains: np.ndarray  # How much likelier a hit there makes that slot's part of the shot.
    place_starts: np.ndarray  # Where each slot stands in `sets`, when that is flattened.
    places: np.ndarray
    empty_weights: np.ndarray  # Of each set.


class Planted(NamedTuple):
    hits: Lists
    sets: np.ndarray  # The logical fault that each shot got,
    counts: np.ndarray  # and how many hits from it.


class Planter:
    def __init__(self, sampler: FaultSampler, columns: Columns, options: Options, sets: np.ndarray) -> None:
        self._sampler, self._of_faults, by_slot = sampler, columns.of_faults, options.by_slot
        entries, places = by_slot.tocoo(), np.argsort(sets, axis=None, kind="stable")
        order = np.lexsort((entries.row, -entries.data, entries.col))
        gains = entries.data / hit_rates(columns.faults.probabilities)[entries.col] / options.empty[entries.row]
        bounds, ones = np.arange(len(columns) + 1), np.ones(1)
        self._tables = _Tables(
            sets,
            options.empty,
            by_slot.indptr.astype(np.int64),
            by_slot.indices.astype(np.int64),
            by_slot.data,
            np.searchsorted(entries.col[order], bounds),
            entries.row[order].astype(np.int64),
            gains[order],
            np.searchsorted(sets.ravel()[places], bounds),
            places.astype(np.int32),
            np.append(options.empty, ones)[sets].prod(axis=1),
        )
        self._edges = np.cumsum(np.append(options.totals, ones)[sets].prod(axis=1))
        self.mass = float(self._edges[-1])
        # Each column's faults, which differ in the other sector.
        self._faults = np.argsort(self._of_faults, kind="stable")
        self._fault_starts = np.searchsorted(self._of_faults[self._faults], bounds)
        self._fault_edges = np.append(0, np.cumsum(sampler.rates[self._faults]))

    def draw(self, count: int, random: np.random.Generator) -> Planted:
        """Fewer shots than `count`. The others drew an option that is another slot's, and weigh nothing."""
        chosen = np.searchsorted(self._edges[:-1], random.random(count) * self.mass, side="right")
        columns = _filled(self._tables, chosen, random.random((count, self._tables.sets.shape[1])))
        is_kept = (columns != _REFUSED).all(axis=1)
        shots, planted = np.nonzero(columns[is_kept] >= 0)[0], columns[is_kept][columns[is_kept] >= 0]
        low, high = self._fault_starts[planted], self._fault_starts[planted + 1]
        places = np.searchsorted(self._fault_edges, random.uniform(*self._fault_edges[[low, high]]), side="right") - 1
        others = self._sampler.shots(int(is_kept.sum()), random)
        counts = np.bincount(shots, minlength=len(others.starts) - 1)
        members = np.insert(others.members, others.starts[shots], self._faults[np.clip(places, low, high - 1)])
        hits = Lists(others.starts + np.append(0, np.cumsum(counts)), members)
        return Planted(hits, self._tables.sets[chosen[is_kept]], counts)

    def weights(self, hits: Lists, shots: np.ndarray) -> np.ndarray:
        """Each shot's true chance, over its chance of being drawn."""
        return self.mass / _densities(self._tables, hits.starts, self._of_faults[hits.members], shots)


_EMPTY, _REFUSED = -1, -2


@jit
def _filled(tables: _Tables, chosen: np.ndarray, uniforms: np.ndarray) -> np.ndarray:
    columns = np.full(uniforms.shape, _EMPTY)
    for shot in range(len(chosen)):
        members = tables.sets[chosen[shot]]
        for place, slot in enumerate(members):
            if slot < 0:
                continue
            low, high = tables.slot_starts[slot], tables.slot_starts[slot + 1]
            left = uniforms[shot, place] * (tables.empty[slot] + tables.slot_weights[low:high].sum())
            for option in range(low, high):
                left -= tables.slot_weights[option]
                if left < 0:
                    column = tables.slot_columns[option]
                    owner = tables.column_starts[column]
                    while not (members == tables.column_slots[owner]).any():
                        owner += 1
                    columns[shot, place] = column if tables.column_slots[owner] == slot else _REFUSED
                    break
    return columns


@jit
def _densities(tables: _Tables, starts: np.ndarray, columns: np.ndarray, shots: np.ndarray) -> np.ndarray:
    """The sum over the sets of the product over their slots of the weights of the options that the shot allows."""
    width, none = tables.sets.shape[1], tables.empty_weights.sum()
    densities, products = np.zeros(len(shots)), np.ones(len(tables.sets))
    last_hits, gains = np.full(len(tables.sets), -1), np.zeros(tables.sets.size, np.float32)
    for index, shot in enumerate(shots):
        densities[index] = none
        for is_undoing in (False, True):
            for hit in range(starts[shot], starts[shot + 1]):
                if columns[hit] < 0:
                    continue
                for option in range(tables.column_starts[columns[hit]], tables.column_starts[columns[hit] + 1]):
                    slot, gain = tables.column_slots[option], tables.column_gains[option]
                    for place in tables.places[tables.place_starts[slot] : tables.place_starts[slot + 1]]:
                        row = np.uint32(place) // np.uint32(width)
                        if is_undoing:
                            densities[index] += tables.empty_weights[row] * (products[row] - 1)
                            products[row], gains[place] = 1, 0
                        elif last_hits[row] != hit:
                            products[row] *= 1 + gain / (1 + gains[place])
                            gains[place], last_hits[row] = gains[place] + gain, hit
    return densities
