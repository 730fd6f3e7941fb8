"""Count what a program's failures are shared among: its rounds, its gates and its blocks.

A gate that no observable depends on cannot fail a shot, so counting it would flatter a rate a gate. To find those, the
observables are followed backwards from their results.
"""

import collections
from collections.abc import Iterator
from typing import NamedTuple

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.circuits.logical.program import PREPARATIONS, READOUTS, Line, Program, Repeat
from qtanner_sinter.circuits.logical.surgery.product import basis_of, factors_in

MOST_OPERATIONS = 5_000_000  # With the loops written out.
_ROUNDS = ("TICK", "MPP")


class Census(NamedTuple):
    """In a program on logical qubits, the gates are its surgeries, and each logical qubit counts as a block."""

    rounds: int  # Outside surgeries.
    watched_rounds: int  # In which an error could reach an observable. A surgery counts as one.
    gates: int  # Likewise.
    unwatched_gates: int
    longest_wait: int  # The most rounds in a row without a gate.
    observables: int
    fewest_watched_blocks: int  # In any round.
    bases: str  # Of the checks that protect the observables: "X", "Z" or "XZ".
    surgeries: int


def is_gate(line: Line) -> bool:
    """Paulis are done in software, and are no gates."""
    return line.gate in ("I", "H", "MPP") or (line.gate == "CX" and min(line.targets) >= 0)


def census_of(program: Program) -> Census:
    """Of a program on blocks, or of one from `in_code_frame`."""
    if _size(program) > MOST_OPERATIONS:
        raise InputError(f"Written out, the program has over {MOST_OPERATIONS:,} operations. Repeat it less often.")
    watch, observables = _Watch(), set()
    counts: collections.Counter[str] = collections.Counter()
    wait, longest_wait, watched = 0, 0, set[int]()
    for line in _backwards(program):
        counts[line.gate] += 1
        places, blocks = dict(line.product) or line.targets, watch.num_blocks() if line.gate in _ROUNDS else 0
        is_watched = is_gate(line) and any(map(watch.covers, places))
        watch.undo(line)
        if line.gate == "MPP":  # An observable may begin at its result, or end there.
            is_watched, blocks = is_watched or any(map(watch.covers, places)), max(blocks, watch.num_blocks())
        if line.gate in _ROUNDS:
            watched.add(blocks)
            counts["watched rounds"] += blocks > 0
        if line.gate == "TICK":
            longest_wait = max(longest_wait, wait := wait + 1)
        elif is_watched:
            counts["gates"], wait = counts["gates"] + 1, 0
        elif is_gate(line):
            counts["unwatched gates"] += 1
        elif line.gate == "OBSERVABLE_INCLUDE" and line.targets:
            observables.add(line.observable)
    rounds, gates = (counts["TICK"], counts["watched rounds"]), (counts["gates"], counts["unwatched gates"])
    fewest, bases = min(watched, default=1), "".join(sorted(watch.bases))
    return Census(*rounds, *gates, longest_wait, len(observables), fewest, bases, counts["MPP"])


class _Watch:
    """The observables that hold each block's logical X and Z, and each earlier result, as the bits of an integer."""

    def __init__(self) -> None:
        self._held: dict[str, dict[int, int]] = {basis: collections.defaultdict(int) for basis in "XZ"}
        self._results: dict[int, int] = collections.defaultdict(int)
        self._now = 0  # The results are numbered back from the program's end.
        self.bases: set[str] = set()

    def covers(self, block: int) -> bool:
        return bool(self._held["X"][block] or self._held["Z"][block])

    def num_blocks(self) -> int:
        return len({block for held in self._held.values() for block, bits in held.items() if bits})

    def undo(self, line: Line) -> None:
        name, targets, x, z = line.gate, line.targets, self._held["X"], self._held["Z"]
        if name == "OBSERVABLE_INCLUDE":
            for target in targets:
                self._results[self._now + target] ^= 1 << line.observable
        elif name in ("MPP", "READ") or (name in READOUTS and line.has_result):
            self._now -= 1
            bits, product = self._results.pop(self._now, 0), line.product or ((targets[0], READOUTS[name]),)
            for basis in "XZ":
                for block in factors_in(product, basis) if bits else ():
                    self._held[basis][block] ^= bits
                    self.bases.add(basis)
            self.bases.update("XZ" if name == "MPP" and not basis_of(product) else "")
        elif name in PREPARATIONS:
            x[targets[0]] = z[targets[0]] = 0
        elif name in ("CX", "CZ", "PAULI") and min(targets, default=0) < 0:
            product = line.product or ((targets[1], name[1]),)
            for basis, held in ("X", z), ("Z", x):
                for block in factors_in(product, basis):
                    self._results[self._now + targets[0]] ^= held[block]
        elif name == "CX":
            x[targets[1]] ^= x[targets[0]]
            z[targets[0]] ^= z[targets[1]]
        elif name == "H" and self.covers(block := targets[0]):
            x[block], z[block], self.bases = z[block], x[block], {"X", "Z"}


def _size(program: Program) -> int:
    return sum(item.passes * max(_size(item.body), 1) if isinstance(item, Repeat) else 1 for item in program)


def _backwards(program: Program) -> Iterator[Line]:
    for item in reversed(program):
        if isinstance(item, Repeat):
            for _ in range(item.passes):
                yield from _backwards(item.body)
        else:
            yield item
