"""A program's detectors: each compares a check's reading with the earlier readings that the gates have added up."""

import functools
import itertools
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.row_sums import as_sums
from qtanner_sinter.circuits.annotation import write_sources
from qtanner_sinter.circuits.builder import Detectors, Parities, Record, added
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.logical.check_values import CheckValues, Term
from qtanner_sinter.codes.code import supports


class _Readings(NamedTuple):
    records: Parities
    first: int | None  # The check coordinate of their first detector, if they have any.
    is_merged: bool  # A surgery reads the code's own checks, which need not be those of the extraction.


class ProgramDetectors:
    """Of the checks of `bases`, in that order. Tell `values` of each preparation and gate."""

    def __init__(self, extraction: Extraction, bases: list[str], *, has_surgery: bool = False) -> None:
        """With surgery they have no tags, since no round of it says enough to a decoder that reads those."""
        self.of_readouts: list[Sequence[Record]] = []  # Every check that was read out,
        self.random: list[Sequence[Record]] = []  # and each that came out random in a round.
        self.values, self.checks = CheckValues(extraction.code.n), {basis: extraction.checks(basis) for basis in "XZ"}
        self.bases, self._code, self._is_tagged = bases, extraction.code, not has_surgery
        sizes = [max(self._checks(basis, one).shape[0] for one in (False, has_surgery)) for basis in bases]
        self._firsts = dict(zip(bases, itertools.accumulate([0, *sizes]), strict=False))
        self._readings: dict[Hashable, _Readings] = {}
        self._read_out: list[int] = []  # The blocks that were, since the last round.
        self._tag = extraction.tag(bases[0], is_program=True)
        self._sums = functools.cache(self._find_sums)

    def read_out(self, block: int, basis: str, records: Parities, serial: int) -> Iterator[Detectors]:
        yield from self._compare(block, basis, records, serial)
        self.of_readouts += records
        self.values.forget(block)
        self._read_out.append(block)

    def round(
        self, live: list[int], merged: Collection[int], read: Callable[[int, str], Parities], serial: int
    ) -> Iterator[Detectors]:
        """`read` gives the readings of a block's checks of one basis."""
        for block, basis in itertools.product(live, [*self._firsts, *({"X", "Z"} - set(self._firsts))]):
            records = read(block, basis)
            self.random += records if self.values.is_random(block, basis) else ()
            yield from self._compare(block, basis, records, serial, block in merged)
        self._read_out.clear()
        self._readings = {term[:3]: self._readings[term[:3]] for term in self.values.terms()}

    def change(self, block: int, basis: str, serial: int, records: Parities) -> None:
        """Since they were read, these checks have changed by these records."""
        before = self._readings[serial, block, basis]
        self._readings[serial, block, basis] = before._replace(records=added(before.records, records))

    def as_seen_from(self, serial: int) -> Hashable:
        firsts = [self._readings[term[:3]][1:] for term in self.values.terms() if not term.is_random]
        return self.values.as_seen_from(serial), tuple(firsts), tuple(self._read_out), self._tag

    def _checks(self, basis: str, is_merged: bool) -> sparse.csr_matrix:
        return self._code.checks(basis) if is_merged else self.checks[basis]

    def _compare(
        self, block: int, basis: str, records: Parities, serial: int, is_merged: bool = False
    ) -> Iterator[Detectors]:
        terms, first = self.values.measure(block, basis, serial), None
        if terms is not None and records and basis in self._firsts:
            # A block that was read out and prepared again has more checks in this round.
            lives = self._read_out.count(block)
            first = self._firsts[basis] + lives * sum(checks.shape[0] for checks in self.checks.values())
            earlier = [self._moved(term, basis, is_merged) for term in terms]
            tags = self._tags(block, basis, first, terms) if self._is_tagged else ()
            yield Detectors(added(records, *earlier), (block,), first, tags)
        self._readings[serial, block, basis] = _Readings(records, first, is_merged)

    def _tags(self, block: int, basis: str, first: int, terms: list[Term]) -> list[str]:
        if self._tag:  # The first detectors follow no others.
            tags, self._tag = [self._tag], ""
            return tags
        sources: list[set[tuple[int, int]]] = [set() for _ in range(self.checks[basis].shape[0])]
        for term in terms:
            if (start := self._readings[term[:3]].first) is not None:
                for found, rows in zip(
                    sources, self._sums(term.places, (term.basis, False), (basis, False)), strict=True
                ):
                    found ^= {(term.block, start + row) for row in rows}
        return ["" if found == {(block, own)} else write_sources(found) for own, found in enumerate(sources, first)]

    def _moved(self, term: Term, basis: str, is_merged: bool) -> Parities:
        records, _, was_merged = self._readings[term[:3]]
        sums = self._sums(term.places, (term.basis, was_merged), (basis, is_merged))
        return [[one for row in rows for one in records[row]] for rows in sums]

    def _find_sums(self, places: bytes, before: tuple[str, bool], after: tuple[str, bool]) -> list[list[int]]:
        """Each check, as a sum of those that were read before the qubits went to their places."""
        permutation = np.frombuffer(places, np.int64)
        return list(map(list, supports(as_sums(self._checks(*after)[:, permutation], self._checks(*before)))))
