"""Follow each check through the rounds, and through the transversal gates that mix checks."""

import dataclasses
import functools

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.dem.faults import Faults, connected_parts, fingerprints, stack_rows
from qtanner_sinter.dem.rounds import Point, ranks
from qtanner_sinter.dem.timeline import Timeline, by_check, relabel


class Checks:
    """`of` is each detector's check, or −1. A round's syndrome is the last one XOR that round's detectors.

    Where a gate follows a round, `moves` has a matrix for it, whose row says which checks inherit a check's syndrome.
    """

    def __init__(self, timeline: Timeline) -> None:
        self._timeline, stated = timeline, timeline.layout.stated
        self._stated = stated = stated if stated and np.array_equal(stated.rounds.of, timeline.rounds) else None
        if stated:
            self.of = np.full(len(timeline.kept), -1)
            self.of[timeline.kept] = ranks(stated.checks[timeline.kept])
            self.count = int(self.of.max(initial=0)) + 1
            self.moves = stated.moves(self.of, self.count)
            return
        self.of = _by_coordinates_or_position(timeline)
        self.count = int(self.of.max(initial=0)) + 1
        # In a morphing circuit a wrong reading shows on other checks next, as if there were a gate.
        rounds = range(0 if timeline.layout.is_morphing else timeline.num_rounds - 1)
        self.moves = {index: move for index in rounds if (move := self._move_after(index)) is not None}

    def in_round(self, index: int) -> np.ndarray:
        """In the order of their detectors."""
        found = self.of[self._timeline.detectors_of(index)]
        return found[found >= 0]

    def heirs(self, index: int) -> sparse.csr_array:
        """For each check, those of the next round that inherit its syndrome."""
        is_next = np.zeros(self.count, bool)
        is_next[self.in_round(index + 1) if index + 1 < self._timeline.num_rounds else []] = True
        move = self.moves.get(index, sparse.csr_array(sparse.identity(self.count, np.uint8)))
        return relabel(move, np.where(is_next[move.indices], move.indices, -1), self.count)

    def last(self, index: int) -> np.ndarray:
        """A mask of the checks whose syndrome is never seen again after this round, as at a readout."""
        return np.diff(self.heirs(index).indptr) == 0

    def carried(self, syndromes: Faults, index: int) -> Faults:
        """From this round's checks to the next round's, less the faults that a readout has dealt with."""
        seen = syndromes.detectors[:, np.flatnonzero(self.last(index))].sum(axis=1)
        unseen = syndromes.take(np.flatnonzero(seen == 0))
        return dataclasses.replace(unseen, detectors=sparse.csr_array(gf2.product(unseen.detectors, self.heirs(index))))

    def unseen_by_readouts(self, faults: Faults, index: int) -> Faults:
        """Those that did not show in a readout just before this round. It has dealt with the others for good."""
        if not index:
            return faults
        seen = self.syndromes(faults, index - 1)[:, np.flatnonzero(self.last(index - 1))]
        return faults.take(np.flatnonzero(seen.sum(axis=1) == 0))

    def turns(self, index: int) -> np.ndarray:
        """For each check, its block's place in an order that puts a gate's control before its target."""
        sources = np.ones(self.count)
        if index - 1 in self.moves:
            entries = self.moves[index - 1].tocoo()
            pairs = np.unique(np.column_stack([self.blocks[entries.col], self.blocks[entries.row]]), axis=0)
            sources = np.bincount(pairs[:, 0], minlength=self.count)[self.blocks]
        return ranks(sources * self.count + self.blocks)

    @functools.cached_property
    def blocks(self) -> np.ndarray:
        """Of each check. Faults join the checks of a block, unless they flip two heirs of one check, as a copy does."""
        timeline, blocks = self._timeline, np.zeros(self.count, np.int64)
        if not self.moves:
            return blocks
        if self._stated:
            blocks[self.of[timeline.kept]] = self._stated.points[self._stated.checks[timeline.kept], 0]
            return ranks(blocks)
        links = []
        for index in range(timeline.num_rounds):
            faults = timeline.faults.take(timeline.starting_in(index - timeline.reach, index + 1))
            shown = self.shown(faults, index, index + 1)
            twins = shown.astype(np.int32) @ self.moves[index - 1].T if index - 1 in self.moves else shown
            links.append(shown[np.flatnonzero((twins > 1).sum(axis=1) == 0)])
        return ranks(connected_parts(stack_rows(links))[1])

    def shown(self, faults: Faults, start: int, stop: int) -> sparse.csr_array:
        """The XOR of each check's detectors in these rounds, with no regard to gates."""
        detectors = faults.detectors.indices
        rounds = self._timeline.rounds[detectors]
        labels = np.where((start <= rounds) & (rounds < stop), self.of[detectors], -1)
        return relabel(faults.detectors, labels, self.count)

    def syndromes(self, faults: Faults, index: int) -> sparse.csr_array:
        """Each fault's syndrome in a round."""
        earliest = self._timeline.rounds[faults.detectors.indices].min(initial=index)
        gates = [at for at in range(earliest, index) if at in self.moves]
        syndromes = self.shown(faults, 0, [*gates, index][0] + 1)
        for gate, until in zip(gates, [*gates, index][1:], strict=True):
            syndromes = _xor(gf2.product(syndromes, self.moves[gate]), self.shown(faults, gate + 1, until + 1))
        return syndromes

    def lasting(self, index: int) -> Faults:
        """The faults that have shown in full with this round, by their syndrome."""
        timeline = self._timeline
        members = timeline.starting_in(index - timeline.reach, index + 1)
        ending = timeline.faults.take(members[timeline.last[members] == index])
        return dataclasses.replace(ending, detectors=self.syndromes(ending, index)).merged()

    def hide_logical_faults(self) -> bool:
        timeline = self._timeline
        traceless = np.diff(by_check(timeline.faults, self.of).indptr) == 0
        for gate in self.moves:
            members = timeline.starting_in(gate - timeline.reach, gate + 1)
            members = members[timeline.last[members] > gate]
            lasting = self.syndromes(timeline.faults.take(members), gate + timeline.reach)
            traceless[members] = np.diff(lasting.indptr) == 0
        return bool((traceless & (np.diff(timeline.faults.observables.indptr) > 0)).any())

    def _move_after(self, index: int) -> sparse.csr_array | None:
        """A misread check is undone by the next round's detectors that inherit it, so its fault shows the move."""
        members = self._timeline.starting_in(index, index + 1)
        faults = self._timeline.faults.take(members[self._timeline.last[members] == index + 1])
        before, after = self.shown(faults, index, index + 1), self.shown(faults, index + 1, index + 2)
        staying = np.diff(_xor(before, after).indptr)
        alone = np.flatnonzero((np.diff(before.indptr) == 1) & (np.diff(faults.observables.indptr) == 0))
        checks = before.indices[before.indptr[alone]]
        # A check with a fault that flips just its own two detectors has not moved.
        has_moved = ~np.isin(checks, checks[staying[alone] == 0])
        alone, checks = alone[has_moved], checks[has_moved]
        order = np.lexsort((np.diff(after.indptr)[alone], -np.round(np.log(faults.probabilities[alone]), 9)))
        moved, first = np.unique(checks[order], return_index=True)
        if not len(moved):
            return None
        rows = np.arange(self.count)
        rows[moved] = self.count + alone[order][first]
        move = sparse.csr_array(sparse.vstack([sparse.identity(self.count, np.uint8), after], "csr")[rows])
        # If the move is right, what lasts of a fault is nothing, or is what a fault of one round would leave.
        known = np.append(fingerprints(self._lasting_in(index + 1)), np.uint64(0))
        with_move, without = (
            faults.probabilities[np.isin(fingerprints(_xor(carried, after)), known, kind="sort")].sum()
            for carried in (gf2.product(before, move), before)
        )
        return move if with_move > 1.001 * without else None

    def _lasting_in(self, index: int) -> sparse.csr_array:
        members = self._timeline.starting_in(index, index + 1)
        return self.shown(self._timeline.faults.take(members[self._timeline.last[members] == index]), index, index + 1)


def _xor(first: sparse.csr_array, second: sparse.csr_array) -> sparse.csr_array:
    return sparse.csr_array(first != second, dtype=np.uint8)


def _by_coordinates_or_position(timeline: Timeline) -> np.ndarray:
    rounds = timeline.rounds[timeline.kept]
    options = []
    for checks in (_by_coordinates(timeline.check_coordinates, rounds), checks_by_position(rounds)):
        if checks is not None:
            check_of = np.full(len(timeline.kept), -1)
            check_of[timeline.kept] = checks
            options.append(check_of)
    # Where checks are matched rightly, a measurement error's two detectors cancel.
    return min(options, key=lambda check_of: by_check(timeline.faults, check_of).nnz)


def checks_by_position(rounds: np.ndarray) -> np.ndarray:
    """Number the detectors within each round, in order."""
    order = np.argsort(rounds, kind="stable")
    checks = np.empty(len(rounds), np.int64)
    checks[order] = np.arange(len(rounds)) - np.searchsorted(rounds[order], rounds[order])
    return checks


def _by_coordinates(points: list[Point], rounds: np.ndarray) -> np.ndarray | None:
    """Number the distinct points in sorted order; None if one stands twice in a round, or most stand only once."""
    number = {point: index for index, point in enumerate(sorted(set(points)))}
    checks = np.array([number[point] for point in points], np.int64)
    is_sound = len(np.unique(rounds * len(number) + checks)) == len(points) >= 1.5 * len(number)
    return checks if is_sound else None
