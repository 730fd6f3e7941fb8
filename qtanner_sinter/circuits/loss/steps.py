"""Turn a circuit's instructions into the steps that `frames.py` runs."""

from collections.abc import Sequence

import numpy as np

from qtanner_sinter.circuits.loss import frames
from qtanner_sinter.circuits.loss.instructions import (
    CHANNELS,
    HERALDED,
    MEASUREMENTS,
    PAULIS,
    RESETS,
    Body,
    Instruction,
    Repeat,
    offset_of,
)
from qtanner_sinter.circuits.loss.tags import ENVELOPE, FOUND

_NUMBERS = {"I": 0, "X": 1, "Y": 3, "Z": 2}
_PAIRS = [first + 4 * second for first in _NUMBERS.values() for second in _NUMBERS.values()]
_PLAIN = {"H": frames.HADAMARD, "CX": frames.CX, "CZ": frames.CZ, "SWAP": frames.SWAP}


def steps_of(body: Body, num_qubits: int, *, noisy: bool) -> frames.Steps:
    writer = _Writer(noisy)
    writer.add(frames.RESET, range(num_qubits))
    writer.write(body)
    return frames.Steps(
        np.array(writer.rows, np.int64),
        np.array(writer.targets, np.int32),
        np.array(writer.chances),
        np.array(list(writer.outcomes)).reshape(-1, 16),
    )


class _Writer:
    def __init__(self, noisy: bool) -> None:
        self._noisy = noisy
        self.rows: list[tuple[int, int, int, int]] = []
        self.targets: list[int] = []
        self.chances: list[float] = []
        self.outcomes: dict[tuple[float, ...], int] = {}

    def add(self, kind: int, targets: Sequence[int] = (), number: int = 0, chance: float = 0.0) -> None:
        self.rows.append((kind, len(self.targets), len(self.targets) + len(targets), number))
        self.targets += targets
        self.chances.append(chance)

    def write(self, body: Body) -> None:
        for item in body:
            if isinstance(item, Repeat):
                start = len(self.rows)
                self.add(frames.LOOP, number=item.passes)
                self.write(item.body)
                self.add(frames.END, number=start)
            else:
                self._instruction(item)

    def _instruction(self, one: Instruction) -> None:
        if one.name == "DETECTOR":
            self.add(frames.DETECT, list(map(offset_of, one.targets)))
        elif one.name == "OBSERVABLE_INCLUDE":
            self.add(frames.OBSERVE, list(map(offset_of, one.targets)), int(one.arguments[0]))
        elif one.is_feedback:  # As in Stim, sweep bits are 0.
            pairs = zip(map(offset_of, one.targets[::2]), one.targets[1::2], strict=True)
            targets = [part for offset, qubit in pairs if offset and qubit.isdigit() for part in (offset, int(qubit))]
            self.add(frames.FEEDBACK, targets, frames.X if one.name == "CX" else frames.Z)
        elif one.name in _PLAIN:
            self.add(_PLAIN[one.name], one.qubits)
        elif one.name in PAULIS:
            self.add(frames.PAULI, one.qubits, _NUMBERS[one.name])
        elif one.name in MEASUREMENTS or one.name in RESETS:
            self._collapse(one)
        elif one.is_check:
            self.add(frames.REPLACE, one.qubits)
        elif one.is_loss:
            self._noise(frames.LOSE, one.qubits, {0: one.arguments[0]})
        elif one.name == "MPAD":
            self.add(frames.RECORD, one.qubits)
            self._noise(frames.HERALDED_NOISE, one.qubits, {0: sum(one.arguments)})
        elif one.name in HERALDED and one.head.endswith(f"[{FOUND}]"):
            self.add(frames.RECORD_LOSS, one.qubits)
        elif one.name in HERALDED:
            self.add(frames.RECORD, [int(target.startswith("!")) for target in one.targets])
            if not one.head.endswith(f"[{ENVELOPE}]"):  # That only stands in for the loss, in the DEM.
                self._noise(frames.HERALDED_NOISE, one.qubits, _chances(one))
        elif one.name in CHANNELS:
            self._noise(frames.PAIR_NOISE if one.name.endswith("2") else frames.NOISE, one.qubits, _chances(one))

    def _collapse(self, one: Instruction) -> None:
        qubits = one.qubits
        turned = qubits if one.name.endswith("X") else []
        self.add(frames.HADAMARD, turned)
        if one.name in MEASUREMENTS:
            inverted = [int(target[1:]) for target in one.targets if target.startswith("!")]
            self.add(frames.REPLACE, qubits)
            self.add(frames.PAULI, inverted, _NUMBERS["X"])
            self.add(frames.MEASURE, qubits)
            self.add(frames.PAULI, inverted, _NUMBERS["X"])
            self._noise(frames.HERALDED_NOISE, qubits, {0: sum(one.arguments)})
        if one.name in RESETS:
            self.add(frames.RESET, qubits)
        self.add(frames.HADAMARD, turned)

    def _noise(self, kind: int, qubits: list[int], chances: dict[int, float]) -> None:
        totals = np.cumsum([chances.get(pauli, 0.0) for pauli in range(16)])
        if self._noisy and totals[-1] > 0:
            channel = self.outcomes.setdefault(tuple(totals / totals[-1]), len(self.outcomes))
            self.add(kind, qubits, channel, totals[-1])


def _chances(channel: Instruction) -> dict[int, float]:
    """Of each Pauli, by its number."""
    name, values = channel.name, channel.arguments
    if name.endswith("_ERROR"):
        return {_NUMBERS[name[0]]: values[0]}
    paulis = (_PAIRS if name.endswith("2") else list(_NUMBERS.values()))[name not in HERALDED :]
    return dict(zip(paulis, values if "CHANNEL" in name else [values[0] / len(paulis)] * len(paulis), strict=True))
