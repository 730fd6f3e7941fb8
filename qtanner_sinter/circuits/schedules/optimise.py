"""Find a shallow schedule for a code, then improve its hook errors in both bases."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from qtanner_sinter.basics.errors import InputError, real_number, unknown, whole_number
from qtanner_sinter.circuits.memory import check_extraction
from qtanner_sinter.circuits.schedules.annealing import MAX_DEPTH
from qtanner_sinter.circuits.schedules.choice import schedule_for
from qtanner_sinter.circuits.schedules.goals import GOALS
from qtanner_sinter.circuits.schedules.improve import improved
from qtanner_sinter.circuits.schedules.layers import depth_of, lift_schedule
from qtanner_sinter.circuits.schedules.morphing import climbing
from qtanner_sinter.circuits.schedules.morphing.optimise import best_schedule
from qtanner_sinter.circuits.schedules.period import shortened
from qtanner_sinter.circuits.schedules.shallow import DEFAULT_WORK, Start, shallow_start
from qtanner_sinter.circuits.schedules.timing import overlapped
from qtanner_sinter.codes.code import Code, MorphingSchedule, StoredSchedule, require_logical_qubits


def optimise_schedule(
    code: Code,
    *,
    extraction: str = "ancilla",
    goal: str = "distance",
    overlap: bool = False,
    seconds: float = 60,
    steps: int | None = None,
    max_depth: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> Code:
    """The code with a stored schedule that is shallow, and has the best hooks found. It takes any CSS code.

    Args:
        code: The code. Its stored schedule is the start, if that is shallow enough.
        extraction: With "morphing", it chooses that circuit's gates instead, so that faults flip few detectors and
            make few light logical faults. The goal "single-shot" gives the detectors more weight.
        goal: "distance", for the greatest circuit distance, or "single-shot", for the longest memory under
            `qtanner-single-shot`.
        overlap: Make the schedule that `memory_circuit(overlap=True)` uses, with the shortest period found.
        seconds: Stop soon after this long.
        steps: Or after this many runs of annealing or climbing, which a seed then repeats exactly.
        max_depth: The most CX layers, or with `overlap` the longest period. By default it is the least found, since
            one layer less does more for the error rate than hooks do. A period below that is searched for
            until the time is up.
        seed: For the random choices.
        progress: Gets a line of text now and then.

    >>> import qtanner_sinter as qt
    >>> sorted(qt.optimise_schedule(qt.load_code("qt-60-2-8"), seconds=5, steps=1).schedule)
    ['00', '01', '10', '11']
    """
    deadline = time.monotonic() + real_number("seconds", seconds, 0, 1e9)
    steps = 10**9 if steps is None else whole_number("steps", steps, 0)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    if goal not in GOALS:
        raise unknown("goal", goal, GOALS)
    require_logical_qubits(code)
    report = progress or (lambda message: None)

    def is_late() -> bool:
        return time.monotonic() >= deadline

    check_extraction(extraction, True, overlap, None)
    if extraction == "morphing":
        return _with_morphing_schedule(code, goal, steps, seed, max_depth, is_late, report)
    report("looking for a shallow schedule")
    fresh = shallow_start(code, DEFAULT_WORK * (1 if seconds < 30 else 10 if code.structure else 3), overlap=overlap)
    starts = [*_stored_starts(code, fresh, overlap), fresh]
    least = min(start.steps(overlap) for start in starts)
    limit = least if max_depth is None else whole_number("max_depth", max_depth, 1, MAX_DEPTH)
    start = min(starts, key=lambda start: max(start.steps(overlap), limit))
    if overlap and start.view and start.view.rules.least_period <= limit < least:
        report(f"looking for a period of {limit}")
        schedule, least = shortened(start.view, start.schedule, least, steps, random, enough=limit, out_of_time=is_late)
        start = Start(schedule, start.view, least)
    if limit < least:
        wanted = f"with a period of {limit}" if overlap else f"of {limit} layers"
        raise InputError(f"No schedule {wanted} was found; the shallowest has {least}. Raise max_depth.")
    best = start.schedule
    if start.view:
        judge = GOALS[goal](code, start.view, random, overlap)

        def should_stop(best: StoredSchedule, score: tuple[float, ...]) -> bool:
            report(f"{depth_of(best)} layers; {judge.describe(score)}")
            return is_late()

        best = improved(start, limit, judge, random, steps, should_stop)
    lift_schedule(code, best)
    return dataclasses.replace(code, overlap_schedule=best) if overlap else dataclasses.replace(code, schedule=best)


def _with_morphing_schedule(
    code: Code,
    goal: str,
    steps: int,
    seed: int,
    max_depth: int | None,
    is_late: Callable[[], bool],
    report: Callable[[str], None],
) -> Code:
    def should_stop(best: MorphingSchedule) -> bool:
        report(f"{climbing.depth_of(best)} layers; climbing")
        return is_late()

    best = best_schedule(code, goal, steps, seed, should_stop)
    if max_depth is not None and whole_number("max_depth", max_depth, 1) < (least := climbing.depth_of(best)):
        raise InputError(f"No schedule of {max_depth} layers was found; the shallowest has {least}. Raise max_depth.")
    return dataclasses.replace(code, morphing_schedule=best)


def _stored_starts(code: Code, fresh: Start, overlap: bool) -> list[Start]:
    """What the code has now, if it has the symmetry of the view, or else only if it is shallower."""
    if code.structure and not code.schedule and not (overlap and code.overlap_schedule):
        return []
    schedule = schedule_for(code, overlap=overlap)
    layers = lift_schedule(code, schedule)
    stored = Start(schedule, fresh.view, overlapped(layers).period if overlap else None)
    view = fresh.view if schedule.keys() == fresh.schedule.keys() else None
    if view and view.schedule_of(view.layers_of(schedule)) == schedule:
        return [stored]
    return [stored._replace(view=None)] if stored.steps(overlap) < fresh.steps(overlap) else []
