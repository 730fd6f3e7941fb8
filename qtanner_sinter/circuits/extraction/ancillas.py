"""One round of syndrome extraction in each gate set, with its noise."""

import numpy as np

from qtanner_sinter.circuits.noise.models import Channels, channel
from qtanner_sinter.circuits.schedules.layers import Layers
from qtanner_sinter.codes.code import Code


def on(head: str, qubits: np.ndarray) -> list[str]:
    return [f"{head} {' '.join(map(str, qubits.ravel().tolist()))}"] if head and qubits.size else []


class CxGates:
    """CX, with reset and measurement in either basis. Qubits are the data, then X ancillas, then Z ancillas."""

    def __init__(self, code: Code, layers: Layers, channels: Channels, basis: str) -> None:
        self.channels, self.basis = channels, basis
        self.qubits = np.arange(code.n + code.hx.shape[0] + code.hz.shape[0])
        self.data, self.x_ancillas, self.z_ancillas = np.split(self.qubits, [code.n, code.n + code.hx.shape[0]])
        x, z = layers.x.tocoo(), layers.z.tocoo()
        x_pairs = np.column_stack([self.x_ancillas[x.row], x.col])
        z_pairs = np.column_stack([z.col, self.z_ancillas[z.row]])
        self.layers = [(x_pairs[x.data == at], z_pairs[z.data == at]) for at in range(1, layers.depth + 1)]

    def idle(self, busy: np.ndarray) -> list[str]:
        return on(self.channels.idle, np.setdiff1d(self.qubits, busy))

    def wait(self) -> list[str]:
        return [*on(self.channels.idle, self.data), *on(self.channels.waiting, self.data)]

    def reset(self, basis: str, qubits: np.ndarray) -> list[str]:
        gate, flip = ("R", "X_ERROR") if basis == "Z" else ("RX", "Z_ERROR")
        return [*on(gate, qubits), *on(channel(flip, self.channels.reset), qubits)]

    def measure(self, basis: str, qubits: np.ndarray, flip: float) -> list[str]:
        gate = "M" if basis == "Z" else "MX"
        return on(channel(gate, flip) or gate, qubits)

    def entangle(self, gate: str, layer: tuple[np.ndarray, np.ndarray]) -> list[str]:
        pairs = np.vstack(layer)
        noise = [*on(self.channels.after_two_qubit_gate, pairs), *on(self.channels.erasure, pairs)]
        return [*on(gate, pairs), *noise, *self.idle(pairs), "TICK"]

    def round(self, *, first: bool) -> list[str]:
        lines = self.reset(self.basis, self.data) if first else []
        lines += [*self.reset("X", self.x_ancillas), *self.reset("Z", self.z_ancillas), *([] if first else self.wait())]
        lines += [line for head in self.channels.before_round for line in on(head, self.data)] + ["TICK"]
        lines += [line for layer in self.layers for line in self.entangle("CX", layer)]
        flip = self.channels.measurement
        return [
            *lines,
            *self.measure("X", self.x_ancillas, flip),
            *self.measure("Z", self.z_ancillas, flip),
            *self.wait(),
        ]

    def readout(self) -> list[str]:
        return self.measure(self.basis, self.data, self.channels.readout)


class CzGates(CxGates):
    """CZ and H, with reset and measurement in Z. A data qubit is turned by H for as long as X checks act on it."""

    def turn(self, qubits: np.ndarray) -> list[str]:
        if not qubits.size:
            return []
        return [*on("H", qubits), *on(self.channels.after_one_qubit_gate, qubits), *self.idle(qubits), "TICK"]

    def frames(self) -> list[np.ndarray]:
        """For each layer, whether each data qubit is turned: as its next gate needs, or else as its last one did."""
        frame, frames = np.zeros(len(self.data), bool), []
        for x_pairs, z_pairs in [*self.layers, *reversed(self.layers)]:
            frame[x_pairs[:, 1]], frame[z_pairs[:, 0]] = True, False
            frames.append(frame.copy())
        # With no gates at all, the data stay as they were prepared.
        return frames[: len(self.layers) - 1 : -1] or [frame | (self.basis == "X")]

    def round(self, *, first: bool) -> list[str]:
        ancillas, frames = self.qubits[len(self.data) :], self.frames()
        lines = [*self.reset("Z", self.qubits if first else ancillas), *([] if first else self.wait()), "TICK"]
        # |0> is |+> in the turned frame.
        frame = np.full(len(self.data), self.basis == "X") if first else frames[-1]
        for index, (layer, wanted) in enumerate(zip(self.layers, frames, strict=False)):
            turning = self.data[frame != wanted]
            lines += self.turn(turning if index else np.concatenate([turning, ancillas])) + self.entangle("CZ", layer)
            frame = wanted
        return [
            *lines,
            *self.turn(ancillas if self.layers else ancillas[:0]),
            *self.measure("Z", ancillas, self.channels.measurement),
            *self.wait(),
        ]

    def readout(self) -> list[str]:
        turning = self.data[self.frames()[-1] != (self.basis == "X")]
        return [*self.turn(turning), *self.measure("Z", self.data, self.channels.readout)]
