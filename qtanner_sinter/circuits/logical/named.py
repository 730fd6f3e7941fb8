"""Programs by name, such as `random:blocks=6,seed=2`.

Each prepares and reads its blocks in one basis, and has one round before each layer of gates and one after the last.
"""

import dataclasses
import itertools
from collections.abc import Callable, Mapping
from typing import NamedTuple

import stim

from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.basics.errors import InputError, unknown, whole_number
from qtanner_sinter.basics.text import check_keys, parse_count
from qtanner_sinter.circuits.logical.program import MAX_BLOCKS

MAX_LAYERS, MAX_RANDOM_GATES = 1_000_000, 100_000
_LIMITS = {"blocks": (2, MAX_BLOCKS), "layers": (1, MAX_LAYERS), "seed": (0, 2**53)}
Options = Mapping[str, int]


class _Parts(NamedTuple):
    start: str
    cycle: list[str]  # Layers that are run in turn, again and again. Each holds the round before its gates.
    end: str


def _prepared(basis: str, *blocks: int) -> str:
    return f"R{basis} {' '.join(map(str, blocks))}"


def _cnots(basis: str, count: int, cycle: list[list[int]]) -> _Parts:
    """With an observable for each block, a CNOT can move a logical error but never hide it."""
    readout = [f"M{basis} {' '.join(map(str, range(count)))}"]
    readout += [f"OBSERVABLE_INCLUDE({block}) rec[{block - count}]" for block in range(count)]
    layers = [f"TICK\nCX {' '.join(map(str, pairs))}" for pairs in cycle]
    return _Parts(_prepared(basis, *range(count)), layers, "\n".join(readout))


def _bell(basis: str, options: Options) -> _Parts:
    return _Parts("RX 0\nR 1", ["TICK\nCX 0 1"], f"M{basis} 0 1\nOBSERVABLE_INCLUDE(0) rec[-1] rec[-2]")


def _alternating(basis: str, options: Options) -> _Parts:
    return _cnots(basis, 2, [[0, 1], [1, 0]])


def _chain(basis: str, options: Options) -> _Parts:
    return _cnots(basis, options["blocks"], [list(pair) for pair in itertools.pairwise(range(options["blocks"]))])


def _teleport(basis: str, options: Options) -> _Parts:
    there, back = "RX 1\nTICK\nCX 1 0\nM 0\nCX rec[-1] 1", "R 0\nTICK\nCX 1 0\nMX 1\nCZ rec[-1] 0"
    end = f"M{basis} {options['layers'] % 2}\nOBSERVABLE_INCLUDE(0) rec[-1]"
    return _Parts(_prepared(basis, 0), [there, back], end)


def _random(basis: str, options: Options) -> _Parts:
    count, dice = options["blocks"], Dice(options["seed"])
    if count // 2 * options["layers"] > MAX_RANDOM_GATES:
        raise InputError(f"A random program may have {MAX_RANDOM_GATES:,} gates. Give fewer blocks or layers.")
    return _cnots(basis, count, [dice.permutation(count)[: count // 2 * 2] for _ in range(options["layers"])])


_KINDS: dict[str, tuple[Callable[[str, Options], _Parts], Options]] = {
    "bell": (_bell, {}),
    "alternating": (_alternating, {"layers": 11}),
    "chain": (_chain, {"blocks": 4, "layers": 3}),
    "teleport": (_teleport, {"layers": 12}),
    "random": (_random, {"blocks": 4, "layers": 12, "seed": 0}),
}
NAMES = tuple(_KINDS)


def kind_of(spec: str) -> str:
    return spec.partition(":")[0].strip().lower()


@dataclasses.dataclass(frozen=True)
class NamedProgram:
    kind: str
    given: Options

    @staticmethod
    def of(spec: str) -> "NamedProgram":
        if (kind := kind_of(spec)) not in _KINDS:
            raise unknown("program", spec.partition(":")[0], NAMES)
        given: dict[str, int] = {}
        for pair in filter(str.strip, spec.partition(":")[2].split(",")):
            key, equals, value = (part.strip() for part in pair.lower().partition("="))
            if not equals or key in given:
                raise InputError(f"Write a program's options once each, as in random:blocks=6,seed=2, not {spec!r}.")
            check_keys({key: value}, f"the options of {kind}", _KINDS[kind][1])
            given[key] = whole_number(f"{key} of {kind}", parse_count(value), *_LIMITS[key])
        return NamedProgram(kind, given)

    @property
    def _defaults(self) -> Options:
        defaults = _KINDS[self.kind][1]
        if self.kind == "chain":  # Once from end to end.
            return {**defaults, "layers": self.given.get("blocks", defaults["blocks"]) - 1}
        return defaults

    @property
    def name(self) -> str:
        """With the options that are not the defaults, so that one program has one name."""
        changed = [f"{key}={value}" for key, value in sorted(self.given.items()) if value != self._defaults[key]]
        return f"{self.kind}:{','.join(changed)}" if changed else self.kind

    def circuit(self, basis: str) -> stim.Circuit:
        options = {"layers": 1, **self._defaults, **self.given}
        start, cycle, end = _KINDS[self.kind][0](basis, options)
        passes, more = divmod(options["layers"], len(cycle))
        loop = [f"REPEAT {passes} {{", *cycle, "}"] if passes > 1 else cycle * passes
        return stim.Circuit("\n".join([start, *loop, *cycle[:more], "TICK", end]))

    def without_length(self) -> "NamedProgram":
        """A random program's layers are its cycle. The others' only say how long it runs."""
        kept = {key: value for key, value in self.given.items() if key != "layers" or self.kind == "random"}
        return NamedProgram(self.kind, kept)

    def looped(self, basis: str) -> stim.Circuit:
        """With its cycle in a REPEAT, for a sustained rate."""
        if self.kind == "bell":
            raise InputError("It has one gate and does not repeat, so it has no sustained rate. Try alternating.")
        start, cycle, end = _KINDS[self.kind][0](basis, {**self._defaults, **self.without_length().given})
        return stim.Circuit("\n".join([start, "REPEAT 2 {", *cycle, "}", "TICK", end]))
