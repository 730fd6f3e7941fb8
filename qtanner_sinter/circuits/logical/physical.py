"""The physical circuit of a program."""

import functools
import json

import stim

from qtanner_sinter.basics.errors import InputError, unknown, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.builder import (
    Observables,
    Paulis,
    blocks_of,
)
from qtanner_sinter.circuits.extraction.ancillas import AncillaRounds, qubits_with_ancillas
from qtanner_sinter.circuits.extraction.morphing import MorphingRounds
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.ir import TICK
from qtanner_sinter.circuits.logical.census import census_of
from qtanner_sinter.circuits.logical.chosen import read_logical_program
from qtanner_sinter.circuits.logical.frame import in_code_frame
from qtanner_sinter.circuits.logical.permutations import on_logical_qubits
from qtanner_sinter.circuits.logical.program import (
    READOUTS,
    Program,
    check_observables,
    lines_of,
    lookback_of,
    permutes,
    read_program,
)
from qtanner_sinter.circuits.logical.stabilisers import is_deterministic, missing_checks
from qtanner_sinter.circuits.logical.surgery.design import MOST_READINGS, design, usual_rounds
from qtanner_sinter.circuits.logical.surgery.product import by_block
from qtanner_sinter.circuits.logical.surgery.rounds import MergedRounds
from qtanner_sinter.circuits.logical.writer import Surgeries, Writer
from qtanner_sinter.circuits.memory import DETECTORS, MAX_ROUNDS, check_extraction
from qtanner_sinter.circuits.noise.choice import Noise, noise_for
from qtanner_sinter.circuits.passes.finishing import finished
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import contraction_for
from qtanner_sinter.codes.catalog import catalog_names
from qtanner_sinter.codes.code import Code, StoredSchedule, require_logical_qubits
from qtanner_sinter.codes.recipe import load_code

QUBITS = ("blocks", "logical")
MOST_MERGED_QUBITS = 1200  # Of a block.
_catalog_code = functools.lru_cache(maxsize=16)(load_code)


def logical_circuit(
    code: Code | PathLike,
    program: str | stim.Circuit,
    *,
    p: float | None = None,
    noise: Noise = "uniform",
    q: float | None = None,
    detectors: str = "both",
    schedule: str | StoredSchedule | None = None,
    extraction: str = "ancilla",
    reset: bool = True,
    qubits: str = "blocks",
    surgery_rounds: int | None = None,
    surgery_readings: int = 1,
) -> stim.Circuit:
    """The Stim circuit that runs a program on blocks of a code, with all its detectors.

    Args:
        code: A code, a catalog name or a recipe's path.
        program: A Stim circuit, or its text. Each TICK is a round of syndrome extraction on every live block.
        qubits: What the program's qubits are. With "blocks", each gate is transversal, and observable j stands for
            those from j·k to j·k + k − 1. With "logical", qubit i is logical qubit i mod k of block i // k. Any
            Clifford gate is then tracked in software, and a measurement is a surgery unless a readout serves.
        surgery_rounds: How often each surgery measures its merged code. The default is the code's distance bound.
        surgery_readings: How many ancillas read each check whose product is the result. Two halve the default rounds.
        p: This and the rest are as for `memory_circuit`.
        detectors: "both", or "observables" for the bases whose results the program uses.

    >>> import qtanner_sinter as qt
    >>> bell = "RX 0 \\n R 1 \\n TICK \\n CX 0 1 \\n TICK \\n M 0 1 \\n OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
    >>> circuit = qt.logical_circuit("qt-144-12-11", bell, p=1e-3)
    >>> circuit.num_qubits, circuit.num_observables
    (576, 12)
    """
    chosen, is_logical = noise_for(noise, p, q), check_qubits(qubits, surgery_rounds, surgery_readings)
    if detectors not in DETECTORS:
        raise unknown("choice of detectors", detectors, DETECTORS)
    check_extraction(extraction, reset, False, schedule)
    code = code_for(code)
    lines = checked_program(program, code.k if is_logical else None)
    if permutes(lines):
        check_observables(lines, on_logical_qubits(lines, code), code.k)
    count = 1 + max(target for line in lines_of(lines) for target in line.targets)
    blocks = blocks_of(*[code.n if extraction == "morphing" else qubits_with_ancillas(code)] * count)
    if extraction == "morphing":
        gates = contraction_for(code)
        extractions: list[Extraction] = [MorphingRounds(gates, block, reset, restores=True) for block in blocks]
    else:
        layers = layers_for(code, schedule)
        extractions = [AncillaRounds(code, block, layers) for block in blocks]
    used = set(census_of(lines).bases) if is_logical else {READOUTS.get(line.gate) for line in lines_of(lines)}
    needs_both = detectors == "both" or any(line.gate == "H" for line in lines_of(lines))
    bases = sorted((basis for basis in "ZX" if basis in used or needs_both), key=lambda basis: basis not in used)
    choice = json.dumps(schedule, default=dict)
    surgeries = _surgeries(lines, extractions, choice, surgery_rounds, surgery_readings) if is_logical else None
    items = list(Writer(extractions, bases or ["Z"], lookback_of(lines), surgeries).items(lines))
    if permutes(lines) and not is_deterministic(items):
        writer = Writer(extractions, bases, None)
        items = list(writer.items(lines))
        items.append(missing_checks(items, writer.detectors.of_readouts, writer.detectors.random))
        if not is_deterministic(items):
            raise InputError(
                "An observable of the program depends on checks that were permuted while they were random, and were "
                "never measured. Put a TICK after each preparation."
            )
    last = max(at for at, item in enumerate(items) if not isinstance(item, (Observables, Paulis)))
    if is_logical and items[last] is TICK:  # As in a memory, none follows the last readout.
        del items[last]
    return finished(items, chosen)


def code_for(source: Code | PathLike) -> Code:
    """A catalog name gives the same object each time, so that its surgeries are designed once."""
    is_named = isinstance(source, str) and source in catalog_names()
    return require_logical_qubits(_catalog_code(str(source)) if is_named else load_code(source))


def check_qubits(qubits: str, surgery_rounds: int | None, surgery_readings: int) -> bool:
    """Whether they are logical ones."""
    if qubits not in QUBITS:
        raise unknown("choice of qubits", qubits, QUBITS)
    whole_number("surgery_rounds", 1 if surgery_rounds is None else surgery_rounds, 1, MAX_ROUNDS)
    whole_number("surgery_readings", surgery_readings, 1, MOST_READINGS)
    if qubits == "blocks" and (surgery_rounds, surgery_readings) != (None, 1):
        raise InputError('A program on blocks has no surgery. Leave its options out, or give qubits="logical".')
    return qubits == "logical"


def checked_program(source: str | stim.Circuit, k: int | None) -> Program:
    """With `k`, its qubits are logical ones, so many to a block."""
    if k is None:
        return read_program(source)
    lowered = in_code_frame(program := read_logical_program(source), k)
    check_observables(program, stim.Circuit(str(source)), 1)
    if not any(line.gate in ("MPP", "READ") for line in lines_of(lowered)):
        raise InputError("The program measures nothing, so no shot of it could fail. Add a measurement.")
    return lowered


def _surgeries(lines: Program, blocks: list[Extraction], schedule: str, rounds: int | None, readings: int) -> Surgeries:
    code, spare, found = blocks[0].code, int(blocks[-1].qubits[-1]) + 1, {}
    for line in {line.product: line for line in lines_of(lines) if line.gate == "MPP"}.values():
        if code.n > MOST_MERGED_QUBITS:
            raise line.refusal(
                f"this needs a surgery, and the code has {code.n:,} qubits. Above {MOST_MERGED_QUBITS:,}, the search "
                "for a light operator to measure finds too little. Use a smaller code."
            )
        parts = by_block(line.product, code.k)
        merged = design(code, schedule, tuple(parts.values()), readings)
        found[line.product] = MergedRounds(merged, {block: blocks[block] for block in parts}, spare)
    return Surgeries(found, rounds or (usual_rounds(code, readings) if found else 0))
