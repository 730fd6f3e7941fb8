"""The physical circuit of a program."""

import stim

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.builder import (
    blocks_of,
)
from qtanner_sinter.circuits.extraction.ancillas import AncillaRounds, qubits_with_ancillas
from qtanner_sinter.circuits.extraction.morphing import MorphingRounds
from qtanner_sinter.circuits.extraction.rounds import Extraction
from qtanner_sinter.circuits.logical.permutations import on_logical_qubits
from qtanner_sinter.circuits.logical.program import (
    READOUTS,
    check_observables,
    lines_of,
    permutes,
    read_program,
)
from qtanner_sinter.circuits.logical.stabilisers import is_deterministic, missing_checks
from qtanner_sinter.circuits.logical.writer import Writer, lookback_of
from qtanner_sinter.circuits.memory import DETECTORS, check_extraction
from qtanner_sinter.circuits.noise.choice import Noise, noise_for
from qtanner_sinter.circuits.passes.finishing import finished
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.morphing.choice import contraction_for
from qtanner_sinter.codes.code import Code, StoredSchedule, require_logical_qubits
from qtanner_sinter.codes.recipe import load_code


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
) -> stim.Circuit:
    """The Stim circuit that runs a program on blocks of a code, with all its detectors.

    Args:
        code: A code, a catalog name or a recipe's path.
        program: A Stim circuit, or its text, whose qubits are blocks. Each TICK is a round of syndrome extraction on
            every live block, and each gate is transversal. Observable j stands for those from j·k to j·k + k − 1.
        p: This and the rest are as for `memory_circuit`.
        detectors: "both", or "observables" for the bases whose results the program uses.

    >>> import qtanner_sinter as qt
    >>> bell = "RX 0 \\n R 1 \\n TICK \\n CX 0 1 \\n TICK \\n M 0 1 \\n OBSERVABLE_INCLUDE(0) rec[-1] rec[-2]"
    >>> circuit = qt.logical_circuit("qt-144-12-11", bell, p=1e-3)
    >>> circuit.num_qubits, circuit.num_observables
    (576, 12)
    """
    chosen, lines = noise_for(noise, p, q), read_program(program)
    if detectors not in DETECTORS:
        raise unknown("choice of detectors", detectors, DETECTORS)
    check_extraction(extraction, reset, False, schedule)
    code = require_logical_qubits(load_code(code))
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
    measured_bases = {READOUTS[line.gate] for line in lines_of(lines) if line.gate in READOUTS}
    needs_both = detectors == "both" or any(line.gate == "H" for line in lines_of(lines))
    bases = [basis for basis in "ZX" if basis in measured_bases or needs_both]
    bases.sort(key=lambda basis: basis not in measured_bases)
    items = list(Writer(extractions, bases, lookback_of(lines)).items(lines))
    if permutes(lines) and not is_deterministic(items):
        writer = Writer(extractions, bases, None)
        items = list(writer.items(lines))
        items.append(missing_checks(items, writer.detectors.of_readouts, writer.detectors.random))
        if not is_deterministic(items):
            raise InputError(
                "An observable of the program depends on checks that were permuted while they were random, and were "
                "never measured. Put a TICK after each preparation."
            )
    return finished(items, chosen)
