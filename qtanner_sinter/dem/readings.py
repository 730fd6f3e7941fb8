"""A program's *readings*: the checks of one block and basis, as one round or one readout measures them.

A decoder that corrects qubits must know which observables an error on each flips. That depends on all later gates, so
it is solved for, from the faults that are such errors.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.hashes import places_among
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.dem.checks import Checks
from qtanner_sinter.dem.faults import Faults, connected_parts, fingerprints, stack_rows
from qtanner_sinter.dem.layout import Layout
from qtanner_sinter.dem.timeline import Timeline


class Reading(NamedTuple):
    basis: str
    checks: slice  # As `Checks` numbers them.
    is_last: bool  # Whether no later reading inherits its syndrome.
    observables: sparse.csr_matrix  # Those that an error on each qubit flips.


class Readings:
    """`measured` has the checks of each basis, in the order of the detectors' coordinates."""

    def __init__(self, layout: Layout, code: Code, measured: dict[str, sparse.csr_matrix]) -> None:
        if (stated := layout.stated) is None:
            raise InputError("Its detectors no longer have the coordinates (block, check, round).")
        self._code, self._measured, sizes = code, measured, [checks.shape[0] for checks in measured.values()]
        blocks, numbers = stated.points[stated.checks].T
        lives, places = np.divmod(numbers, sum(sizes))
        self._is_second = places >= sizes[0]
        self._places = places - sizes[0] * self._is_second
        keys = np.column_stack([stated.rounds.of, blocks, lives, self._is_second])
        self._owners = np.unique(keys, axis=0, return_inverse=True)[1].ravel()
        kept = np.isin(self._owners, self._owners[layout.sector]) & layout.checks
        self.timeline = Timeline(layout, stated.rounds, kept, expect_likely=False)
        self.checks = Checks(self.timeline)

    def __iter__(self) -> Iterator[list[Reading]]:
        """Each round's."""
        timeline, carried = self.timeline, list[Faults]()
        for index in range(timeline.num_rounds):
            members = timeline.starting_in(index, index + 1)
            own = timeline.faults.take(members[timeline.last[members] == index])
            own = Faults(self.checks.shown(own, index, index + 1), own.observables, own.probabilities)
            readings = self._solved(self._unsolved(index), Faults.stacked([own, *carried]), index)
            yield readings
            # A readout may have no faults of its own, but earlier errors reach it through the gates.
            heirs, carried = self.checks.heirs(index), []
            for basis, checks, _, observables in readings:
                moved = gf2.product(self._measured[basis].T, heirs[checks])
                carried.append(Faults(sparse.csr_array(moved), sparse.csr_array(observables.T), np.ones(self._code.n)))

    def _unsolved(self, index: int) -> list[Reading]:
        detectors, last, readings = self.timeline.detectors_of(index), self.checks.last(index), []
        detectors = detectors[self.timeline.kept[detectors]]
        nothing = sparse.csr_matrix((self.timeline.faults.observables.shape[1], self._code.n), dtype=np.uint8)
        for owner in np.unique(self._owners[detectors]):
            own = detectors[self._owners[detectors] == owner]
            basis, first = list(self._measured)[int(self._is_second[own[0]])], int(self.checks.of[own[0]])
            if not np.array_equal(self._places[own], np.arange(self._measured[basis].shape[0])):
                raise InputError(f"Round {index} does not list all of a block's {basis} checks in order.")
            checks = slice(first, first + len(own))
            readings.append(Reading(basis, checks, bool(last[checks].all()), nothing))
        return readings

    def _solved(self, readings: list[Reading], faults: Faults, index: int) -> list[Reading]:
        """The unknowns are the observables that an error on each qubit flips. A stabiliser flips none."""
        if not readings:
            return readings
        n, (qubits, flips) = self._code.n, self._single_errors(readings, faults)
        stabilisers = sparse.block_diag([self._code.checks(other_basis(one.basis)) for one in readings], "csr")
        equations, solved = stack_rows([qubits, sparse.csr_array(stabilisers)]), list(readings)
        flips.resize((equations.shape[0], flips.shape[1]))
        places = equations.data, equations.indices // n, equations.indptr
        of_equations, of_readings = connected_parts(sparse.csr_array(places, (equations.shape[0], len(readings))))
        for part in np.unique(of_readings):
            members, rows = np.flatnonzero(of_readings == part), np.flatnonzero(of_equations == part)
            unknowns = (n * members[:, None] + np.arange(n)).ravel()
            reduced, pivots = gf2.row_reduce(sparse.hstack([equations[rows][:, unknowns], flips[rows]]))
            if pivots.max(initial=0) >= len(unknowns):
                raise InputError(f"In round {index}, its observables are not logical operators of the code.")
            values, is_known = np.zeros((len(unknowns), flips.shape[1]), np.uint8), np.zeros(len(unknowns), bool)
            values[pivots], is_known[pivots] = gf2.columns_of(reduced, len(unknowns) + np.arange(flips.shape[1])), True
            for place, own, known in zip(members, np.split(values, len(members)), is_known.reshape(-1, n), strict=True):
                if not (known.all() or readings[place].is_last) and len(self.timeline.faults):
                    raise InputError(
                        f"No fault of round {index} is an error on one qubit, so nothing shows what a correction does "
                        "to the observables. Give the gates or the idle qubits some noise."
                    )
                solved[place] = readings[place]._replace(observables=sparse.csr_matrix(own.T))
        return solved

    def _single_errors(self, readings: list[Reading], faults: Faults) -> tuple[sparse.csr_array, sparse.csr_array]:
        """The qubits and observables of the faults that look like an error on at most one qubit of each reading."""
        faults = faults.merged()
        _, alike, counts = np.unique(fingerprints(faults.detectors), return_inverse=True, return_counts=True)
        # Misreadings of a first round can look like an error on a qubit, and would flip other observables.
        is_fit, parts = (counts[alike] == 1) & (np.diff(faults.detectors.indptr) > 0), []
        for reading in readings:
            seen = fingerprints(faults.detectors[:, reading.checks])
            qubits = places_among(seen, fingerprints(sparse.csr_array(self._measured[reading.basis].T)))
            is_fit &= (qubits >= 0) | (seen == 0)
            rows = np.flatnonzero((qubits >= 0) & (seen != 0))
            parts.append(
                sparse.csr_array((np.ones(len(rows), np.uint8), (rows, qubits[rows])), (len(seen), self._code.n))
            )
        return sparse.hstack(parts, "csr")[np.flatnonzero(is_fit)], faults.observables[np.flatnonzero(is_fit)]
