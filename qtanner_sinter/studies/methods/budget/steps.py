"""A circuit's operations, with its loops written out and cut into layers at each TICK."""

from collections.abc import Iterator

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.ir import LOSS_CHECK, MOVE, Item, Loop, Operation, parsed
from qtanner_sinter.circuits.loss import tags

MAX_LOCATIONS = 1_000_000
MAX_STEPS = 5_000_000
CHORES = (MOVE, LOSS_CHECK)  # The tags by which `I` stands for something that a machine does.
Layer = tuple[Operation, ...]  # The passes of a loop share their operations.


def is_noisy(one: Operation) -> bool:
    return (one.is_channel or one.measures) and any(one.arguments)


def acts(one: Operation) -> bool:
    """Whether the machine does it. A Pauli that a result controls is bookkeeping."""
    return bool(one.qubits.size) and (one.measures or one.resets or (one.is_gate and not one.is_feedback))


def places_of(one: Operation) -> list[tuple[int, ...]]:
    """The qubits of each gate, measurement or channel in it."""
    return [()] * one.num_results if one.name == "MPAD" else list(map(tuple, one.rows.tolist()))


def check_circuit(circuit: stim.Circuit) -> None:
    """Quick, so that a refusal comes before any work."""
    locations, steps = _size(_without_idlers(parsed(circuit)))
    if not locations:
        raise InputError("This circuit has no noise, so it has no error budget. Give it some, as with --p 0.001.")
    for count, what, most in (locations, "places for a fault", MAX_LOCATIONS), (steps, "instructions", MAX_STEPS):
        if count > most:
            raise InputError(
                f"Written out, this circuit has {count:,} {what}, and a budget's limit is {most:,}. Use fewer rounds."
            )


def _without_idlers(items: list[Item]) -> Iterator[Operation | Loop]:
    """The channels that put a flag of loss in the DEM are no faults of the machine."""
    for item in items:
        if isinstance(item, Loop):
            yield Loop(item.passes, list(_without_idlers(item.items)))
        elif not isinstance(item, Operation) or item.name in ("QUBIT_COORDS", "SHIFT_COORDS"):
            continue
        elif tags.is_mark(item):
            yield item.but(qubits=item.qubits[np.newaxis], tag=tags.LOSS) if tags.loses_together(item) else item
        elif item.name not in ("I_ERROR", "II_ERROR") and item.tag not in (tags.ENVELOPE, tags.FOUND):
            yield item


def _size(items: Iterator[Operation | Loop]) -> tuple[int, int]:
    locations = steps = 0
    for item in items:
        if isinstance(item, Loop):
            inner = _size(iter(item.items))
            locations, steps = locations + item.passes * inner[0], steps + item.passes * max(inner[1], 1)
        else:
            locations, steps = locations + len(item.words or item.qubits) * is_noisy(item), steps + 1
    return locations, steps


def layers_of(circuit: stim.Circuit) -> list[Layer]:
    layers: list[list[Operation]] = [[]]
    for one in _written_out(list(_without_idlers(parsed(circuit)))):
        if one.name == "TICK":
            layers.append([])
        else:
            layers[-1].append(one)
    return list(map(tuple, layers))


def _written_out(items: list[Operation | Loop]) -> Iterator[Operation]:
    for item in items:
        yield from list(_written_out(item.items)) * item.passes if isinstance(item, Loop) else [item]
