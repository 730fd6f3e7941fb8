"""Find a shallow schedule for a code, then improve its hook errors in both bases."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

from qtanner_sinter.basics.errors import InputError, real_number, whole_number
from qtanner_sinter.circuits.schedules.annealing import MAX_DEPTH, anneal
from qtanner_sinter.circuits.schedules.choice import DEFAULT_WORK, depth_of, schedule_for, shallowest_schedule
from qtanner_sinter.circuits.schedules.hooks import HookModel
from qtanner_sinter.circuits.schedules.layers import lift_schedule
from qtanner_sinter.circuits.schedules.local_view import LocalCheck, LocalView
from qtanner_sinter.codes.code import Code, StoredSchedule, require_logical_qubits

HOOK_COST = 0.26  # Of an average hook, where a violated constraint costs 1.
SURE_WEIGHT = 10  # A search this short misses heavier faults so often that only their danger can be compared.
WITNESS_COST = 0.03  # Added to each hook that is caught in a light logical fault.
FIRST_MOVES_A_GATE, MOST_MOVES_A_GATE = 20_000, 640_000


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

    By default that is the least depth found, since one layer less does more for the error rate than hooks do; a layer
    of slack may buy a greater circuit distance. The search stops soon after `seconds`, or after `steps`; a seed and a
    number of steps repeat a run. A plain CSS code gets X-then-Z edge colouring.
    """
    deadline = time.monotonic() + real_number("seconds", seconds, 0, 1e9)
    steps = 10**9 if steps is None else whole_number("steps", steps, 0)
    random = np.random.default_rng(whole_number("seed", seed, 0))
    require_logical_qubits(code)
    if code.structure is None:
        return dataclasses.replace(code, schedule=schedule_for(code))
    report = progress or (lambda message: None)

    report("looking for a shallow schedule")
    view = LocalView(code.structure)
    starts = [shallowest_schedule(code.structure, DEFAULT_WORK * (1 if seconds < 30 else 10))]
    if code.schedule is not None and "x" not in code.schedule:
        lift_schedule(code, code.schedule)
        starts.insert(0, code.schedule)
    least = min(map(depth_of, starts))
    depth = least if max_depth is None else whole_number("max_depth", max_depth, 1, MAX_DEPTH)
    if depth < least:
        raise InputError(f"No schedule of {depth} layers was found; the shallowest has {least}. Raise max_depth.")
    best = current = next(start for start in starts if depth_of(start) <= depth)
    judge = _Judge(code, view, random)
    best_score = judge.score(best, effort=8)

    def out_of_time() -> bool:
        report(f"{depth_of(best)} layers; no logical fault of fewer than {best_score[0]} hooks and errors found")
        return time.monotonic() >= deadline

    for step in range(steps if depth <= MAX_DEPTH else 0):
        if out_of_time():
            break
        # A tight schedule needs slow cooling, and a short budget needs quick results.
        moves = min(FIRST_MOVES_A_GATE << min(step, 10), MOST_MOVES_A_GATE) * min(len(view.positions), 500)
        annealed = anneal(view, current, depth, judge.costs, moves, int(random.integers(2**62)), out_of_time)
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
        return min(*weights, SURE_WEIGHT), min(max(weights), SURE_WEIGHT), -depth_of(schedule), -danger
