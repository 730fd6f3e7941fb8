"""The faults as the observables' sector sees them, with a table that finds one by what it flips."""

import dataclasses
import warnings
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.hashes import places_among
from qtanner_sinter.basics.jit import inlined, jit
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.rounds import Point, find_rounds
from qtanner_sinter.dem.sectors import blanked, observable_sector


class Table(NamedTuple):
    starts: np.ndarray  # Each column's detectors.
    detectors: np.ndarray
    row_starts: np.ndarray  # Each detector's columns.
    row_columns: np.ndarray
    effects: np.ndarray  # A hash of each column's detectors and observables.
    keys: np.ndarray  # The same, by open addressing,
    values: np.ndarray  # and whose they are.


class Columns:
    """A Y is never more use to a logical fault than its X or Z part, so the other sector is left out."""

    def __init__(self, faults: Faults, coordinates: list[Point]) -> None:
        self.sector = observable_sector(faults)
        seen = blanked(faults, self.sector)
        merged = seen.merged()
        merged = merged.take(np.flatnonzero((merged.effects() != 0) & (merged.probabilities > 0)))
        self.of_faults = places_among(seen.effects(), merged.effects())  # Or −1.
        matrix = sparse.csr_array(merged.detectors[:, np.flatnonzero(self.sector)]).sorted_indices()
        self.faults = dataclasses.replace(merged, detectors=matrix)
        with warnings.catch_warnings(action="ignore"):  # A DEM without rounds is one round.
            self.round_sizes = np.bincount(find_rounds(coordinates, faults, self.sector).of[self.sector], minlength=1)
        self.period = max(int(np.bincount(self.round_sizes).argmax()), 1)  # The detectors of a usual round.
        rows, effects = matrix.T.tocsr(), self.faults.effects().view(np.int64)
        lists = (part.astype(np.int32) for one in (matrix, rows) for part in (one.indptr, one.indices))
        self.table = Table(*lists, effects, *_hashed(effects, 4 << len(effects).bit_length()))  # type: ignore[call-arg]

    def __len__(self) -> int:
        return len(self.faults)

    def splits(self) -> np.ndarray:
        """A row for each column and each pair of others that together flip the same."""
        return _splits(self.table).reshape(-1, 3)


@jit
def _hashed(effects: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    keys, values = np.zeros(size, np.int64), np.full(size, -1, np.int32)
    for column, effect in enumerate(effects):
        slot = effect & size - 1
        while keys[slot]:
            slot = slot + 1 & size - 1
        keys[slot], values[slot] = effect, column
    return keys, values


@inlined
def column_of(table: Table, effect: int) -> int:
    """Or −1."""
    slot = effect & len(table.keys) - 1
    while table.keys[slot] and table.keys[slot] != effect:
        slot = slot + 1 & len(table.keys) - 1
    return table.values[slot]


@jit
def _splits(table: Table) -> np.ndarray:
    found = [np.int64(0)][:0]
    for whole in range(len(table.effects)):
        if table.starts[whole] < table.starts[whole + 1]:
            row = table.detectors[table.starts[whole]]  # Just one of the pair flips it.
            for one in table.row_columns[table.row_starts[row] : table.row_starts[row + 1]]:
                other = column_of(table, table.effects[whole] ^ table.effects[one])
                if other >= 0:
                    found.extend((np.int64(whole), np.int64(one), np.int64(other)))
    return np.array(found)
