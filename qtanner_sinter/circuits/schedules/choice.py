"""Which schedule a circuit gets."""

import functools

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.circuits.schedules.colouring import colouring_schedule, local_colouring_schedule
from qtanner_sinter.circuits.schedules.layers import Layers, lift_schedule
from qtanner_sinter.circuits.schedules.local_view import LocalView
from qtanner_sinter.circuits.schedules.satisfiability import schedule_of_depth
from qtanner_sinter.codes.code import Code, StoredSchedule
from qtanner_sinter.codes.complex import TannerStructure
from qtanner_sinter.codes.recipe import checked_schedule

SCHEDULES = ("interleaved", "colouring")
MAX_LOCAL_GATES = 3000
DEFAULT_WORK = 20_000_000  # Conflicts times gates, for each depth that is tried.


def schedule_for(code: Code, choice: str | StoredSchedule | None = None) -> StoredSchedule:
    if choice is None:
        if code.schedule is not None:
            return code.schedule
        choice = "interleaved" if code.structure else "colouring"
    if not isinstance(choice, str):
        return checked_schedule(choice)
    if choice == "colouring":
        return colouring_schedule(code)
    if choice not in SCHEDULES:
        raise unknown("schedule", choice, SCHEDULES)
    if code.structure is None:
        raise InputError("An interleaved schedule needs a four-class Tanner code. Use colouring for a plain CSS code.")
    return _default_schedule(code.structure)


def layers_for(code: Code, choice: str | StoredSchedule | None = None) -> Layers:
    return lift_schedule(code, schedule_for(code, choice))


def depth_of(schedule: StoredSchedule) -> int:
    return 1 + max((layer for rows in schedule.values() for row in rows for layer in row), default=-1)


@functools.lru_cache(maxsize=16)
def _default_schedule(structure: TannerStructure) -> StoredSchedule:
    return shallowest_schedule(structure, DEFAULT_WORK)


def shallowest_schedule(structure: TannerStructure, work: int) -> StoredSchedule:
    """Bisect on the depth, between the busiest qubit's load and X-then-Z colouring."""
    best = local_colouring_schedule(structure)
    gates = sum(int(words.sum()) for words in structure.words.values())
    if gates > MAX_LOCAL_GATES:
        return best
    view = LocalView(structure)
    low = view.least_depth
    while low < depth_of(best):
        depth = (low + depth_of(best) - 1) // 2
        found = schedule_of_depth(view, depth, max(work // gates * min(gates, 400) // gates, 100))
        if found:
            best = found
        else:
            low = depth + 1
    return best
