"""A circuit's noise as independent faults, which is what the estimate can treat."""

import itertools
import re

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.loss.tags import has_flags

_EXCLUSIVE = {
    "HERALDED_ERASE": "erasure",
    "HERALDED_PAULI_CHANNEL_1": "heralded noise",
    "ELSE_CORRELATED_ERROR": "a chain of correlated errors",
}
ROUNDING = 2e-5
_ADVICE = "Use `qtanner collect`, which samples the circuit itself."


def independent_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """Exact. Stim's approximation of exclusive outcomes adds faults of order p², which would decide a low rate."""
    try:
        return with_independent_faults(circuit).detector_error_model()
    except InputError:
        raise
    except ValueError as error:
        raise InputError(f"Stim cannot analyse this circuit: {str(error).splitlines()[0]}") from None


def has_independent_faults(circuit: stim.Circuit) -> bool:
    try:
        return not has_flags(circuit) and with_independent_faults(circuit) is not None
    except InputError:
        return False


def with_independent_faults(circuit: stim.Circuit) -> stim.Circuit:
    if not re.search("|".join([*_EXCLUSIVE, "PAULI_CHANNEL"]), str(circuit)):
        return circuit
    result = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            result.append(stim.CircuitRepeatBlock(item.repeat_count, with_independent_faults(item.body_copy())))
        elif item.name in _EXCLUSIVE:
            raise InputError(
                f"The estimate needs independent faults, and the outcomes of {item.name} ({_EXCLUSIVE[item.name]}) "
                f"exclude each other. {_ADVICE}"
            )
        elif item.name.startswith("PAULI_CHANNEL"):
            result += _as_errors(item)
        else:
            result.append(item)
    return result


def _as_errors(channel: stim.CircuitInstruction) -> stim.Circuit:
    """A Pauli channel's eigenvalues are products over the independent Paulis that anticommute with each Pauli."""
    chances, width = np.array([0, *channel.gate_args_copy()]), int(channel.name[-1])
    paulis = [stim.PauliString("".join(letters)) for letters in itertools.product("IXYZ", repeat=width)]
    clashes = np.array([[not one.commutes(other) for other in paulis] for one in paulis])
    with np.errstate(all="ignore"):
        logs = np.log1p(-2 * (clashes @ chances))
        independent = -np.expm1(-2 / 4**width * ((1 - 2 * clashes) @ logs))[1:] / 2
    # A circuit's text keeps six digits, so a Pauli that should not happen on its own comes out a little off zero.
    rounding = np.maximum(ROUNDING * chances[1:], 1e-14 * chances.max())
    if not (independent >= -rounding).all():
        raise InputError(
            f"The estimate needs independent faults, and no independent Paulis add up to this {channel.name}, "
            f"in which some Pauli is rarer than two others together would make it. {_ADVICE}"
        )
    tag = str(stim.CircuitInstruction("I", tag=channel.tag))[1:]  # As Stim escapes it.
    lines = [
        f"E{tag}({chance:.17g}) "
        + " ".join(f"{'_XYZ'[kind]}{q.value}" for kind, q in zip(pauli, group, strict=True) if kind)
        for group in channel.target_groups()
        for pauli, chance, least in zip(paulis[1:], independent, rounding, strict=True)
        if chance > least
    ]
    return stim.Circuit("\n".join(lines))
