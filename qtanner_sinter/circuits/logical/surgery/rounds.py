"""The rounds of a merged code on a circuit's qubits, and the records that its checks and its result are read from."""

from collections.abc import Iterator

import numpy as np

from qtanner_sinter.circuits.builder import RESETS, Item, Parities, Paulis, Record, added, measured, records_of
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.ir import TICK, Operation, RoundStart, Step
from qtanner_sinter.circuits.logical.surgery.design import Merged
from qtanner_sinter.codes.code import other_basis, supports

# By an ancilla's basis and the Pauli that it measures: the gate, and whether the ancilla is its first qubit.
_GATES = {("X", "X"): ("CX", True), ("X", "Z"): ("CZ", True), ("Z", "Z"): ("CX", False), ("Z", "X"): ("XCX", True)}


class MergedRounds:
    """It borrows qubits from `spare` on: the edges, and an ancilla for each check that its block has none for."""

    def __init__(self, merged: Merged, blocks: dict[int, Extraction], spare: int) -> None:
        self.merged, self.blocks, code = merged, list(blocks), next(iter(blocks.values())).code
        num_checks, num_edges = merged.closed.shape
        own = np.concatenate([block.qubits[code.n :] for block in blocks.values()])
        self._edges, borrowed = np.split(spare + np.arange(num_edges + num_checks - len(own)), [num_edges])
        self._qubits = np.concatenate([*(block.data for block in blocks.values()), self._edges])
        self._ancillas, self._vertices = np.concatenate([own, borrowed]), self._qubits[merged.vertices]
        groups = [(block, basis) for block in blocks for basis in "XZ"]
        sizes = [*(code.checks(basis).shape[0] for _, basis in groups), merged.readings * len(merged.vertices)]
        *plain, self._of_vertices, self._of_cycles = np.split(np.arange(num_checks), np.cumsum(sizes))
        self._checks = dict(zip(groups, plain, strict=True))
        bases = [*(basis for _, basis in groups), merged.basis, other_basis(merged.basis)]
        self._bases = np.repeat(bases, [*sizes, len(self._of_cycles)])

    def round(self, at: int, *, is_first: bool, is_last: bool) -> list[Item]:
        """The edges are prepared in the first round, and read out in the last."""
        other, turn = other_basis(self.merged.basis), Operation("H_YZ", self._vertices[self.merged.paulis == "Y"])
        ancillas = {basis: self._ancillas[self._bases == basis] for basis in "XZ"}
        fresh = {**ancillas, other: np.r_[ancillas[other], self._edges[: None if is_first else 0]]}
        read = {**ancillas, other: np.r_[ancillas[other], self._edges[: None if is_last else 0]]}
        items: list[Item] = [Step([*(Operation(RESETS[basis], fresh[basis]) for basis in "XZ"), turn])]
        items += [RoundStart(self._qubits), TICK]
        for layer in range(1, self.merged.layers.depth + 1):
            items += [Step([*self._gates(layer), *[turn] * (layer == self.merged.readings + 1)]), TICK]
        return [*items, Step([measured(basis, read[basis], at) for basis in "XZ"])]

    def _gates(self, layer: int) -> Iterator[Operation]:
        for (basis, pauli), (name, is_first) in _GATES.items():
            checks, qubits = ((self.merged.layers.x if pauli == "X" else self.merged.layers.z) == layer).nonzero()
            pairs = np.column_stack([self._ancillas[checks], self._qubits[qubits]])[self._bases[checks] == basis]
            yield Operation(name, pairs if is_first else pairs[:, ::-1])

    def readings(self, block: int, basis: str, at: int) -> Parities:
        return self._read(self._checks[block, basis], at)

    def change_at_split(self, block: int, basis: str, at: int) -> Parities:
        return self._on_edges(self._checks[block, basis], at)

    def result(self, at: int) -> list[Record]:
        """From the first round."""
        return [(at, qubit) for qubit in self._ancillas[self.merged.result].tolist()]

    def added_detectors(self, at: int, bases: list[str], *, is_first: bool, is_last: bool) -> Parities:
        """Fresh edges satisfy the cycles' checks. The vertices' are random at first."""
        found: list[list[Record]] = []
        if other_basis(self.merged.basis) in bases:
            now = self._read(self._of_cycles, at)
            found += added(now) if is_first else added(now, self._read(self._of_cycles, at - 1))
        if self.merged.basis in bases:
            count, now = len(self._vertices), self._read(self._of_vertices, at)
            found += added(now[count:], now[:-count])
            found += [] if is_first else added(now[:count], self._read(self._of_vertices[-count:], at - 1))
        if is_last and other_basis(self.merged.basis) in bases:
            found += added(self._read(self._of_cycles, at), self._on_edges(self._of_cycles, at))
        return found

    def corrections(self, at: int) -> Iterator[Paulis]:
        """Reading out the edges leaves some vertices with their Paulis, which software undoes."""
        vertices, edges = self.merged.paths.nonzero()
        for basis in "XZ":
            has_it = np.isin(self.merged.paulis[vertices], [basis, "Y"])
            yield Paulis(
                basis, self._vertices[vertices[has_it]], [(at, one) for one in self._edges[edges[has_it]].tolist()]
            )

    def _read(self, checks: np.ndarray, at: int) -> Parities:
        return records_of(at, self._ancillas[checks, np.newaxis].tolist())

    def _on_edges(self, checks: np.ndarray, at: int) -> Parities:
        return records_of(at, (self._edges[row].tolist() for row in supports(self.merged.closed[checks])))
