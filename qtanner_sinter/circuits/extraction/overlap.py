"""Rounds that overlap: each ancilla is reset just before its first gate, and measured just after its last."""

from collections.abc import Callable, Iterator

import numpy as np

from qtanner_sinter.circuits.extraction.ancillas import CxGates, on
from qtanner_sinter.circuits.schedules.timing import Timing

Records = dict[tuple[int, int], int]  # By round, and by check or herald.


class OverlappingRounds:
    """A block is one period of steps. It starts one round, and carries on with those before."""

    def __init__(self, gates: CxGates, timing: Timing) -> None:
        self._gates, self._timing = gates, timing
        self._ancillas = gates.qubits[len(gates.data) :]
        self.lag = int(timing.measurements.max(initial=0)) // timing.period
        self.records: Records = {}
        self.count = self.last_round = 0

    def block(self, block: int, rounds: int) -> list[str]:
        timing, lines = self._timing, []
        end = (rounds - 1) * timing.period + int(timing.measurements.max(initial=0)) + 1
        for step in range(block * timing.period, min((block + 1) * timing.period, end)):
            lines += self._step(step, rounds)
        return lines

    def _step(self, step: int, rounds: int) -> list[str]:
        gates, timing, channels = self._gates, self._timing, self._gates.channels

        def due(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            at, late = np.divmod(step - times, timing.period)
            members = np.flatnonzero((late == 0) & (at >= 0) & (at < rounds))
            return members, at[members]

        (fresh, _), (acting, acting_rounds), (done, done_rounds) = map(
            due, (timing.resets, timing.gates, timing.measurements)
        )
        pairs, num_x = timing.pairs[acting], len(gates.x_ancillas)
        lines = [] if step else gates.reset(gates.basis, gates.data)
        lines += gates.reset("X", self._ancillas[fresh[fresh < num_x]]) + gates.reset(
            "Z", self._ancillas[fresh[fresh >= num_x]]
        )
        lines += [*on("CX", pairs), *on(channels.after_two_qubit_gate, pairs), *on(channels.erasure, pairs)]
        for at, gate in zip(acting_rounds, acting, strict=True) if channels.erasure else ():
            self._record(at, len(self._ancillas) + 2 * gate)
            self._record(at, len(self._ancillas) + 2 * gate + 1)
        for basis, members in (("X", done[done < num_x]), ("Z", done[done >= num_x])):
            lines += gates.measure(basis, self._ancillas[members], channels.measurement)
        for at, check in zip(done_rounds, done, strict=True):
            self._record(at, check)
        busy = [pairs.ravel(), self._ancillas[fresh], self._ancillas[done], gates.data[: 0 if step else None]]
        return [*lines, *gates.idle(np.concatenate(busy)), "TICK"]

    def _record(self, at: int, index: int) -> None:
        self.records[int(at), int(index)] = self.count
        self.count += 1

    def lines(self, rounds: int, detectors: Callable[[int, Callable[[int, int], int]], list[str]]) -> Iterator[str]:
        """All rounds, with the steady ones as a loop. `detectors` writes a round's, given each record's offset."""
        written = min(rounds, 3 * self.lag + 3)
        for block in range(written + self.lag):
            lines = self.block(block, written)
            if block >= self.lag:
                lines += detectors(block - self.lag, self.offset)
            if block == 2 * self.lag + 1 and rounds > written:
                lines = [f"REPEAT {rounds - written + 1} {{", *lines, "}"]
            yield from lines
        self.last_round = written - 1

    def offset(self, at: int, index: int) -> int:
        return self.records[at, index] - self.count
