"""Candidates for the single-shot search: drawn at random, or by one small change to a good one."""

import dataclasses
import functools

import numpy as np

from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import CLASSES, LocalChecks, TannerStructure, checks_from_codes
from qtanner_sinter.codes.groups.names import read_group

Rows = list[list[int]]
_group = functools.cache(read_group)


@dataclasses.dataclass(frozen=True)
class Side:
    """The generators of A or of B, as places in the group's order, and each class's basis of its local code."""

    generators: list[int]
    bases: dict[str, Rows]


@dataclasses.dataclass(frozen=True)
class Genome:
    sides: tuple[Side, Side]

    def structure(self, group_name: str) -> TannerStructure:
        left, right = (
            np.array([_action(group_name, at, element) for element in side.generators])
            for at, side in enumerate(self.sides)
        )
        first, second = self.sides
        checks = {name: (_matrix(first.bases[name]), _matrix(second.bases[name])) for name in CLASSES}
        return TannerStructure(left, right, checks)

    def code(self, group_name: str) -> Code:
        group = _group(group_name)
        a, b = ([group.write(group.elements[index]) for index in side.generators] for side in self.sides)
        return Code.from_structure(self.structure(group_name), notes={"group": {"name": group_name, "a": a, "b": b}})


@functools.lru_cache(maxsize=1024)
def _action(group_name: str, side: int, element: int) -> np.ndarray:
    group = _group(group_name)
    return (group.right_actions if side else group.left_actions)([group.elements[element]])[0]


def genome_of(structure: TannerStructure, group_name: str) -> Genome | None:
    """The same code, if its vertices can be named by this group's elements."""
    group, sides = _group(group_name), (structure.left.tolist(), structure.right.tolist())
    moves = [(side, move) for side, permutations in enumerate(sides) for move in permutations]

    def completed(names: dict[int, int]) -> dict[int, int] | None:
        count = 0
        while count < (count := len(names)):
            for side, move in (one for one in moves if one[1][0] in names):
                action = _action(group_name, side, names[move[0]])
                if any(names.setdefault(move[at], int(action[name])) != action[name] for at, name in [*names.items()]):
                    return None
        if len(unused := set(range(group.order)) - set(names.values())) != group.order - len(names):
            return None
        if (vertex := next((move[0] for _, move in moves if move[0] not in names), None)) is None:
            return None if unused else names
        return next(filter(None, (completed(names | {vertex: name}) for name in sorted(unused))), None)

    if structure.order != group.order or not (names := completed({0: group.index[group.identity]})):
        return None
    first, second = (
        Side([names[move[0]] for move in side], bases)
        for side, bases in zip(sides, bases_of(structure.checks), strict=True)
    )
    return Genome((first, second))


def _matrix(rows: Rows) -> np.ndarray:
    return local_codes.bit_rows(rows, "A local code")


def _digit(name: str, side: int) -> int:
    """Which of a side's two local codes a class uses."""
    return int(name[1 - side])


def _light_basis(rows: np.ndarray, dice: Dice) -> Rows:
    return local_codes.lightest_bases(rows, 1, dice)[0].tolist()


def draw(group_name: str, choices: tuple[list[Rows], list[Rows]], dice: Dice) -> Genome:
    """Local codes from the choices, with their places shuffled, and the bases that make the shallowest round."""
    firsts = [_matrix(options[dice.below(len(options))]) for options in choices]
    a, b = ((rows[:, dice.permutation(rows.shape[1])], rows[:, dice.permutation(rows.shape[1])]) for rows in firsts)
    return with_random_generators(group_name, bases_of(checks_from_codes(a, b, variants=4)), dice)


def bases_of(checks: LocalChecks) -> list[dict[str, Rows]]:
    return [{name: checks[name][side].tolist() for name in CLASSES} for side in range(2)]


def with_random_generators(group_name: str, bases: list[dict[str, Rows]], dice: Dice) -> Genome:
    first, second = (Side([dice.below(_group(group_name).order) for _ in side["00"][0]], side) for side in bases)
    return Genome((first, second))


def with_other_generator(genome: Genome, group_name: str, dice: Dice) -> Genome:
    """Or with two of a side swapped, which often keeps k."""
    at = dice.below(2)
    generators = list(genome.sides[at].generators)
    one, other = dice.below(len(generators)), dice.below(len(generators))
    if dice.below(3):
        generators[one] = dice.below(_group(group_name).order)
    else:
        generators[one], generators[other] = generators[other], generators[one]
    side = Side(generators, genome.sides[at].bases)
    return Genome((genome.sides[0], side) if at else (side, genome.sides[1]))


def mutate(genome: Genome, group_name: str, dice: Dice) -> Genome:
    """Change a generator, swap two places of a local code, or give a class another basis."""
    at = dice.below(2)
    generators, bases = list(genome.sides[at].generators), dict(genome.sides[at].bases)
    kind, name = max(dice.below(4) - 1, 0), CLASSES[dice.below(len(CLASSES))]
    if kind == 0:
        generators[dice.below(len(generators))] = dice.below(_group(group_name).order)
    elif kind == 1:
        order = list(range(len(generators)))
        one, other = dice.permutation(len(order))[:2]
        order[one], order[other] = other, one
        for twin in CLASSES:
            if _digit(twin, at) == _digit(name, at):
                bases[twin] = _matrix(bases[twin])[:, order].tolist()
    else:
        bases[name] = _light_basis(_matrix(bases[name]), dice)
    side = Side(generators, bases)
    return Genome((genome.sides[0], side) if at else (side, genome.sides[1]))
