"""Plan the paper's decoder over a program: each block is corrected alone, and its syndrome follows the gates."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.hashes import digest
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.basics.row_sums import as_sums
from qtanner_sinter.decoders.paper.local_tables import Algorithm, Effects
from qtanner_sinter.decoders.plan import Correction, Progress, Round, RoundMaker
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.readings import Reading, Readings

Lists = tuple[np.ndarray, np.ndarray]
# From the checks, the observables, what the last faults leave in the state, and the slots of those checks.
MakeReadout = Callable[[sparse.csr_matrix, sparse.csr_matrix, Faults, np.ndarray], Correction]


class Sector:
    """The algorithm for one basis. `sums` gives each of its checks as a sum of the `measured` ones."""

    def __init__(self, algorithm: Algorithm, measured: sparse.csr_matrix, sums: sparse.csr_matrix) -> None:
        self.algorithm, self.measured, self.checks = algorithm, measured, gf2.product(sums, measured)
        self.inward = _lists(sums.T)
        self.outward = as_sums(sparse.identity(sums.shape[1], np.uint8, "csr"), sums).T


class _Block(NamedTuple):
    sector: Sector
    first_slot: int
    effects: Effects
    is_last: bool
    heirs: Lists  # The next round's slots, for each of the algorithm's checks.


@dataclasses.dataclass(eq=False)
class _Correction:
    blocks: list[_Block]
    iterations: tuple[int, int]
    readout: Correction | None
    width: int
    lookback: int = 0

    def __call__(self, progress: Progress) -> None:
        if self.readout:
            self.readout(progress)
        state, progress.state = progress.state, np.zeros_like(progress.state)
        for sector, first_slot, effects, is_last, heirs in self.blocks:
            own = np.zeros((len(state), sector.checks.shape[0]), np.uint8)
            _add_to_listed(state, first_slot, *sector.inward, own)
            cleared = sector.algorithm.correct(effects, self.iterations[is_last], own, progress.frame)
            if is_last:
                progress.converged &= cleared
            else:
                _add_to_listed(own, 0, *heirs, progress.state)


def program_rounds(
    readings: Readings, sectors: dict[str, Sector], iterations: tuple[int, int], make_readout: MakeReadout | None
) -> list[tuple[Round, int]]:
    timeline, checks = readings.timeline, readings.checks
    make_round, rounds = RoundMaker(timeline), []
    made: dict[tuple[object, ...], _Correction] = {}
    for index, present in enumerate(readings):
        last = [one for one in present if one.is_last and make_readout]
        heirs, blocks = checks.heirs(index), []
        for basis, slots, is_last, observables in (one for one in present if not (one.is_last and make_readout)):
            sector = sectors[basis]
            effects, onward = sector.algorithm.effects_of(sector.checks, observables), sector.outward @ heirs[slots]
            blocks.append(_Block(sector, slots.start, effects, is_last, _lists(onward)))
        readout = make_readout(*_readout_problem(readings, sectors, last, index)) if last and make_readout else None
        key = id(readout), digest(*_lists(heirs)), *map(_key, present)
        correction = made.setdefault(key, _Correction(blocks, iterations, readout, checks.count))
        rounds.append(make_round(index, checks.of[timeline.detectors_of(index)], correction))
    return rounds


def _key(reading: Reading) -> tuple[object, ...]:
    return reading.basis, reading.checks.start, digest(*_lists(reading.observables))


def _readout_problem(
    readings: Readings, sectors: dict[str, Sector], last: list[Reading], index: int
) -> tuple[sparse.csr_matrix, sparse.csr_matrix, Faults, np.ndarray]:
    timeline, checks = readings.timeline, readings.checks
    recent = timeline.faults.take(timeline.starting_in(index - 1, index + 1))
    recent = checks.unseen_by_readouts(recent, index)
    return (
        sparse.block_diag([sectors[one.basis].measured for one in last], "csr", np.uint8),
        sparse.hstack([one.observables for one in last], "csr"),
        dataclasses.replace(recent, detectors=checks.syndromes(recent, index)),
        np.r_[tuple(one.checks for one in last)],
    )


def _lists(matrix: sparse.spmatrix) -> Lists:
    """Of each row's odd entries."""
    rows = gf2.product(matrix, sparse.identity(matrix.shape[1], np.uint8)).sorted_indices()
    return rows.indptr.astype(np.uint32), rows.indices.astype(np.uint32)


@kernel
def _add_to_listed(source: np.ndarray, first: int, starts: np.ndarray, listed: np.ndarray, result: np.ndarray) -> None:
    """Each byte of `source` from `first` on is added to those of `result` that its list names."""
    for shot in range(len(source)):
        bits, any_set = source[shot, first : first + len(starts) - 1], np.uint8(0)
        for place in range(len(bits)):
            any_set = np.uint8(any_set | bits[place])
        for place in range(len(bits) if any_set else 0):
            if bits[place]:
                for entry in range(starts[place], starts[place + 1]):
                    result[shot, listed[entry]] ^= 1
