"""Read a program on chosen logical qubits: an ordinary Clifford circuit."""

import functools
import operator
from collections.abc import Iterator

import stim

from qtanner_sinter.circuits.ir import CONTROLS, GATES
from qtanner_sinter.circuits.logical.program import Line, Program, check_tag, observable_line, split_lines
from qtanner_sinter.circuits.logical.surgery.product import Product

MAX_LOGICAL_QUBITS = 5000


def read_logical_program(source: str | stim.Circuit) -> Program:
    """A measurement is an MPP, a reset is an R, and feedback is a PAULI. Each has its product."""
    return split_lines(source, lambda number, instruction: list(_lines(number, instruction)))


def as_product(paulis: stim.PauliString) -> Product:
    return tuple((qubit, "IXYZ"[paulis[qubit]]) for qubit in paulis.pauli_indices())


def _lines(number: int, instruction: stim.CircuitInstruction) -> Iterator[Line]:
    name, gate = instruction.name, GATES[instruction.name]
    line = Line(number, name, ())
    if name in ("QUBIT_COORDS", "SHIFT_COORDS"):
        return
    if name in ("TICK", "OBSERVABLE_INCLUDE"):
        yield observable_line(number, instruction)
        return
    if name in ("DETECTOR", "MPAD"):
        raise line.refusal("a program has only its own measurements, and detectors are added for you. Leave it out.")
    if any(instruction.gate_args_copy()) or not (gate.is_unitary or gate.is_reset or name[0] == "M"):
        raise line.refusal("a program has no noise of its own. Give that as noise and p.")
    check_tag(number, instruction)
    for group in instruction.target_groups():
        qubits = [target.value for target in group if target.qubit_value is not None]
        if max(qubits, default=0) >= MAX_LOGICAL_QUBITS:
            raise line.refusal(f"logical qubits are numbered from 0 to at most {MAX_LOGICAL_QUBITS - 1:,}.")
        if len(qubits) < len(group):
            yield _feedback(line, group)
        elif gate.takes_pauli_targets or not gate.is_unitary:
            paulis = _paulis(line, group)
            product = as_product(paulis)
            whole = line._replace(targets=tuple(dict(product)), product=product, is_negative=paulis.sign == -1)
            yield from [whole] if gate.is_unitary else [whole._replace(gate="MPP")] * gate.produces_measurements
            yield from [whole._replace(gate="R")] * gate.is_reset
        else:
            yield line._replace(targets=tuple(qubits))


def _feedback(line: Line, pair: list[stim.GateTarget]) -> Line:
    side = int(pair[0].qubit_value is None)  # That of the qubit.
    bit, qubit, paulis = pair[1 - side], pair[side].qubit_value, CONTROLS[line.gate]
    if qubit is None or not bit.is_measurement_record_target or paulis[1 - side] != "Z":
        raise line.refusal("feedback needs an earlier result as its control and a qubit, as in CX rec[-1] 0.")
    return line._replace(gate="PAULI", targets=(bit.value, qubit), product=((qubit, paulis[side]),))


def _paulis(line: Line, group: list[stim.GateTarget]) -> stim.PauliString:
    usual = (line.gate.lstrip("MR") or "Z")[0]
    factors = (stim.PauliString(f"{one.pauli_type.replace('I', usual)}{one.value}") for one in group)
    paulis = functools.reduce(operator.mul, factors) * (-1) ** sum(one.is_inverted_result_target for one in group)
    if paulis.sign.imag or not paulis.weight:
        raise line.refusal("this product is not Hermitian, or its factors cancel. Name each qubit once.")
    return paulis
