"""What each fault flips.

A *location* is one channel on one qubit or pair, or one noisy result. Each of its outcomes is a product of up to four
*flips*: X and Z on each qubit, or a result's own. So an outcome is a mask of four bits.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np
import stim

from qtanner_sinter.circuits.ir import Operation
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.methods.budget.steps import is_noisy, places_of

FLIPS = 4
OUTCOMES = 1 << FLIPS
CORRELATED = ("E", "ELSE_CORRELATED_ERROR")
_PAULIS = (0, 1, 3, 2)  # I, X, Y, Z.
_HERALD = 4
_ERROR = re.compile(r"^error\[(\d+)\]\([^)]*\)(.*)$", re.MULTILINE)


def outcome_chances(step: Operation) -> np.ndarray:
    """By mask. That of no fault is left at 0."""
    chances, given = np.zeros(OUTCOMES), step.arguments
    match step.name:
        case "X_ERROR" | "Y_ERROR" | "Z_ERROR":
            chances[_PAULIS["IXYZ".index(step.name[0])]] = given[0]
        case "DEPOLARIZE1":
            chances[1:4] = given[0] / 3
        case "DEPOLARIZE2":
            chances[1:] = given[0] / 15
        case "PAULI_CHANNEL_1":
            chances[list(_PAULIS[1:])] = given
        case "PAULI_CHANNEL_2":
            chances[[first | second << 2 for first in _PAULIS for second in _PAULIS][1:]] = given
        case "HERALDED_ERASE":
            chances[_HERALD : _HERALD + 4] = given[0] / 4
        case "HERALDED_PAULI_CHANNEL_1":
            chances[[_HERALD | pauli for pauli in _PAULIS]] = given
        case _:
            assert step.measures or step.name in CORRELATED, f"{step.name} is new to Stim"
            chances[1] = given[0]
    return chances


def effects_of(steps: Iterable[Operation], locations: int, first_observable: int) -> tuple[np.ndarray, np.ndarray]:
    """Where each flip's bits start, and those bits: detectors, and observables from `first_observable` on.

    Stim keeps errors with different tags apart, so one DEM of a circuit with a tag on each flip tells them all.
    """
    errors = _ERROR.findall(str(detector_error_model(stim.Circuit("\n".join(_tagged_flips(steps))))))
    flips = np.array([int(flip) for flip, _ in errors], np.int64)
    owners = np.repeat(flips, np.array([targets.count(" ") for _, targets in errors], np.int64))
    text = "".join(targets for _, targets in errors)
    characters = np.frombuffer(text.encode(), np.uint8)
    is_observable = characters[characters >= ord("A")] == ord("L")
    bits = np.fromstring(text.replace("D", "").replace("L", ""), np.int64, sep=" ") + first_observable * is_observable
    starts = np.concatenate([[0], np.cumsum(np.bincount(owners, minlength=FLIPS * locations))])
    return starts, bits[np.argsort(owners, kind="stable")].astype(np.int32)


def _tagged_flips(steps: Iterable[Operation]) -> Iterator[str]:
    first = 0
    for step in steps:
        is_heralded = step.name.startswith("HERALDED")
        if not is_noisy(step):
            if is_heralded or not step.is_channel:
                yield "MPAD" + " 0" * len(step.targets) if is_heralded else step.text
            continue
        whole = step.name if step.measures else "E" if step.name in CORRELATED else None
        for qubits, targets in zip(places_of(step), step.targets, strict=True):
            if whole:
                yield f"{whole}[{first}](.1) {targets}"
            else:
                for flip, qubit in zip((first, first + 2), qubits, strict=False):
                    yield f"X_ERROR[{flip}](.1) {qubit}\nZ_ERROR[{flip + 1}](.1) {qubit}"
            if is_heralded:
                yield f"MPAD[{first + 2}](.1) 0"
            first += FLIPS


def seen_outcomes(starts: np.ndarray, bits: np.ndarray) -> np.ndarray:
    """For each location and outcome, whether anything flips. Sets of bits are compared by 64-bit hashes."""
    keys = np.random.default_rng(0).integers(2**64, size=bits.max(initial=0) + 1, dtype=np.uint64)
    running = np.concatenate([np.zeros(1, np.uint64), np.bitwise_xor.accumulate(keys[bits])])
    flips = (running[starts[1:]] ^ running[starts[:-1]]).reshape(-1, FLIPS)
    seen = np.zeros((len(flips), OUTCOMES), bool)
    for mask in range(1, OUTCOMES):
        seen[:, mask] = np.bitwise_xor.reduce(flips[:, [flip for flip in range(FLIPS) if mask >> flip & 1]], axis=1)
    return seen
