"""Find a morphing schedule of low cost, by climbing from random draws.

The default schedule follows from every draw, move and constant in this folder, and released circuits must not change.
"""

import functools
import itertools
from collections.abc import Callable, Iterator

from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.circuits.schedules.morphing.choices import Choice, Choices
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction, four_class_structure
from qtanner_sinter.circuits.schedules.morphing.cost import Cost
from qtanner_sinter.codes.code import Code, MorphingSchedule
from qtanner_sinter.codes.complex import TannerStructure

DRAWS = 24  # Of which a climb starts from the best.
PATIENCE = 300  # Moves in a row that gain nothing.
DEFAULT_MOVES = 300  # With shared rows, and again with shared columns, for a code that has no schedule.


def morphing_schedule_for(code: Code) -> MorphingSchedule:
    return code.morphing_schedule or _default_schedule(four_class_structure(code))


@functools.lru_cache(maxsize=16)
def _default_schedule(structure: TannerStructure) -> MorphingSchedule:
    choices, cost = Choices(structure, Dice(0)), Cost(structure)
    climbs = (itertools.islice(_climb(choices, cost, share_rows), DEFAULT_MOVES) for share_rows in (True, False))
    return min(itertools.chain(*climbs), key=lambda found: found[0])[1]


def depth_of(schedule: MorphingSchedule) -> int:
    """The CX layers of a round."""
    return 2 * sum(max(len(schedule.gates[name]) for name in classes) for classes in schedule.halves)


def best_schedule(
    code: Code, climbs: int, seed: int, should_stop: Callable[[MorphingSchedule], bool]
) -> MorphingSchedule:
    """It is never worse than the code's own. `should_stop` gets the best so far."""
    structure, best = four_class_structure(code), morphing_schedule_for(code)
    Contraction(code, best)
    choices, cost = Choices(structure, Dice(seed)), Cost(structure)
    least = cost(best)
    for climb in range(climbs):
        for value, schedule in _climb(choices, cost, share_rows=climb % 2 == 0):
            if value < least:
                least, best = value, schedule
            if should_stop(best):
                return best
    return best


def _climb(choices: Choices, cost: Cost, share_rows: bool) -> Iterator[tuple[int, MorphingSchedule]]:
    """The best so far, after each move."""

    def judged(choice: Choice) -> tuple[int, MorphingSchedule, Choice]:
        schedule = choices.schedule(choice)
        return cost(schedule), schedule, choice

    best, idle = min((judged(choices.draw(share_rows)) for _ in range(DRAWS)), key=lambda found: found[0]), 0
    while idle < PATIENCE:
        other = judged(choices.near(best[2]))
        idle = 0 if other[0] < best[0] else idle + 1
        best = other if other[0] <= best[0] else best
        yield best[:2]
