"""Which schedule a circuit gets."""

import functools

import numpy as np

from qtanner_sinter.basics.errors import unknown
from qtanner_sinter.circuits.schedules.colouring import colouring_schedule
from qtanner_sinter.circuits.schedules.goals import Distance
from qtanner_sinter.circuits.schedules.improve import improved
from qtanner_sinter.circuits.schedules.layers import Layers, lift_schedule
from qtanner_sinter.circuits.schedules.satisfiability import warn_if_solver_differs
from qtanner_sinter.circuits.schedules.shallow import shallow_start
from qtanner_sinter.codes.code import Code, StoredSchedule
from qtanner_sinter.codes.schedule_tables import checked_schedule

SCHEDULES = ("interleaved", "colouring")
# A plain CSS code's hooks get a fixed, small amount of work.
STEPS, HASTE, MOST_MOVES, MOST_QUBITS = 6, 16, 3_000_000, 2000


def schedule_for(code: Code, choice: str | StoredSchedule | None = None, *, overlap: bool = False) -> StoredSchedule:
    if choice is None:
        return (overlap and code.overlap_schedule) or code.schedule or _default_schedule(code, overlap)
    if not isinstance(choice, str):
        return checked_schedule(choice)
    if choice not in SCHEDULES:
        raise unknown("schedule", choice, SCHEDULES)
    return colouring_schedule(code) if choice == "colouring" else _default_schedule(code, overlap)


def layers_for(code: Code, choice: str | StoredSchedule | None = None, *, overlap: bool = False) -> Layers:
    return lift_schedule(code, schedule_for(code, choice, overlap=overlap))


@functools.lru_cache(maxsize=16)
def _default_schedule(code: Code, overlap: bool) -> StoredSchedule:
    warn_if_solver_differs()
    start = shallow_start(code, overlap=overlap)
    if code.structure or start.view is None or code.n > MOST_QUBITS or not code.k:
        return start.schedule
    random = np.random.default_rng(0)
    judge = Distance(code, start.view, random, overlap, HASTE)
    return improved(start, start.steps(overlap), judge, random, STEPS, most_moves=MOST_MOVES)
