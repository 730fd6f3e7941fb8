"""Make the noisy Stim circuit, from our own items or from anyone's noiseless circuit."""

import os
from collections.abc import Collection, Iterable

import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.circuits import builder
from qtanner_sinter.circuits.files import read_circuit
from qtanner_sinter.circuits.ir import Item, every_operation, written
from qtanner_sinter.circuits.noise.choice import Noise, noise_for
from qtanner_sinter.circuits.noise.devices.device import Device
from qtanner_sinter.circuits.noise.devices.faults import DeviceRules
from qtanner_sinter.circuits.noise.models import Channels
from qtanner_sinter.circuits.passes.chores import with_loss_checks, with_moves
from qtanner_sinter.circuits.passes.heralds import with_heralds
from qtanner_sinter.circuits.passes.liveness import with_live_qubits
from qtanner_sinter.circuits.passes.loss import flagged
from qtanner_sinter.circuits.passes.native_gates import with_native_gates
from qtanner_sinter.circuits.passes.noise import refuse_long_products, with_noise
from qtanner_sinter.circuits.passes.reading import noiseless_items, perfect_qubits_of, stated_qubits
from qtanner_sinter.circuits.passes.rounds import with_round_starts
from qtanner_sinter.circuits.passes.steps import in_steps


def add_noise(
    circuit: stim.Circuit | PathLike,
    noise: Noise = "uniform",
    *,
    p: float | None = None,
    q: float | None = None,
    data_qubits: Iterable[int] | None = None,
    perfect_qubits: Iterable[int] | None = None,
) -> stim.Circuit:
    """A copy of a noiseless Stim circuit, with the noise of a model or a device. Its loops stay loops.

    What lies between two TICKs happens at once. Paulis that a measurement controls are done in software, and any
    instruction or block with the tag `[noiseless]` is perfect and takes no time.

    Args:
        circuit: A circuit without noise, or its path.
        noise: This, `p` and `q` are as for `memory_circuit`.
        data_qubits: Those that get the errors of code-capacity and phenomenological noise. By default they are worked
            out from what the circuit does, and it is refused if that leaves a doubt.
        perfect_qubits: Those that get no noise, besides any that only `[noiseless]` operations touch.

    >>> import stim, qtanner_sinter as qt
    >>> print(qt.add_noise(stim.Circuit("R 0 1 \\n TICK \\n M 0 \\n TICK \\n M 1"), "custom:reset=0", p=0.01))
    R 0 1
    TICK
    M(0.01) 0
    DEPOLARIZE1(0.01) 1
    TICK
    M(0.01) 1
    """
    chosen = noise_for(noise, p, q)
    if isinstance(circuit, (str, os.PathLike)):
        circuit = read_circuit(circuit)
    if not isinstance(circuit, stim.Circuit):
        raise InputError(f"A circuit must be a stim.Circuit or the path of a .stim file, not {type(circuit).__name__}.")
    items = noiseless_items(circuit)
    perfect = stated_qubits("perfect_qubits", () if perfect_qubits is None else perfect_qubits, items)
    data = None if data_qubits is None else stated_qubits("data_qubits", data_qubits, items)
    perfect |= perfect_qubits_of(items) - (data or set())
    if isinstance(chosen, Channels) and chosen.is_noiseless:
        return written(items)
    if all(perfect.issuperset(one.qubits.flat) for one in every_operation(items)):
        raise InputError(
            "Every qubit of the circuit is perfect, so it would get no noise. Take the tag [noiseless] off the "
            "operations that should have some, and their qubits out of perfect_qubits."
        )
    if isinstance(chosen, Channels) and chosen.has_perfect_gates:
        return _noisy(with_round_starts(items, data, perfect), chosen, perfect)
    refuse_long_products(every_operation(items))
    return _noisy(in_steps(items), chosen, perfect)


def finished(items: Iterable[builder.Item], noise: Channels | Device) -> stim.Circuit:
    """Every circuit that the package makes comes out of here."""
    return _noisy(builder.numbered(items), noise)


def _noisy(items: list[Item], noise: Channels | Device, perfect: Collection[int] = ()) -> stim.Circuit:
    if isinstance(noise, Device):
        items = with_loss_checks(items, noise.loss_check_rounds) if noise.loses_qubits else items
        items = with_native_gates(with_moves(items) if noise.moves_qubits else items, noise.gate.upper())
        return written(flagged(with_noise(with_live_qubits(items), DeviceRules(noise, items), perfect)))
    items = with_native_gates(items, "CZ", runs_any_pair=True) if noise.cz_gate_set else items
    items = with_noise(with_live_qubits(items), noise, perfect)
    return written(with_heralds(items) if noise.has("erasure") else items)
