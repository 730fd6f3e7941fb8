"""Count what a program's failures are shared among: its rounds, its gates and its blocks.

A gate that no observable depends on cannot fail a shot, so counting it would flatter a rate a gate. To find those, the
observables are followed backwards from their results.
"""

import collections
from collections.abc import Iterator
from typing import NamedTuple

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.logical.program import PREPARATIONS, READOUTS

MOST_OPERATIONS = 5_000_000  # With the loops written out.


class Census(NamedTuple):
    rounds: int
    watched_rounds: int  # In which an error could reach an observable.
    gates: int  # Likewise.
    unwatched_gates: int
    longest_wait: int  # The most rounds in a row without a gate.
    observables: int
    fewest_watched_blocks: int  # In any round.
    bases: str  # Of the checks that protect the observables: "X", "Z" or "XZ".


class _Operation(NamedTuple):
    name: str
    targets: tuple[int, ...]  # Negative for earlier results.
    observable: int
    is_gate: bool


class _Loop(NamedTuple):
    passes: int
    body: list["_Operation | _Loop"]


def is_gate(instruction: stim.CircuitInstruction, targets: list[stim.GateTarget]) -> bool:
    """Paulis are done in software, and are no gates. A tag turns the identity into one, as for an automorphism."""
    if instruction.name in ("I", "X", "Y", "Z"):
        return instruction.name == "I" and bool(instruction.tag)
    return stim.gate_data(instruction.name).is_unitary and all(target.is_qubit_target for target in targets)


def census_of(program: stim.Circuit) -> Census:
    """For a program that `read_program` accepts."""
    operations = _operations(program)
    if _size(operations) > MOST_OPERATIONS:
        raise InputError(f"Written out, the program has over {MOST_OPERATIONS:,} operations. Repeat it less often.")
    watch, observables = _Watch(), set()
    counts: collections.Counter[str] = collections.Counter()
    wait, longest_wait, fewest = 0, 0, program.num_qubits
    for operation in _backwards(operations):
        if operation.name == "TICK":
            blocks, wait = watch.num_blocks(), wait + 1
            counts["watched rounds"] += blocks > 0
            longest_wait, fewest = max(longest_wait, wait), min(fewest, blocks)
        elif operation.is_gate and any(map(watch.covers, operation.targets)):
            counts["gates"], wait = counts["gates"] + 1, 0
        elif operation.is_gate:
            counts["unwatched gates"] += 1
        elif operation.name == "OBSERVABLE_INCLUDE":
            observables.add(operation.observable)
        watch.undo(operation)
    gates, bases = (counts["gates"], counts["unwatched gates"]), "".join(sorted(watch.bases))
    return Census(program.num_ticks, counts["watched rounds"], *gates, longest_wait, len(observables), fewest, bases)


class _Watch:
    """The observables that hold each block's logical X and Z, and each earlier result, as the bits of an integer."""

    def __init__(self) -> None:
        self._held: dict[str, dict[int, int]] = {basis: collections.defaultdict(int) for basis in "XZ"}
        self._results: dict[int, int] = collections.defaultdict(int)
        self._now = 0  # The results are numbered back from the program's end.
        self.bases: set[str] = set()

    def covers(self, block: int) -> bool:
        return bool(self._held["X"][block] or self._held["Z"][block])

    def num_blocks(self) -> int:
        return len({block for held in self._held.values() for block, bits in held.items() if bits})

    def undo(self, operation: _Operation) -> None:
        name, targets, x, z = operation.name, operation.targets, self._held["X"], self._held["Z"]
        if name == "OBSERVABLE_INCLUDE":
            self._results[self._now + targets[0]] ^= 1 << operation.observable
        elif name in READOUTS:
            self._now -= 1
            self._held[READOUTS[name]][targets[0]] = bits = self._results.pop(self._now, 0)
            self.bases.update(READOUTS[name] if bits else "")
        elif name in PREPARATIONS:
            x[targets[0]] = z[targets[0]] = 0
        elif name in ("CX", "CZ") and min(targets) < 0:
            self._results[self._now + min(targets)] ^= (z if name == "CX" else x)[max(targets)]
        elif name == "CX":
            x[targets[1]] ^= x[targets[0]]
            z[targets[0]] ^= z[targets[1]]
        elif name == "H" and self.covers(block := targets[0]):
            x[block], z[block], self.bases = z[block], x[block], {"X", "Z"}


def _operations(circuit: stim.Circuit) -> list[_Operation | _Loop]:
    found: list[_Operation | _Loop] = []
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            found.append(_Loop(item.repeat_count, _operations(item.body_copy())))
        elif item.name == "TICK":
            found.append(_Operation("TICK", (), 0, False))
        elif item.name == "OBSERVABLE_INCLUDE":
            observable = int(item.gate_args_copy()[0])
            found += [_Operation(item.name, (target.value,), observable, False) for target in item.targets_copy()]
        else:
            groups = item.target_groups()
            found += [
                _Operation(item.name, tuple(one.value for one in ones), 0, is_gate(item, ones)) for ones in groups
            ]
    return found


def _size(operations: list[_Operation | _Loop]) -> int:
    return sum(item.passes * max(_size(item.body), 1) if isinstance(item, _Loop) else 1 for item in operations)


def _backwards(operations: list[_Operation | _Loop]) -> Iterator[_Operation]:
    for item in reversed(operations):
        if isinstance(item, _Loop):
            for _ in range(item.passes):
                yield from _backwards(item.body)
        else:
            yield item
