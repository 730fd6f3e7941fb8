"""Write a program's lines as operations on physical qubits."""

import itertools
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.circuits.builder import (
    RESETS,
    Detectors,
    ExactLoop,
    Item,
    Observables,
    Parities,
    Paulis,
    added,
    measured,
    next_round,
    records_of,
)
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.ir import MOVE, RELABEL, ROUND_END, TICK, Operation, Step, apart
from qtanner_sinter.circuits.logical.check_values import PartlyRandomError
from qtanner_sinter.circuits.logical.detectors import ProgramDetectors
from qtanner_sinter.circuits.logical.permutations import as_swaps, gate_of
from qtanner_sinter.circuits.logical.program import (
    PREPARATIONS,
    READOUTS,
    Line,
    Program,
    Repeat,
    lookback_of,
    permutes,
)
from qtanner_sinter.circuits.logical.side_by_side import side_by_side
from qtanner_sinter.circuits.logical.surgery.product import Product, by_block, conjugate_of, support_of
from qtanner_sinter.circuits.logical.surgery.rounds import MergedRounds
from qtanner_sinter.codes.code import supports

_AT_ONCE = (PREPARATIONS, READOUTS, ["CX"], ["H"], ["I"])
MOST_QUBIT_ROUNDS = 20_000_000  # That are written out. A loop that settles counts for a few passes.


class Surgeries(NamedTuple):
    """For a program on logical qubits, each of whose results is one bit."""

    of: Mapping[Product, MergedRounds]
    rounds: int


class Writer:
    """Each step that prepares or measures has a serial number, which names its measurements.

    Without a `lookback`, which is how far back the program uses its results, loops are written out.
    """

    def __init__(
        self, extractions: list[Extraction], bases: list[str], lookback: int | None, surgeries: Surgeries | None = None
    ) -> None:
        self._blocks, self._code, self._lookback = extractions, extractions[0].code, lookback
        self.detectors = ProgramDetectors(extractions[0], bases, has_surgery=bool(surgeries and surgeries.of))
        self._values, self._surgeries = self.detectors.values, surgeries
        self._merged: MergedRounds | None = None
        self._live: set[int] = set()
        self._results: list[tuple[int, Line]] = []  # The serial of each, and its line without a number.
        self._read_at: dict[int, int] = {}  # The serial of each block's readout.
        self._serial = self._written = 0

    def items(self, program: Program) -> Iterator[Item]:
        for group in _steps(program):
            if isinstance(group, Repeat):
                yield from self._loop(group)
                continue
            self._written += len(self._live) * self._code.n
            if self._written > MOST_QUBIT_ROUNDS:
                raise group[0].refusal(
                    f"written out, the program has over {MOST_QUBIT_ROUNDS:,} qubits × rounds. Use REPEAT."
                )
            try:
                yield from self._step(group)
            except PartlyRandomError:
                raise group[0].refusal(
                    "a block was added to a permuted copy of itself while its checks were still random, so only some "
                    "of them are determined here. Put a TICK before the permutation."
                ) from None

    def _loop(self, loop: Repeat) -> Iterator[Item]:
        """Passes are written out until one starts as the one before did, and that stands for all but the last few."""
        if self._lookback is None:
            yield from (item for _ in range(loop.passes) for item in self.items(loop.body))
            return
        lookback, left, before = lookback_of(loop.body), loop.passes, None
        while left:
            serial, results = self._serial, len(self._results)
            yield from self.items(loop.body)
            left, recent = left - 1, self._results[len(self._results) - lookback :]
            made = [*(term.serial for term in self._values.terms()), *(result[0] for result in recent)]
            ages = [self._serial - one for one in made]
            state = self.detectors.as_seen_from(self._serial), ages, [result[1:] for result in recent]
            # What follows the loop must find the results that it uses written out.
            last = -(-self._lookback // (len(self._results) - results)) if len(self._results) > results else 0
            if state == before and left > last + 1 and max(ages, default=0) < max(self._serial - serial, 1):
                yield ExactLoop(left - last, list(self.items(loop.body)))
                left = last
            before = state

    def _step(self, lines: list[Line]) -> Iterator[Item]:
        gate, targets, observable = lines[0][1:4]
        if gate == "TICK":
            yield from self._round()
        elif gate == "OBSERVABLE_INCLUDE":
            first = observable * (1 if self._surgeries else self._code.k)
            yield Observables(added(*(self._result(target) for target in targets)), first)
        elif gate == "MPP":
            yield from self._surgery(lines[0])
        elif gate == "READ":
            self._results.append((self._serial, lines[0]._replace(number=0)))
        elif gate == "PAULI":
            yield from self._product(lines[0].product, *targets)
        elif gate in PREPARATIONS:
            yield from self._prepare({line.targets[0]: PREPARATIONS[line.gate] for line in lines})
        elif gate in READOUTS:
            yield from self._read({line.targets[0]: READOUTS[line.gate] for line in lines})
            self._results += [(self._serial, line._replace(number=0)) for line in lines if line.has_result]
        elif gate == "CX" and targets[0] >= 0:
            for line in lines:
                self._values.cx(*line.targets)
            pairs = [np.column_stack([self._blocks[block].data for block in line.targets]) for line in lines]
            yield from (Step([Operation("CX", np.vstack(pairs))]), TICK)
        elif permutes(lines):
            yield from self._permute(lines)
        else:
            yield from self._paulis(lines[0])

    def _prepare(self, bases: dict[int, str]) -> Iterator[Item]:
        self._serial, self._live = self._serial + 1, self._live | set(bases)
        for block, basis in bases.items():
            self._values.prepare(block, basis, self._serial)
        yield from (Step([Operation(RESETS[basis], self._blocks[block].data) for block, basis in bases.items()]), TICK)

    def _read(self, bases: dict[int, str]) -> Iterator[Item]:
        self._serial += 1
        operations: list[Operation] = [
            measured(basis, self._blocks[block].data, self._serial) for block, basis in bases.items()
        ]
        yield Step(operations, is_readout=True)
        for block, basis in bases.items():
            records = self._readout(self._serial, block, self.detectors.checks[basis])
            yield from self.detectors.read_out(block, basis, records, self._serial)
            self._live.remove(block)
            self._read_at[block] = self._serial
        yield TICK

    def _round(self, *, is_first: bool = False, is_last: bool = False) -> Iterator[Item]:
        """In a surgery, it may be the first or the last of the merged code's."""
        if not self._live:
            return
        at = self._serial = self._serial + 1
        live, merged, ends = sorted(self._live), self._merged, {"is_first": is_first, "is_last": is_last}
        joined = merged.blocks if merged else []

        def read(block: int, basis: str) -> Parities:
            return (
                merged.readings(block, basis, at)
                if merged and block in joined
                else self._blocks[block].before(basis, at)
            )

        rounds = [self._blocks[block].round(at, []) for block in live if block not in joined]
        yield from side_by_side(rounds + ([merged.round(at, **ends)] if merged else []))
        yield from self.detectors.round(live, joined, read, at)
        if merged:  # The added checks count as one more block.
            yield Detectors(merged.added_detectors(at, self.detectors.bases, **ends), (len(self._blocks),))
        if merged and is_last:
            yield from merged.corrections(at)
            for block, basis in itertools.product(joined, "XZ"):
                self.detectors.change(block, basis, at, merged.change_at_split(block, basis, at))
        yield from (next_round((0,)), ROUND_END)

    def _surgery(self, line: Line) -> Iterator[Item]:
        assert self._surgeries
        merged, rounds = self._surgeries.of[line.product], self._surgeries.rounds
        flip = list(self._product(conjugate_of(line.product))) * merged.merged.is_negative
        self._merged = merged
        yield from (*flip, *self._round(is_first=True, is_last=rounds == 1))
        first = self._serial
        if rounds > 1:
            yield from self._loop(Repeat(rounds - 2, [Line(line.number, "TICK", ())]))
            yield from self._round(is_last=True)
        self._merged = None
        self._results.append((first, line._replace(number=0)))
        yield from flip

    def _product(self, product: Product, *control: int) -> Iterator[Paulis]:
        """In software, on the blocks that are live. It may depend on an earlier result."""
        parts = {block: part for block, part in by_block(product, self._code.k).items() if block in self._live}
        for basis in "XZ" if parts else ():
            qubits = np.concatenate([self._qubits(block, part, basis) for block, part in parts.items()])
            records = self._result(control[0])[0] if control else []
            yield Paulis(basis, np.tile(qubits, len(records) or 1), [one for one in records for _ in qubits])

    def _qubits(self, block: int, part: Product, basis: str) -> np.ndarray:
        return self._blocks[block].data[support_of(self._code, part, basis)]

    def _permute(self, lines: list[Line]) -> Iterator[Item]:
        turned, moved = [], []
        for line in lines:
            gate, data = gate_of(line, self._code), self._blocks[line.targets[0]].data
            self._values.permute(line.targets[0], gate.permutation, swaps_bases=gate.is_duality)
            if len(pairs := as_swaps(gate.permutation)):
                yield from apart(Operation("SWAP", data[pairs], tag=RELABEL))
            turned += [data] * gate.is_duality
            moved += [data[gate.permutation != np.arange(len(data))]] * line.moves
        for operation, qubits in (Operation("I", tag=MOVE), moved), (Operation("H"), turned):
            if any(map(len, qubits)):
                yield from (Step([operation.on(np.concatenate(qubits))]), TICK)

    def _paulis(self, line: Line) -> Iterator[Item]:
        """On each logical qubit, or on those whose earlier result was 1."""
        data = self._blocks[line.targets[-1]].data
        for basis in "XZ" if line.gate == "Y" else line.gate[-1]:
            rows = supports(self._code.logicals(basis))
            if len(line.targets) == 1:
                yield Paulis(basis, data[np.bincount(np.concatenate(rows), minlength=len(data)) % 2 == 1])
                continue
            pairs = [
                pair
                for records, row in zip(self._result(line.targets[0]), rows, strict=True)
                for pair in itertools.product(records, row)
            ]
            yield Paulis(basis, data[[qubit for _, qubit in pairs]], [record for record, _ in pairs])

    def _result(self, target: int) -> Parities:
        serial, line = self._results[target]
        if line.gate in READOUTS:
            return self._readout(serial, line.targets[0], self._code.logicals(READOUTS[line.gate]))
        if line.gate == "MPP" and self._surgeries:
            return [self._surgeries.of[line.product].result(serial)]
        parts = by_block(line.product, self._code.k).items()
        read = ((self._read_at[block], self._qubits(block, part, part[0][1])) for block, part in parts)
        return [[(serial, qubit) for serial, qubits in read for qubit in qubits.tolist()]]

    def _readout(self, serial: int, block: int, operators: sparse.csr_matrix) -> Parities:
        return records_of(serial, (self._blocks[block].data[row].tolist() for row in supports(operators)))


def _steps(program: Program) -> Iterator[list[Line] | Repeat]:
    """Preparations, readouts, CXs, Hs or automorphisms that follow each other on different blocks happen at once."""
    group: list[Line] = []
    for item in program:
        if group and not (isinstance(item, Line) and _joins(item, group)):
            yield group
            group = []
        if isinstance(item, Repeat):
            yield item
        else:
            group.append(item)
    yield from [group] if group else ()


def _joins(line: Line, group: list[Line]) -> bool:
    kinds = [{one.gate for one in (line, *group)} <= set(gates) for gates in _AT_ONCE]
    blocks = [target for one in (line, *group) for target in one.targets]
    return any(kinds) and min(blocks) >= 0 and len(set(blocks)) == len(blocks)
