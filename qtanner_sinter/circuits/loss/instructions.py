"""A circuit with loss, as instructions that each act on a qubit at most once."""

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.circuits.loss.tags import CHECK, LOSS

RESETS = {"R": "Z", "RX": "X", "MR": "Z", "MRX": "X"}
MEASUREMENTS = {"M": "Z", "MX": "X", "MR": "Z", "MRX": "X"}
GATES = {"CX": "ZX", "CZ": "ZZ"}  # The Pauli of each qubit that commutes with the gate.
PAULIS = ("X", "Y", "Z")
HERALDED = ("HERALDED_ERASE", "HERALDED_PAULI_CHANNEL_1")
CHANNELS = ("X_ERROR", "Y_ERROR", "Z_ERROR", "DEPOLARIZE1", "DEPOLARIZE2", "PAULI_CHANNEL_1", "PAULI_CHANNEL_2")
_NOTES = ("DETECTOR", "OBSERVABLE_INCLUDE", "SHIFT_COORDS", "QUBIT_COORDS", "TICK", "MPAD")
_IDLE = ("I", "II", "I_ERROR", "II_ERROR")
_LAYERED = {*RESETS, *MEASUREMENTS, *GATES, *PAULIS, "H", "SWAP"}
_KNOWN = {*_LAYERED, *HERALDED, *CHANNELS, *_NOTES, *_IDLE}
_PARTS = re.compile(r"(\w+(?:\[[^\]]*\])?)(?:\([^)]*\))?(.*)")


class Instruction(NamedTuple):
    name: str
    head: str  # The name with its tag, as Stim writes it.
    arguments: tuple[float, ...]
    targets: list[str]

    @property
    def is_loss(self) -> bool:
        return self.head == f"I_ERROR[{LOSS}]"

    @property
    def is_check(self) -> bool:
        return self.head == f"I[{CHECK}]"

    @property
    def is_feedback(self) -> bool:
        """Paulis that depend on bits. Each pair then has its bit first."""
        return self.name in GATES and not self.targets[0].isdigit()

    @property
    def qubits(self) -> list[int]:
        return [int(target.lstrip("!")) for target in self.targets if target[-1] != "]"]

    @property
    def num_records(self) -> int:
        return len(self.targets) * (self.name in MEASUREMENTS or self.name in HERALDED or self.name == "MPAD")

    def __str__(self) -> str:
        arguments = f"({', '.join(map(repr, self.arguments))})" if self.arguments else ""
        return " ".join([self.head + arguments, *self.targets])


class Repeat(NamedTuple):
    passes: int
    body: "Body"
    head: str


Body: TypeAlias = list[Instruction | Repeat]


def parsed(circuit: stim.Circuit) -> Body:
    refuse_huge(str(circuit), "The circuit")
    return list(_items(circuit))


def each_instruction(body: Body) -> Iterator[Instruction]:
    """Once each, however often it runs."""
    for item in body:
        yield from each_instruction(item.body) if isinstance(item, Repeat) else [item]


def offset_of(target: str) -> int:
    """Negative for a measurement's result, and 0 for any other target."""
    return int(target[4:-1]) if target.startswith("rec") else 0


def lookback_of(body: Body) -> int:
    return max((-offset_of(target) for one in each_instruction(body) for target in one.targets), default=0)


def _items(circuit: stim.Circuit) -> Iterator[Instruction | Repeat]:
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            head = str(stim.CircuitInstruction("TICK", tag=item.tag)).replace("TICK", "REPEAT", 1)
            yield Repeat(item.repeat_count, list(_items(item.body_copy())), head)
            continue
        parts = _PARTS.match(str(item))
        assert parts is not None
        one = Instruction(item.name, parts[1], tuple(item.gate_args_copy()), parts[2].split())
        _check(one)
        yield from _layers(one) if one.name in _LAYERED or one.is_check else [one]


def _check(one: Instruction) -> None:
    if one.name not in _KNOWN:
        raise InputError(
            f"A circuit with loss cannot hold {one.name}. Write it with CX, CZ, H, SWAP, Paulis, resets and "
            "measurements of single qubits in X or Z, and Pauli channels on one or two qubits."
        )
    if one.is_loss and len(one.arguments) != 1:
        raise InputError(f"{one.head} takes one probability, as in {one.head}(0.001) 0 1.")
    if one.name == "OBSERVABLE_INCLUDE" and not all(map(offset_of, one.targets)):
        raise InputError("In a circuit with loss an observable may include only measurements. Measure its Paulis.")
    if one.name == "CX" and not all(target.isdigit() for target in one.targets[1::2]):
        raise InputError("The target of a CX must be a qubit. Put the measurement or sweep bit first.")


def _layers(one: Instruction) -> Iterator[Instruction]:
    """Stim joins like instructions that follow each other, whatever qubits they share."""
    size = 2 if one.name in GATES or one.name == "SWAP" else 1
    groups = [one.targets[start : start + size] for start in range(0, len(one.targets), size)]
    groups = [sorted(group, key=str.isdigit) for group in groups]
    for _, alike in itertools.groupby(groups, key=lambda group: group[0][-1] == "]"):
        layer, busy = list[str](), set[str]()
        for group in alike:
            qubits = {target.lstrip("!") for target in group if target[-1] != "]"}
            if busy & qubits:
                yield one._replace(targets=layer)
                layer, busy = [], set()
            layer += group
            busy |= qubits
        yield one._replace(targets=layer)
