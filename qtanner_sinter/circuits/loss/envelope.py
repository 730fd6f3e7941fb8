"""The Pauli envelope of loss (arXiv:2603.04156): Pauli faults that can do whatever a lost qubit does.

A control in |0> or a target in |+> makes a gate do nothing. So a loss acts as a reset, and as another wherever the
qubit turns from one part to the other. Whatever a reset can lead to, a random X and a random Z can lead to as well.
"""

import numpy as np

from qtanner_sinter.circuits.loss.instructions import GATES, MEASUREMENTS, PAULIS, RESETS, Instruction

_ROWS = {"X": 0, "Z": 1}
_OTHER = {"X": "Z", "Z": "X"}
_LOST = 2


class Envelope:
    """For each qubit, the chance that it is lost, and that a random X or Z is due on it.

    A Pauli that is due waits for the first operation that it does not commute with.
    """

    def __init__(self, num_qubits: int) -> None:
        self.chances = np.zeros((3, num_qubits))

    def lost(self, qubits: np.ndarray) -> np.ndarray:
        return self.chances[_LOST, qubits]

    def advance(self, one: Instruction) -> list[tuple[str, np.ndarray, np.ndarray]]:
        """The faults that come just before the instruction: a Pauli, its qubits, and its chance on each."""
        chances, faults = self.chances, []
        if one.is_loss:
            for qubit in one.qubits:
                chances[:, qubit] += (1 - chances[_LOST, qubit]) * one.arguments[0]
        elif one.name in PAULIS or one.is_feedback:  # It would undo a reset.
            chances[:, one.qubits] = chances[_LOST, one.qubits]
        elif one.name in GATES:
            for qubits, basis in zip(np.reshape(one.qubits, (-1, 2)).T, GATES[one.name], strict=True):
                faults.append((_OTHER[basis], qubits, chances[_ROWS[_OTHER[basis]], qubits] / 2))
                self._settle(qubits, basis)
        elif one.name in MEASUREMENTS or one.is_check:
            qubits, paulis = np.array(one.qubits), "XZ" if one.is_check else _OTHER[MEASUREMENTS[one.name]]
            faults += [(pauli, qubits, self.lost(qubits) / 2) for pauli in paulis]
            chances[:, qubits] = 0
        elif one.name in RESETS:
            self._settle(np.array(one.qubits), RESETS[one.name])
        elif one.name == "H":
            chances[:2, one.qubits] = chances[1::-1, one.qubits]
        elif one.name == "SWAP":
            pairs = np.reshape(one.qubits, (-1, 2))
            chances[:, pairs] = chances[:, pairs[:, ::-1]]
        return faults

    def _settle(self, qubits: np.ndarray, basis: str) -> None:
        """The lost ones now stand in the state that gates of this basis leave alone."""
        self.chances[_ROWS[_OTHER[basis]], qubits] = 0
        self.chances[_ROWS[basis], qubits] = self.lost(qubits)
