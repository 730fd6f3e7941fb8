"""A workload on one code, as blocks, rounds of idling, and measurements of each kind."""

import collections
import os
from typing import NamedTuple

import stim

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import PathLike, read_text
from qtanner_sinter.circuits.logical.chosen import read_logical_program
from qtanner_sinter.circuits.logical.frame import in_code_frame
from qtanner_sinter.circuits.logical.program import PREPARATIONS, Program, Repeat, lines_of
from qtanner_sinter.circuits.logical.surgery.product import Product, basis_of, by_block

MOST_LOGICAL_QUBITS, MOST_MEASUREMENTS = 10**9, 10**18


class Kind(NamedTuple):
    """Of measurement. One product stands for all of its kind."""

    blocks: int
    is_mixed: bool

    @property
    def name(self) -> str:
        where = {1: "within a block", 2: "between blocks"}.get(self.blocks, f"across {self.blocks} blocks")
        return f"{'mixed ' * self.is_mixed}measurement {where}"


class Workload(NamedTuple):
    blocks: int
    idle_rounds: int  # Of all blocks, beside the measurements.
    measurements: dict[Kind, tuple[float, Product]]  # How many, and the product that stands for them.


class Request(NamedTuple):
    logical_qubits: int
    measurements: int
    program: Program | None

    def __str__(self) -> str:
        if self.program is not None:
            return f"a circuit on {self.logical_qubits:,} logical qubits"
        return f"{self.logical_qubits:,} logical qubits and {self.measurements:,} measurements"

    def on(self, k: int) -> Workload:
        usual = {Kind(1, False): ((0, "Z"), (1, "Z"))[: min(k, 2)], Kind(2, False): ((0, "Z"), (k, "Z"))}
        if self.program is None:
            count, (full, rest) = self.logical_qubits, divmod(self.logical_qubits, k)
            within = (full * k * (k - 1) + rest * (rest - 1)) / (count * (count - 1)) if count > 1 else 1
            shares = zip(usual.items(), (within, 1 - within), strict=True)
            counts = {kind: (share * self.measurements, product) for (kind, product), share in shares}
            return Workload(full + bool(rest), 0, counts)
        lowered = in_code_frame(self.program, k)
        products, counts = _products(lowered, k), {kind: (0.0, product) for kind, product in usual.items()}
        idle_rounds = products.pop((), 0)
        if not (products or idle_rounds):
            raise InputError("The circuit has no TICK, and plain readouts give all its results, so it costs nothing.")
        for product, count in reversed(products.most_common()):
            kind = Kind(len(by_block(product, k)), basis_of(product) is None)
            counts[kind] = counts.get(kind, (0, ()))[0] + count, product
        blocks = sum(line.gate in PREPARATIONS for line in lines_of(lowered))
        return Workload(blocks, idle_rounds, dict(sorted(counts.items())))


def request_for(
    logical_qubits: int | None, measurements: float | None, circuit: stim.Circuit | PathLike | None
) -> Request:
    if circuit is None and logical_qubits is not None and measurements is not None:
        count = int(measurements) if isinstance(measurements, float) and measurements.is_integer() else measurements
        qubits = whole_number("logical_qubits", logical_qubits, 1, MOST_LOGICAL_QUBITS)
        return Request(qubits, whole_number("measurements", count, 1, MOST_MEASUREMENTS), None)
    if circuit is None or logical_qubits is not None or measurements is not None:
        raise InputError("State the workload in one way: give logical_qubits and measurements, or else a program.")
    is_path = isinstance(circuit, os.PathLike) or (isinstance(circuit, str) and "\n" not in circuit)
    program = read_logical_program(read_text(circuit) if is_path else circuit)
    return Request(len({qubit for line in lines_of(program) for qubit in line.targets if qubit >= 0}), 0, program)


def _products(program: Program, k: int) -> collections.Counter[Product]:
    """Each moved to the first blocks. The empty one counts the TICKs."""
    found: collections.Counter[Product] = collections.Counter()
    for item in program:
        if isinstance(item, Repeat):
            found.update({product: count * item.passes for product, count in _products(item.body, k).items()})
        elif item.gate in ("MPP", "TICK"):
            parts = enumerate(by_block(item.product, k).values())
            found[tuple((block * k + qubit, pauli) for block, part in parts for qubit, pauli in part)] += 1
    return found
