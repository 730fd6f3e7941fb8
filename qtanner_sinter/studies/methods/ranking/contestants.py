"""The codes of a ranking, and the circuits that each could run in."""

import dataclasses
import itertools
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits.extraction.ancillas import qubits_with_ancillas
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.noise.models import Channels
from qtanner_sinter.circuits.schedules.morphing.choice import why_not_morphing
from qtanner_sinter.codes.catalog import catalog_names
from qtanner_sinter.codes.code import Code, require_logical_qubits
from qtanner_sinter.codes.recipe import load_code

CATALOG_QUBITS = 600
LARGEST_SURFACE = 25  # Beyond it, the family's extrapolation stands in.
ALIKE = 0.01  # Circuits whose numbers of faults differ by less than this share are equally noisy.


# The ways to measure a code's checks, with their options.
CIRCUITS: dict[str, dict[str, Any]] = {
    "ancillas": {"extraction": "ancilla", "overlap": False},
    "ancillas, overlap": {"extraction": "ancilla", "overlap": True},
    "morphing": {"extraction": "morphing", "reset": True},
    "morphing, no reset": {"extraction": "morphing", "reset": False},
}


def extraction_of(circuit: str) -> str:
    return CIRCUITS[circuit]["extraction"]


def catalog_within(max_qubits: int) -> list[str]:
    """With the surface codes of odd distance. Some may not fit once their ancillas are counted."""
    largest = min(math.isqrt((max_qubits + 1) // 2), LARGEST_SURFACE)
    names = [name for name in catalog_names() if int(name.split("-")[1]) <= max_qubits]
    return names + [f"surface-{distance}" for distance in range(3, largest + 1, 2)]


def named_apart(sources: Iterable[Code | PathLike]) -> list[Code]:
    """Without repeats. Two codes of one name get numbers."""
    codes: dict[str, Code] = {}
    for code in (require_logical_qubits(load_code(source)) for source in sources):
        names = itertools.chain([code.name], (f"{code.name} ({number})" for number in itertools.count(2)))
        name = next(name for name in names if name not in codes or _are_alike(codes[name], code))
        codes[name] = code if name == code.name else dataclasses.replace(code, notes={**code.notes, "name": name})
    return list(codes.values())


def _are_alike(one: Code, other: Code) -> bool:
    def content(code: Code) -> tuple[Any, ...]:
        checks = [(matrix.indptr.tolist(), matrix.indices.tolist()) for matrix in (code.hx, code.hz)]
        return *checks, code.schedule, code.overlap_schedule, code.morphing_schedule

    return content(one) == content(other)


def allowed_circuits(noise: Channels | Device, options: Mapping[str, Any]) -> list[str]:
    """Those that the noise and the user's options allow."""
    if options.get("program") or (isinstance(noise, Channels) and noise.has_perfect_gates):
        options = {"overlap": False, **options}
    return [
        name
        for name, own in CIRCUITS.items()
        if all(value in np.ravel(options.get(key, value)) for key, value in own.items())
    ]


def fitting(code: Code, circuits: Iterable[str], max_qubits: int | None) -> list[str]:
    sizes = {"ancilla": qubits_with_ancillas(code)} | ({} if why_not_morphing(code) else {"morphing": code.n})
    qubits = {name: sizes[extraction_of(name)] for name in circuits if extraction_of(name) in sizes}
    if not qubits:
        raise InputError("morphing needs a four-class Tanner code, or a bicycle code that suits it")
    if max_qubits is not None and min(qubits.values()) > max_qubits:
        raise InputError(f"it needs {min(qubits.values()):,} physical qubits")
    return [name for name, count in qubits.items() if max_qubits is None or count <= max_qubits]


def quietest(circuits: dict[str, stim.Circuit]) -> str:
    """Of circuits that differ only in their timing or resets: the one with the fewest faults, or else the fewest steps.

    Their rates differ by a factor of two or three, which a short run could not tell.
    """
    faults = {name: _mean_faults(circuit) for name, circuit in circuits.items()}
    quiet = [name for name in circuits if faults[name] <= (1 + ALIKE) * min(faults.values())]
    return min(quiet, key=lambda name: circuits[name].num_ticks)


def _mean_faults(circuit: stim.Circuit) -> float:
    model = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    return math.fsum(item.args_copy()[0] for item in model if item.type == "error")
