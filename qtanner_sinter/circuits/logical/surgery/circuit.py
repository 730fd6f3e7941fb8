"""The experiment that shows how often one surgery fails, as a program."""

from typing import Any

import stim

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.logical.physical import code_for, logical_circuit
from qtanner_sinter.circuits.logical.surgery.product import Product, basis_of, read_product, write_product
from qtanner_sinter.circuits.memory import MAX_ROUNDS
from qtanner_sinter.circuits.noise.choice import Noise
from qtanner_sinter.codes.code import Code, parse_basis


def surgery_circuit(
    code: Code | PathLike,
    product: str,
    *,
    rounds: int | None = None,
    p: float | None = None,
    noise: Noise = "uniform",
    basis: str = "Z",
    q: float | None = None,
    detectors: str = "both",
    extraction: str = "ancilla",
    readings: int = 1,
) -> stim.Circuit:
    """A Stim circuit that measures one product of logical operators, between two plain rounds.

    Its observables are the logical operators of `basis` that commute with the product. If the product is all Zs or all
    Xs and that is `basis`, its result comes last. A mixed product's result is random in both bases, so it is measured
    twice, and the last observable says whether the two results agree.

    Args:
        code: A code, a catalog name or a recipe's path.
        product: Such as "Z0*Z1" or "Y0*X13". Qubit i is logical qubit i mod k of block i // k.
        rounds: As `surgery_rounds` of `logical_circuit`.
        readings: As its `surgery_readings`.
        basis: In which the blocks are prepared and read out.
        p: This and the rest are as for `memory_circuit`.

    >>> import qtanner_sinter as qt
    >>> circuit = qt.surgery_circuit("bb-72-12-6", "Z0*Z1", rounds=6, p=1e-3)
    >>> circuit.num_observables
    13
    """
    rounds, code = rounds if rounds is None else whole_number("rounds", rounds, 1, MAX_ROUNDS), code_for(code)
    program = surgery_program(read_product(product, code.k), code.k, parse_basis(basis), wait="TICK")
    if not program.num_observables:
        raise InputError(
            f"Measuring {product} leaves nothing to observe in {basis}, since the code has one logical qubit. Use "
            "the other basis."
        )
    settings: dict[str, Any] = {"p": p, "noise": noise, "q": q, "detectors": detectors, "extraction": extraction}
    return logical_circuit(
        code, program, qubits="logical", surgery_rounds=rounds, surgery_readings=readings, **settings
    )


def surgery_program(product: Product, k: int, basis: str, wait: str = "") -> stim.Circuit:
    """It prepares and reads every qubit up to the product's last block. `wait` stands around each surgery."""
    qubits, is_mixed = range(k * (1 + product[-1][0] // k)), basis_of(product) is None
    targets, flipping = " ".join(map(str, qubits)), [qubit for qubit, pauli in product if pauli != basis]
    observed = [{qubit, flipping[0]} if qubit in flipping else {qubit} for qubit in qubits if [qubit] != flipping[:1]]
    observed += [{-1, -2}] if is_mixed else [] if flipping else [{-1}]
    lines = [f"R{basis} {targets}", wait, *[f"MPP {write_product(product)}", wait] * (1 + is_mixed)]
    lines.append(f"M{basis} {targets}")
    for index, results in enumerate(observed):
        lines.append(f"OBSERVABLE_INCLUDE({index}) " + " ".join(f"rec[{one - len(qubits)}]" for one in sorted(results)))
    return stim.Circuit("\n".join(lines))
