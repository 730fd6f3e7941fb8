"""How a memory's measurements give its detectors."""

from typing import Any

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.decoders.compiled import as_bits


class Records:
    """From a circuit of two rounds, since every later round is like the second.

    A round's *record* is all its `size` measurements, in order, of which the detectors read the `needed` ones.
    """

    def __init__(self, circuit: stim.Circuit) -> None:
        parities: list[list[list[int]]] = [[], [], []]
        is_reading: list[bool] = []
        self.size = 0
        for instruction in circuit.flattened():
            if instruction.name == "DETECTOR":
                targets = [len(is_reading) + target.value for target in instruction.targets_copy()]
                parities[int(instruction.gate_args_copy()[-1])].append(targets)
                self.size = self.size or len(is_reading)
            is_reading += [not instruction.name.startswith("HERALDED")] * instruction.num_measurements
        first, later, last = (_as_matrix(rows, len(is_reading)) for rows in parities)
        self._first, self._later, self._last = first[:, : self.size], later[:, : 2 * self.size], last[:, self.size :]
        self.needed = np.unique(self._later.indices % self.size)
        self.readings = np.flatnonzero(is_reading[: self.size])  # As against heralds.

    def whole(self, measured: Any) -> np.ndarray:
        """A round's record, from all of it or from its needed part."""
        shape = np.shape(measured)
        if shape not in ((self.size,), self.needed.shape):
            raise InputError(
                f"Expected the {len(self.needed)} measurements that the decoder reads, or all {self.size} of a round, "
                f"not an array of shape {shape}."
            )
        record = np.zeros(self.size, np.uint8)
        record[self.needed if shape != (self.size,) else slice(None)] = as_bits(measured, shape, "a syndrome")
        return record

    def events(self, previous: np.ndarray | None, record: np.ndarray) -> np.ndarray:
        return (self._first @ record if previous is None else self._later @ np.concatenate([previous, record])) & 1

    def last_events(self, previous: np.ndarray, readout: np.ndarray) -> np.ndarray:
        return self._last @ np.concatenate([previous, readout]) & 1


def _as_matrix(rows: list[list[int]], width: int) -> sparse.csr_array:
    starts, entries = np.cumsum([0, *map(len, rows)]), np.array([entry for row in rows for entry in row], np.int64)
    return sparse.csr_array((np.ones(len(entries), np.uint8), entries, starts), (len(rows), width))
