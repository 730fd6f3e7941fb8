"""Grow a few logical faults into all the likely ones that local changes and symmetries make of them.

A set of columns is a row of a matrix, padded with −1. It is *taut* if no two of its columns act as one.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.dem.faults import fingerprints
from qtanner_sinter.dem.logical_faults.columns import Columns, Table, column_of
from qtanner_sinter.dem.logical_faults.symmetries import Symmetries, symmetries_of

WAVE = 256  # The likeliest sets that are changed at once.
MOST_CHANGES = 200  # Of one set.


class Kinds(NamedTuple):
    """One logical fault for each kind that the symmetries leave, the likeliest first."""

    sets: np.ndarray
    names: np.ndarray  # A hash that all of a kind share.
    costs: np.ndarray

    def take(self, places: np.ndarray | slice) -> "Kinds":
        return Kinds(*(part[places] for part in self))

    def joined(self, others: "Kinds") -> "Kinds":
        width = max(self.sets.shape[1], others.sets.shape[1])
        sets = [
            np.pad(one.sets, ((0, 0), (0, width - one.sets.shape[1])), constant_values=-1) for one in (self, others)
        ]
        return _distinct(Kinds(np.vstack(sets), *map(np.concatenate, zip(self[1:], others[1:], strict=True))))


def _distinct(kinds: Kinds) -> Kinds:
    kinds = kinds.take(np.argsort(kinds.costs, kind="stable"))
    return kinds.take(np.sort(np.unique(kinds.names, return_index=True)[1]))


def padded(rows: Sequence[Sequence[int]]) -> np.ndarray:
    sets = np.full((len(rows), max(map(len, rows), default=1)), -1, np.int32)
    for place, row in enumerate(rows):
        sets[place, : len(row)] = row
    return sets


def unpadded(sets: np.ndarray) -> list[list[int]]:
    return [sorted(row[row >= 0].tolist()) for row in sets]


class Family:
    """A set's cost is the sum of its columns' `costs`."""

    def __init__(self, columns: Columns, costs: np.ndarray) -> None:
        self._table, self._costs = columns.table, np.append(costs, 0)
        self.symmetries = symmetries_of(columns.faults, columns.period)
        self._keys = np.append(index_hashes(np.arange(len(columns)), salt=2).view(np.int64), 0)
        self._flips = np.append(fingerprints(columns.faults.observables), np.uint64(0))

    def kinds_of(self, sets: np.ndarray) -> Kinds:
        """Pulled taut. A set that is no logical fault is dropped."""
        sets = sets[self._are_logical(sets)]
        names = _pull_and_name(sets, self._table, self.symmetries, self._keys)
        return _distinct(Kinds(sets, names, self._costs[sets].sum(axis=1)))

    def _are_logical(self, sets: np.ndarray) -> np.ndarray:
        return np.bitwise_xor.reduce(self._flips[sets], axis=1) != 0

    def grown(self, seeds: Kinds, most: int) -> Kinds:
        """The `most` likeliest that are reached by trading two columns for two others, again and again."""
        kinds, changed = seeds.take(slice(most)), np.zeros(0, np.int64)
        while (
            len(wave := np.flatnonzero(~np.isin(kinds.names, changed, kind="sort"))[:WAVE]) and len(changed) < 2 * most
        ):
            changed = np.append(changed, kinds.names[wave])
            limit = kinds.costs[-1] if len(kinds.costs) == most else np.inf
            found = _traded(kinds.sets[wave], self._table, self._costs, limit)
            kinds = kinds.joined(self.kinds_of(found)).take(slice(most))
        return kinds

    def written_out(self, kinds: Kinds, most: int) -> np.ndarray:
        """Every set of the likeliest kinds, up to about `most` sets."""
        sets, keys = _images(kinds.sets, self.symmetries, self._keys, most)
        sets = sets[np.sort(np.unique(keys, return_index=True)[1])]
        return sets[self._are_logical(sets)]


@kernel
def _toggle(members: np.ndarray, column: int) -> None:
    """There must be room."""
    free = 0
    for place in range(len(members)):
        if members[place] == column:
            members[place] = -1
            return
        free = place if members[place] < 0 else free
    members[free] = column


@kernel
def _pull_taut(members: np.ndarray, table: Table) -> None:
    is_slack = True
    while is_slack:
        is_slack = False
        for first in range(len(members)):
            for second in range(first):
                if members[first] >= 0 and members[second] >= 0:
                    whole = column_of(table, table.effects[members[first]] ^ table.effects[members[second]])
                    if whole >= 0:
                        members[first], members[second], is_slack = -1, -1, True
                        _toggle(members, whole)


@kernel
def _step(members: np.ndarray, images: np.ndarray) -> bool:
    """Whether every column has an image, which then takes its place."""
    for column in members:
        if column >= 0 and images[column] < 0:
            return False
    for place in range(len(members)):
        members[place] = images[members[place]]
    return True


@jit
def _pull_and_name(sets: np.ndarray, table: Table, symmetries: Symmetries, keys: np.ndarray) -> np.ndarray:
    names = np.full(len(sets), np.iinfo(np.int64).max)
    for row in range(len(sets)):
        _pull_taut(sets[row], table)
        first = sets[row].copy()
        while _step(first, symmetries.earlier):
            pass
        for images in symmetries.in_space:
            name = 0
            for column in first:
                name ^= keys[images[column]]
            names[row] = min(names[row], name)
    return names


@jit
def _traded(sets: np.ndarray, table: Table, costs: np.ndarray, limit: float) -> np.ndarray:
    """Each set with two of its columns traded for two others that flip the same, if it then costs less than `limit`."""
    found, count = np.empty((MOST_CHANGES * len(sets), sets.shape[1]), np.int32), 0
    for members in sets:
        room = count + MOST_CHANGES
        for first in range(len(members)):
            for second in range(first):
                one, other = members[first], members[second]
                row = _a_flipped_row(table, one, other) if min(one, other) >= 0 else -1
                if row < 0:
                    continue
                for new in table.row_columns[table.row_starts[row] : table.row_starts[row + 1]]:
                    partner = column_of(table, table.effects[one] ^ table.effects[other] ^ table.effects[new])
                    if partner >= 0 and new != one and new != other and count < room:
                        changed = found[count]
                        changed[:] = members
                        changed[first], changed[second] = -1, -1
                        _toggle(changed, new)
                        _toggle(changed, partner)
                        _pull_taut(changed, table)
                        count += costs[changed].sum() < limit
    return found[:count]


@kernel
def _a_flipped_row(table: Table, one: int, other: int) -> int:
    """Of the two columns together, or −1."""
    here, there = table.starts[one], table.starts[other]
    while here < table.starts[one + 1] and there < table.starts[other + 1]:
        if table.detectors[here] != table.detectors[there]:
            return min(table.detectors[here], table.detectors[there])
        here, there = here + 1, there + 1
    if here < table.starts[one + 1]:
        return table.detectors[here]
    return table.detectors[there] if there < table.starts[other + 1] else -1


@jit
def _images(sets: np.ndarray, symmetries: Symmetries, keys: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    room = most + len(symmetries.in_space)
    found, names, count = np.empty((room, sets.shape[1]), np.int32), np.zeros(room, np.int64), 0
    for row in range(len(sets)):
        members = sets[row].copy()
        while _step(members, symmetries.earlier):
            pass
        while count < most:
            for images in symmetries.in_space:
                for place, column in enumerate(members):
                    found[count, place] = images[column]
                    names[count] ^= keys[images[column]]
                count += 1
            if not _step(members, symmetries.later):
                break
    return found[:count], names[:count]
