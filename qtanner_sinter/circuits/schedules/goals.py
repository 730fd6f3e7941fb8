"""What a schedule is optimised for."""

from typing import Protocol

import numpy as np

from qtanner_sinter.circuits.schedules.annealing import Costs
from qtanner_sinter.circuits.schedules.hooks import HookModel
from qtanner_sinter.circuits.schedules.layers import depth_of
from qtanner_sinter.circuits.schedules.view import LocalCheck, View
from qtanner_sinter.codes.code import Code, StoredSchedule

# Costs are against a violated constraint's, which is 1.
HOOK_COST = 0.26  # Of an average hook.
SPREAD_COST = 0.02
WITNESS_COST = 0.03  # Added to each hook that is caught in a light logical fault.
SURE_WEIGHT = 16  # A search this short misses heavier faults so often that only their danger can be compared.
SINGLE_SHOT_HOOK_COST = 0.04  # For each check that a hook flips.
SINGLE_SHOT_SPREAD_COST = 0.12


class Goal(Protocol):
    costs: Costs

    def score(self, schedule: StoredSchedule, *, effort: int) -> tuple[float, ...]:
        """Higher is better."""

    def describe(self, score: tuple[float, ...]) -> str: ...


class Distance:
    """No light logical fault, in either basis."""

    def __init__(self, code: Code, view: View, random: np.random.Generator, overlap: bool, haste: int = 1) -> None:
        self._overlap = overlap  # Then the period is what counts, and neither depth nor spread.
        self._random, self._models = random, [HookModel(code, view, basis) for basis in "XZ"]
        self._trials = int(np.clip(10**9 // code.n**2, 20, 8000)) // haste + 1
        self._dangers: dict[LocalCheck, np.ndarray] = {}
        for model in self._models:
            dangers = model.dangers(self._trials, random)
            mean = np.mean([table[table > 0].mean() for table in dangers.values()]) if dangers else 1.0
            self._dangers |= {check: table * HOOK_COST / mean for check, table in dangers.items()}
        hooks = {check: table.copy() for check, table in self._dangers.items()}
        self.costs = Costs(hooks, 0.0 if overlap else SPREAD_COST)

    def score(self, schedule: StoredSchedule, *, effort: int) -> tuple[float, ...]:
        """The lighter basis's fault, the heavier's, depth, danger. Guilty hooks get dearer."""
        weights, danger = [], 0.0
        for model in self._models:
            found = [model.lightest_fault(schedule, effort * self._trials, self._random) for _ in range(3)]
            weights.append(min(weight for weight, _ in found))
            for check, mask in {hook for weight, hooks in found if weight == weights[-1] for hook in hooks}:
                if check in self.costs.hooks:
                    self.costs.hooks[check][[mask, ~mask]] += WITNESS_COST
            danger += sum(self._dangers[check][mask] for check, mask in model.hooks(schedule) if check in self._dangers)
        depth = 0 if self._overlap else depth_of(schedule)
        return min(*weights, SURE_WEIGHT), min(max(weights), SURE_WEIGHT), -depth, -danger

    def describe(self, score: tuple[float, ...]) -> str:
        return f"no logical fault of fewer than {score[0]} hooks and errors found"


class SingleShot:
    """Rounds that are easy to read alone: hooks flip few checks, and few errors show in only part of a round."""

    def __init__(self, code: Code, view: View, random: np.random.Generator, overlap: bool) -> None:
        self._view, self._models = view, [HookModel(code, view, basis) for basis in "XZ"]
        flipped = {check: table for model in self._models for check, table in model.syndrome_weights().items()}
        hooks = {check: SINGLE_SHOT_HOOK_COST * table for check, table in flipped.items()}
        self.costs = Costs(hooks, SINGLE_SHOT_SPREAD_COST)

    def score(self, schedule: StoredSchedule, *, effort: int) -> tuple[float, ...]:
        tables = self.costs.hooks
        hooks = [
            tables[check][mask] for model in self._models for check, mask in model.hooks(schedule) if check in tables
        ]
        return (-sum(hooks) - self.costs.spread * self._view.spread(schedule),)

    def describe(self, score: tuple[float, ...]) -> str:
        return f"cost {-score[0]:.1f}"


GOALS: dict[str, type[Distance | SingleShot]] = {"distance": Distance, "single-shot": SingleShot}
