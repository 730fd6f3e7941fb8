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

    def code(self, group_name: str) -> Code:
        group = _group(group_name)
        a, b = ([group.elements[index] for index in side.generators] for side in self.sides)
        first, second = self.sides
        checks = {name: (_matrix(first.bases[name]), _matrix(second.bases[name])) for name in CLASSES}
        notes = {"group": {"name": group_name, "a": list(map(group.write, a)), "b": list(map(group.write, b))}}
        return Code.from_structure(TannerStructure(group.left_actions(a), group.right_actions(b), checks), notes=notes)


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
