"""Walk over a code's generators to a great morphing distance, with the cheap tests first.

The local checks stay, and so does the schedule. A step must keep k, and then the distance of both contracted codes.
That is at most the code's own distance and as quick to bound, so the code's own is never searched.
"""

import dataclasses

import numpy as np

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.circuits.schedules.morphing.cost import Cost
from qtanner_sinter.circuits.schedules.morphing.screen import Screen
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import SECTOR_CLASSES, TannerStructure
from qtanner_sinter.dem.distance import memory_distances
from qtanner_sinter.studies.search import breeding
from qtanner_sinter.studies.search.score import cheap_schedule

STEPS = 2000
SEARCHES = (8, 60, 1000)  # In each contracted code. Each look is taken only if the one before showed no loss.
LAST_SEARCHES = 8000


def logical_qubits(structure: TannerStructure) -> int:
    """Quicker than a code's k, which finds the operators too."""
    k = n = structure.order * len(structure.left) * len(structure.right)
    for classes in SECTOR_CLASSES.values():
        blocks = [np.zeros((structure.order, n, len(structure.words[name])), np.uint8) for name in classes]
        for block, name in zip(blocks, classes, strict=True):
            block[np.arange(structure.order)[:, None], structure.views(name)] = structure.words[name].T
        k -= gf2.rank(np.concatenate([block.swapaxes(1, 2).reshape(-1, n) for block in blocks]))
    return k


def walked(start: breeding.Genome, group: str, min_k: int, dice: Dice) -> tuple[breeding.Genome, int] | None:
    """Where the walk ends, with a bound on its circuit distance. It is None if no step had enough qubits."""
    here, other, distance, hits = start, start, 0, 0
    schedule = cheap_schedule(start.structure(group))
    for _ in range(STEPS):
        if logical_qubits(structure := other.structure(group)) >= min_k:
            screen = Screen(Code.from_structure(structure))
            sectors = list(screen.contracted_codes(Cost(structure).halves(schedule)))
            weight, found = screen.lightest(sectors, SEARCHES[0], distance)
            weight, found = screen.lightest(sectors, SEARCHES[1], distance) if weight >= distance else (weight, found)
            if weight > distance:
                sure = min(weight, screen.lightest(sectors, SEARCHES[2], distance)[0])
                weight, found = sure, found * (sure == weight)
            # A few more light faults are let pass, so that the walk can cross a plateau.
            if weight > distance or (weight == distance and found <= hits + hits // 4 + 1):
                here, distance, hits = other, weight, found
        other = breeding.with_other_generator(here if distance else other, group, dice)
    if not distance:
        return None
    code = dataclasses.replace(here.code(group), morphing_schedule=schedule)
    circuits = memory_distances(code, LAST_SEARCHES, extraction="morphing").values()
    return here, min(distance, *(found.upper_bound for found in circuits))
