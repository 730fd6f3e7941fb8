"""Write a program's lines as operations on physical qubits."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.circuits.builder import (
    RESETS,
    ExactLoop,
    Item,
    Measurement,
    Observables,
    Parities,
    Paulis,
    added,
    measured,
    next_round,
    records_of,
)
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.ir import MOVE, RELABEL, ROUND_END, TICK, Operation, RoundStart, Step, apart
from qtanner_sinter.circuits.logical.check_values import PartlyRandomError
from qtanner_sinter.circuits.logical.detectors import ProgramDetectors
from qtanner_sinter.circuits.logical.permutations import as_swaps, gate_of
from qtanner_sinter.circuits.logical.program import (
    PREPARATIONS,
    READOUTS,
    Line,
    Program,
    Repeat,
    lines_of,
    permutes,
)
from qtanner_sinter.codes.code import supports

_AT_ONCE = (PREPARATIONS, READOUTS, ["CX"], ["H"], ["I"])
MOST_QUBIT_ROUNDS = 20_000_000  # That are written out. A loop that settles counts for a few passes.


class Writer:
    """Each step that prepares or measures has a serial number, which names its measurements.

    Without a `lookback`, which is how far back the program uses its results, loops are written out.
    """

    def __init__(self, extractions: list[Extraction], bases: list[str], lookback: int | None) -> None:
        self._blocks, self._code, self._lookback = extractions, extractions[0].code, lookback
        self.detectors = ProgramDetectors(extractions[0], bases)
        self._values = self.detectors.values
        self._live: set[int] = set()
        self._results: list[tuple[int, int, str]] = []  # The serial, block and basis of each.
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
            yield Observables(added(*(self._result(target) for target in targets)), observable * self._code.k)
        elif gate in PREPARATIONS:
            yield from self._prepare({line.targets[0]: PREPARATIONS[line.gate] for line in lines})
        elif gate in READOUTS:
            yield from self._read({line.targets[0]: READOUTS[line.gate] for line in lines})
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
            self._results.append((self._serial, block, basis))
        yield TICK

    def _round(self) -> Iterator[Item]:
        self._serial, live = self._serial + 1, sorted(self._live)
        yield from map(
            _side_by_side, zip(*(self._blocks[block].round(self._serial, []) for block in live), strict=True)
        )
        yield from self.detectors.round({block: self._blocks[block] for block in live}, self._serial)
        yield from (next_round((0,)), ROUND_END)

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
        serial, block, basis = self._results[target]
        return self._readout(serial, block, self._code.logicals(basis))

    def _readout(self, serial: int, block: int, operators: sparse.csr_matrix) -> Parities:
        return records_of(serial, (self._blocks[block].data[row].tolist() for row in supports(operators)))


def lookback_of(program: Program) -> int:
    return -min([0, *(target for line in lines_of(program) for target in line.targets)])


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


def _side_by_side(items: tuple[Item, ...]) -> Item:
    """The same item of every block's round, as one."""
    first: Any = items[0]
    if isinstance(first, Operation):
        return first
    parts: list[Any] = list(zip(*items, strict=True))  # type: ignore[misc]
    if isinstance(first, Step):
        return Step(list(map(_joined, zip(*parts[0], strict=True))))
    if isinstance(first, Paulis):
        return Paulis(first.basis, np.concatenate(parts[1]), list(itertools.chain(*parts[2])))
    return RoundStart(np.concatenate(parts[0]))


def _joined(operations: tuple[Any, ...]) -> Operation:
    whole = operations[0].on(np.concatenate([one.qubits for one in operations]))
    return (
        whole.but(names=[name for one in operations for name in one.names]) if isinstance(whole, Measurement) else whole
    )
