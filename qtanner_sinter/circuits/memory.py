"""The memory experiment: prepare, extract syndromes for some rounds, read out."""

import functools
from collections.abc import Callable, Iterable

import stim

from qtanner_sinter.basics.errors import InputError, unknown, whole_number
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.annotation import write_tag
from qtanner_sinter.circuits.coordinates import qubit_coordinates
from qtanner_sinter.circuits.extraction.ancillas import CxGates, CzGates
from qtanner_sinter.circuits.extraction.overlap import OverlappingRounds
from qtanner_sinter.circuits.noise.models import NoiseModel, channels_for
from qtanner_sinter.circuits.schedules.choice import layers_for
from qtanner_sinter.circuits.schedules.timing import overlapped
from qtanner_sinter.codes.code import Code, StoredSchedule, other_basis, parse_basis, require_logical_qubits, supports
from qtanner_sinter.codes.recipe import load_code

MAX_ROUNDS = 10_000_000
DETECTORS = ("both", "observables")


def memory_circuit(
    code: Code | PathLike,
    *,
    rounds: int,
    p: float | None = None,
    noise: str | NoiseModel = "uniform",
    basis: str = "Z",
    q: float | None = None,
    detectors: str = "both",
    schedule: str | StoredSchedule | None = None,
    overlap: bool = False,
) -> stim.Circuit:
    """A Stim circuit that keeps all k logical qubits in `basis` through `rounds` rounds of syndrome extraction.

    Args:
        code: A code, a catalog name or a recipe's path.
        rounds: How often every check is measured.
        p: The strength of the noise.
        noise: "uniform", "code-capacity", "phenomenological", "si1000", "none", a `NoiseModel`, or one written like
            "custom:idle=0,measurement=2p".
        basis: "X" or "Z".
        q: The syndrome error probability of phenomenological noise. By default it is `p`.
        detectors: "both", or "observables" for the checks of `basis` alone.
        schedule: "colouring", "interleaved" or your own. By default it is the one stored with the code.
        overlap: Reset and measure each ancilla as soon as it is free, while others still take gates.

    >>> import qtanner_sinter as qt
    >>> circuit = qt.memory_circuit(qt.load_code("qt-144-12-11"), rounds=12, p=1e-3)
    >>> circuit.num_qubits, circuit.num_observables
    (288, 12)
    """
    rounds, basis = whole_number("rounds", rounds, 1, MAX_ROUNDS), parse_basis(basis)
    channels = channels_for(noise, p, q)
    if detectors not in DETECTORS:
        raise unknown("choice of detectors", detectors, DETECTORS)
    code = require_logical_qubits(load_code(code))
    if overlap and channels.cz_gate_set:
        raise InputError("overlap needs reset and measurement in both bases, which si1000 lacks. Leave overlap out.")
    overlap = overlap and not any(channels.before_round)  # Noise between rounds needs rounds that do not overlap.
    layers = layers_for(code, schedule, overlap=overlap)
    gates = (CzGates if channels.cz_gate_set else CxGates)(code, layers, channels, basis)

    # Ancillas are numbered X first, and the heralds after them.
    num_x, ancillas = code.hx.shape[0], code.hx.shape[0] + code.hz.shape[0]
    checks = {"X": range(num_x), "Z": range(num_x, ancillas)}
    compared = [*checks[basis], *(checks[other_basis(basis)] if detectors == "both" else ())]
    heralds = range(ancillas, ancillas + (2 * (code.hx.nnz + code.hz.nnz) if channels.erasure else 0))

    def detectors_of(at: int, offset: Callable[[int, int], int]) -> list[str]:
        if at:
            lines = _detectors([[offset(at, check), offset(at - 1, check)] for check in compared])
        else:
            lines = _detectors([[offset(at, check)] for check in checks[basis]], write_tag(code, basis))
        return [*lines, *(f"DETECTOR({index}, 0) rec[{offset(at, index)}]" for index in heralds), "SHIFT_COORDS(0, 1)"]

    lines = qubit_coordinates(code)
    if overlap:
        writer = OverlappingRounds(gates, overlapped(layers))
        lines += writer.lines(rounds, detectors_of)
        last = [writer.offset(writer.last_round, check) for check in checks[basis]]
    else:

        def offset(at: int, index: int, now: int = 0) -> int:
            """A round's heralds come before its measurements."""
            return index - ancillas - (heralds.stop if index in heralds else 0) - (now - at) * heralds.stop

        lines += [*gates.round(first=True), *detectors_of(0, offset), "TICK"]
        if rounds > 1:
            later = detectors_of(1, functools.partial(offset, now=1))
            lines += [f"REPEAT {rounds - 1} {{", *gates.round(first=False), *later, "TICK", "}"]
        last = [offset(0, check) for check in checks[basis]]
    lines += gates.readout()
    rows = zip(last, supports(code.checks(basis)), strict=True)
    lines += _detectors([[index - code.n for index in (record, *qubits)] for record, qubits in rows])
    for index, qubits in enumerate(supports(code.logicals(basis))):
        lines.append(f"OBSERVABLE_INCLUDE({index}) {_records(qubit - code.n for qubit in qubits)}")
    return stim.Circuit("\n".join(lines))


def _records(offsets: Iterable[int]) -> str:
    return " ".join(f"rec[{offset}]" for offset in offsets)


def _detectors(targets: list[list[int]], tag: str = "") -> list[str]:
    return [
        f"DETECTOR{f'[{tag}]' if tag and not check else ''}({check}, 0) {_records(offsets)}"
        for check, offsets in enumerate(targets)
    ]
