"""Run the rounds of several blocks at once."""

import itertools
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from qtanner_sinter.circuits.builder import Item, Measurement, Paulis
from qtanner_sinter.circuits.ir import TICK, Operation, RoundStart, Step


def side_by_side(rounds: Iterable[list[Item]]) -> Iterator[Item]:
    """They start together, and a short one waits for the others."""
    for place, moments in enumerate(itertools.zip_longest(*map(_moments, rounds), fillvalue=[])):
        yield from [TICK] * bool(place)
        before, after, operations = list[Any](), list[Any](), list[Operation]()
        for moment in filter(None, moments):
            at = next(at for at, item in enumerate(moment) if isinstance(item, Step))
            before += moment[:at]
            operations += moment[at].operations
            after += moment[at + 1 :]
        yield from (*_joined(before), Step(list(_joined(operations))), *_joined(after))


def _moments(items: list[Item]) -> list[list[Any]]:
    """Each has one step, and what takes no time around it."""
    return [list(group) for is_tick, group in itertools.groupby(items, lambda item: item is TICK) if not is_tick]


def _joined(items: list[Any]) -> Iterator[Any]:
    kinds: dict[str, list[Any]] = {}
    for item in items:
        kinds.setdefault(getattr(item, "name", getattr(item, "basis", "")), []).append(item)
    for alike in kinds.values():
        if isinstance(first := alike[0], RoundStart):
            yield RoundStart(np.concatenate([one.data for one in alike]))
            continue
        qubits = np.concatenate([one.qubits for one in alike])
        if isinstance(first, Paulis):
            yield Paulis(first.basis, qubits, [record for one in alike for record in one.controls])
        elif isinstance(first, Measurement):
            yield first.but(qubits=qubits, names=[name for one in alike for name in one.names])
        else:
            yield first.on(qubits)
