"""A circuit as a list of items, in which measurements have names. Passes add noise, and `written` makes it Stim's.

A *record* is a measurement's name with its qubit, so no item needs to know how many measurements lie between.
"""

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
import stim

Record: TypeAlias = tuple[Hashable, int]
Parities: TypeAlias = Sequence[Sequence[Record]]
RESETS, MEASUREMENTS = {"Z": "R", "X": "RX"}, {"Z": "M", "X": "MX"}
MOVE = "I[move]"  # The qubits are carried to other places.
LOSS_CHECK = "I[loss-check]"  # Any of the qubits that are lost are found.
RELABEL = "SWAP[relabel]"  # A `Relabelling`, as against a gate.
NOISELESS = "[noiseless]"  # The tag of anything else that is perfect and takes no time.


class Block(NamedTuple):
    """The qubits of one copy of a code: its data, then any ancillas."""

    number: int
    qubits: np.ndarray


class Operation(NamedTuple):
    """`qubits` has a row for each pair of a two-qubit gate.

    `names` has one name for each qubit that is measured. For a gate it may give each pair's round and number.
    On its own, outside a step, an operation has no noise and takes no time.
    """

    gate: str
    qubits: np.ndarray
    names: Sequence[Hashable] = ()
    text: str = ""  # Stim's targets, where they say more than the qubits: products, or inverted results.


class Step(NamedTuple):
    """Operations that happen at once. The `live` qubits that they leave alone are idle."""

    operations: list[Operation]
    live: np.ndarray
    is_readout: bool = False


class RoundStart(NamedTuple):
    """Where the noise goes if the gates are perfect."""

    data: np.ndarray


class RoundEnd(NamedTuple):
    """Where a round of a circuit that was read ends, with the qubits that are live there."""

    live: np.ndarray


class Detectors(NamedTuple):
    """Detector i has the coordinates (*`prefix`, `first` + i, 0), and the loop's shifts make the last one its round."""

    parities: Parities
    prefix: tuple[int, ...] = ()
    first: int = 0
    tags: Sequence[str] = ()  # Of the first few.


class Heralds(NamedTuple):
    """Where the detectors of a round's heralds go, if the noise has any."""

    round: int
    prefix: tuple[int, ...]
    first: int


class Observables(NamedTuple):
    parities: Parities
    first: int = 0


class Paulis(NamedTuple):
    """X or Z on some qubits, in software, so they take no time and have no noise. Each may depend on a record."""

    basis: str
    qubits: np.ndarray
    controls: Sequence[Record | str] = ()  # Or Stim's own targets.


class Relabelling(NamedTuple):
    """Pairs of qubits that trade places, in order. It is done in software, like `Paulis`."""

    pairs: np.ndarray


class Loop(NamedTuple):
    """Its measurements' names stand for those of its last pass. Each pass must find earlier ones equally far back."""

    passes: int
    items: list["Item"]
    is_exact: bool = False  # Whether names from before it keep their own measurements, and do not move on with it.


# Or a line of Stim.
Item: TypeAlias = (
    Step | Operation | RoundStart | RoundEnd | Detectors | Heralds | Observables | Paulis | Relabelling | Loop | str
)
TICK = "TICK"


def blocks_of(*sizes: int) -> list[Block]:
    return list(map(Block, range(len(sizes)), np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])))


def measured(basis: str, qubits: np.ndarray, name: Hashable) -> Operation:
    return Operation(MEASUREMENTS[basis], qubits, [name] * len(qubits))


def records_of(name: Hashable, rows: Iterable[Iterable[int]]) -> list[list[Record]]:
    return [[(name, qubit) for qubit in row] for row in rows]


def added(*parities: Parities) -> list[list[Record]]:
    """Row by row."""
    return [[record for part in parts for record in part] for parts in zip(*parities, strict=True)]


def every_item(items: Iterable[Item]) -> Iterator[Item]:
    """With each loop's body, once, in place of the loop."""
    for item in items:
        yield from every_item(item.items) if isinstance(item, Loop) else [item]


def written(items: Iterable[Item], *, tags_software: bool = False) -> stim.Circuit:
    """With `tags_software`, a reader can tell `Paulis` and a `Relabelling` from gates."""
    return stim.Circuit("\n".join(_Writer(tags_software).lines(items)))


class _Writer:
    def __init__(self, tags_software: bool) -> None:
        self._tags_software = tags_software
        self._places: dict[Record, int] = {}
        self._count = 0

    def lines(self, items: Iterable[Item]) -> Iterator[str]:
        for item in items:
            match item:
                case str():
                    yield item
                case Step():
                    yield from (self._operation(one) for one in item.operations if one.qubits.size)
                case Operation() if item.qubits.size:
                    yield self._operation(item)
                case Paulis() if len(item.qubits):
                    controls = [self._targets([record]) + " " for record in item.controls] or [""] * len(item.qubits)
                    targets = (
                        f"{control}{qubit}" for control, qubit in zip(controls, item.qubits.tolist(), strict=True)
                    )
                    gate = f"C{item.basis}" if item.controls else item.basis + NOISELESS * self._tags_software
                    yield f"{gate} {' '.join(targets)}"
                case Relabelling() if len(item.pairs):
                    yield self._operation(Operation(RELABEL if self._tags_software else "SWAP", item.pairs))
                case Loop():
                    start = self._count
                    yield from (f"REPEAT {item.passes} {{", *self.lines(item.items), "}")
                    if item.is_exact:
                        self._skip(start, (item.passes - 1) * (self._count - start))
                case Detectors():
                    prefix = "".join(f"{value}, " for value in item.prefix)
                    tags = [tag and f"[{tag}]" for tag in item.tags]
                    for index, parity in enumerate(item.parities):
                        tag = tags[index] if index < len(tags) else ""
                        yield f"DETECTOR{tag}({prefix}{item.first + index}, 0) {self._targets(parity)}"
                case Observables():
                    for index, parity in enumerate(item.parities, item.first):
                        if parity:
                            yield f"OBSERVABLE_INCLUDE({index}) {self._targets(parity)}"

    def _skip(self, start: int, count: int) -> None:
        """So many more measurements came before the one at `start`."""
        self._places |= {record: place + count for record, place in self._places.items() if place >= start}
        self._count += count

    def _operation(self, operation: Operation) -> str:
        qubits = operation.qubits.ravel().tolist()
        if operation.names and operation.qubits.ndim == 1:
            places = range(self._count, self._count + len(qubits))
            self._places.update(zip(zip(operation.names, qubits, strict=True), places, strict=True))
            self._count = places.stop
        return f"{operation.gate} {operation.text or repr(qubits)[1:-1].replace(',', '')}"

    def _targets(self, parity: Sequence[Record | str]) -> str:
        return " ".join([one if isinstance(one, str) else f"rec[{self._places[one] - self._count}]" for one in parity])
