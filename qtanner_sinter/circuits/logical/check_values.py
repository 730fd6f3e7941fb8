"""What is known of each block's checks, which says which detectors there are.

All the checks of one block and basis fare alike, so one *value* stands for them: a sum of *terms*, each a set of
earlier readings or a random unknown.
"""

from collections.abc import Hashable
from typing import NamedTuple

from qtanner_sinter.circuits.builder import Parities, added
from qtanner_sinter.codes.code import other_basis


class Term(NamedTuple):
    serial: int  # Of the step that made it.
    block: int
    basis: str
    is_random: bool = False


class CheckValues:
    def __init__(self) -> None:
        self._values: dict[tuple[int, str], set[Term]] = {}
        self._readings: dict[Term, Parities] = {}

    def prepare(self, block: int, basis: str, serial: int) -> None:
        other = other_basis(basis)
        self._values[block, basis], self._values[block, other] = set(), {Term(serial, block, other, True)}

    def cx(self, control: int, target: int) -> None:
        self._values[target, "Z"] ^= self._values[control, "Z"]
        self._values[control, "X"] ^= self._values[target, "X"]

    def measure(self, block: int, basis: str, readings: Parities, serial: int) -> Parities:
        """Returns the detectors. There are none if the value was random, but it then tells of other blocks'."""
        self._readings[new := Term(serial, block, basis)] = readings
        total, self._values[block, basis] = self._values[block, basis] | {new}, {new}
        unknown = min((term for term in total if term.is_random), default=None)
        if unknown is None:
            return added(*(self._readings[term] for term in sorted(total, reverse=True)))
        for value in self._values.values():
            if unknown in value:
                value ^= total
        return []

    def forget(self, block: int) -> None:
        del self._values[block, "X"], self._values[block, "Z"]

    def serials(self) -> list[int]:
        return sorted(term.serial for value in self._values.values() for term in value)

    def as_seen_from(self, serial: int) -> Hashable:
        """If this is the same at the start of two passes of a loop, they have the same detectors."""
        return frozenset(
            (key, frozenset(term._replace(serial=serial - term.serial) for term in value))
            for key, value in self._values.items()
        )
