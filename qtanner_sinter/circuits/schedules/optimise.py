"""Find a shallow schedule for a code, then improve its hook errors in both bases."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from qtanner_sinter.circuits.schedules.annealing import anneal
from qtanner_sinter.circuits.schedules.choice import DEFAULT_WORK, depth_of, schedule_for, shallowest_schedule
from qtanner_sinter.circuits.schedules.hooks import HookModel
from qtanner_sinter.circuits.schedules.layers import lift_schedule
from qtanner_sinter.circuits.schedules.local_view import LocalCheck, LocalView
from qtanner_sinter.codes.code import Code, StoredSchedule, require_logical_qubits
from qtanner_sinter.errors import InputError, real_number, whole_number

HOOK_COST = 0.3  # Of an average hook, where a violated constraint costs 1.
SPREAD_COST = 0.1
WITNESS_COST = 0.04  # Added to each hook that is caught in a light logical fault.
FIRST_TEMPERATURES, LATER_TEMPERATURES = (0.3, 0.13), (0.22, 0.14)
MOVES_A_GATE = 6000


def optimise_schedule(
    code: Code,
    *,
    seconds: float = 60,
    steps: int | None = None,
    max_depth: int | None = None,
    seed: int = 0,
    progress: Callable[[str], None] | None = None,
) -> Code:
    """The code with a stored schedule: shallow, and with the best hooks found in at most `max_depth` layers.

    By default, that is the least depth found, or one more than the busiest qubit needs: with no slack at all, the
    order within checks can hardly move. The search stops after `seconds` (finishing the step under way) or after
    `steps`; a seed and a number of steps repeat a run. A plain CSS code gets X-then-Z edge colouring.
    """
    deadline = time.monotonic() + real_number("seconds", seconds, 0, 1e9)
    steps = 10**9 if steps is None else whole_number("steps", steps, 0)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    if require_logical_qubits(code).structure is None or code.structure is None:
        return dataclasses.replace(code, schedule=schedule_for(code))
    report = progress or (lambda message: None)

    report("looking for a shallow schedule")
    view = LocalView(code.structure)
    starts = [shallowest_schedule(code.structure, DEFAULT_WORK * (1 if max_depth is None else 10))]
    if code.schedule is not None and "x" not in code.schedule:
        lift_schedule(code, code.schedule)
        starts.insert(0, code.schedule)
    least = min(map(depth_of, starts))
    depth = max(least, view.least_depth + 1) if max_depth is None else whole_number("max_depth", max_depth, 1, 256)
    if depth < least:
        raise InputError(f"No schedule of {depth} layers was found; the shallowest has {least}. Raise max_depth.")
    best = current = next(start for start in starts if depth_of(start) <= depth)
    judge = _Judge(code, view, random)
    best_score = judge.score(best, effort=8)
    for step in range(steps):
        report(f"{depth_of(best)} layers; lightest fault found has {best_score[0]} hooks and errors; step {step}")
        if time.monotonic() >= deadline:
            break
        moves, temperatures = (5, FIRST_TEMPERATURES) if step == 0 else (1, LATER_TEMPERATURES)
        moves *= MOVES_A_GATE * min(len(view.positions), 500)
        annealed = anneal(
            view, current, depth, judge.costs, SPREAD_COST, moves, temperatures, int(random.integers(2**62))
        )
        if annealed is None:
            continue
        current = annealed
        # A short search flatters, so a challenger must also survive a long one.
        if judge.score(current, effort=1) > best_score and (score := judge.score(current, effort=8)) > best_score:
            best, best_score = current, score
    lift_schedule(code, best)
    return dataclasses.replace(code, schedule=best)


class _Judge:
    def __init__(self, code: Code, view: LocalView, random: np.random.Generator) -> None:
        self._random, self._models = random, [HookModel(code, basis) for basis in "XZ"]
        self._trials = int(np.clip(10**9 // code.n**2, 20, 8000))
        self._dangers: dict[LocalCheck, np.ndarray] = {}
        for model in self._models:
            dangers = model.dangers(self._trials, random)
            mean = np.mean([table[table > 0].mean() for table in dangers.values()]) if dangers else 1
            self._dangers |= {check: table * HOOK_COST / mean for check, table in dangers.items()}
        self.costs = {check: table.copy() for check, table in self._dangers.items()}

    def score(self, schedule: StoredSchedule, *, effort: int) -> tuple[int, int, int, float]:
        """Higher is better: the lighter basis's fault, the heavier's, depth, danger. Guilty hooks get dearer."""
        weights, danger = [], 0.0
        for model in self._models:
            found = [model.lightest_fault(schedule, effort * self._trials, self._random) for _ in range(3)]
            weights.append(min(weight for weight, _ in found))
            for check, mask in {hook for weight, hooks in found if weight == weights[-1] for hook in hooks}:
                if check in self.costs:
                    self.costs[check][[mask, ~mask]] += WITNESS_COST
            danger += sum(self._dangers[check][mask] for check, mask in model.hooks(schedule) if check in self._dangers)
        return min(weights), max(weights), -depth_of(schedule), -danger
