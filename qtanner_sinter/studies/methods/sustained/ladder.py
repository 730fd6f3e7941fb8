"""Choose the lengths of the runs. Each choice follows from the counts so far, and the rows of each stage
name its goals. So a resumed run ends the stage that it was in, and then chooses as an unbroken one would."""

import math
import re
from collections.abc import Callable, Iterable, Sequence

import sinter

from qtanner_sinter.studies.analyse.labels import settings_of
from qtanner_sinter.studies.analyse.rates import length_keys, length_of
from qtanner_sinter.studies.define.tasks import stats_of
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.count.counting import Goal
from qtanner_sinter.studies.methods.sustained import fit
from qtanner_sinter.studies.methods.sustained.saturation import likely_bits

FIRST, SHORTEST, LONGEST = 16, 4, 16_384
SCOUTS = 128  # Shots that try a length. Where nearly all fail, four times as many do.
RUNS_A_BUDGET, LEAST_SHOTS = 3, 32  # A fit has three runs.
ERRORS_SHARE = 0.5
DOUBTFUL_DRIFT = 0.5  # Standard errors. Short runs are cheap, so they settle a doubt with more shots.
PRECISE = 3  # The ratio of the interval's ends.
STAGE_COUNT = "stage="  # Then each goal, as its length, shots and errors: "stage=64,512,100 32,512,100".
_GOAL = re.compile(r"(\d{1,5}),(\d{1,18}),(\d{1,18})")
Goals = list[tuple[int, Limits]]  # With their lengths.


class Ladder:
    """The runs behind one sustained rate. A program's lengths are passes of its loop, in place of rounds."""

    def __init__(
        self, make_task: Callable[[int], sinter.Task], max_shots: int, errors: Sequence[int], budget: float = math.inf
    ) -> None:
        """It goes on to the next limit on `errors` unless the rate is precise.

        `budget` is about how many rounds all its shots may have together. They then share the errors too.
        """
        self._budget = self._rounds_a_run = budget
        self.make_task, self._max_shots, self._errors = make_task, max_shots, errors
        self.tasks = {FIRST: make_task(FIRST)}
        self.k: int = self.tasks[FIRST].json_metadata["k"]
        self._bits: float = self.k
        self._pass_rounds: int = self.tasks[FIRST].json_metadata.get("pass_rounds", 1)

    def resume(self, stored: Iterable[sinter.TaskStats]) -> None:
        keys = length_keys(first := stats_of(self.tasks[FIRST]))
        ours = settings_of(first, *keys)
        for stat in stored:
            rounds = length_of(stat)
            if settings_of(stat, *keys) == ours and type(rounds) is int and 1 <= rounds <= LONGEST:
                self._task(rounds)

    def runs(self, total: Callable[[sinter.Task], sinter.TaskStats]) -> fit.Runs:
        return {rounds: total(task) for rounds, task in sorted(self.tasks.items()) if total(task).shots}

    def next_goals(self, total: Callable[[sinter.Task], sinter.TaskStats]) -> list[Goal]:
        """None are left once the rate has settled, or no longer run can help."""
        runs = self.runs(total)
        self._bits = likely_bits(runs.values(), self.k)
        goals = self._unfinished(runs)
        for max_errors in self._errors:
            if goals := goals or self._choose(runs, max_errors):
                break
            if (rate := fit.fit_runs(runs, self.k)[0]).high < PRECISE * rate.low:
                break
        stage = " ".join(f"{length},{limits.shots},{limits.errors}" for length, limits in goals)
        return [Goal((self._task(length),), limits, STAGE_COUNT + stage) for length, limits in goals]

    def _unfinished(self, runs: fit.Runs) -> Goals:
        """A run whose limit on shots is now lower drops them."""
        stages = sorted({key for stat in runs.values() for key in stat.custom_counts if key.startswith(STAGE_COUNT)})
        goals = {}
        for length, shots, errors in (map(int, goal) for stage in stages for goal in _GOAL.findall(stage)):
            stat, limits = runs.get(length), Limits(shots, errors)
            is_met = stat and limits.are_met_by(stat.shots, stat.errors)
            if not is_met and 1 <= length <= LONGEST and 0 < shots <= self._max_shots and errors:
                goals[length] = limits
        return list(goals.items())

    def _choose(self, runs: fit.Runs, max_errors: int) -> Goals:
        self._rounds_a_run = self._share(runs, max_errors)
        if not runs:
            return self._scout(FIRST, None)
        if unfinished := self._scout(max(runs), runs[max(runs)]):
            return unfinished
        top = fit.longest_usable({rounds: stat for rounds, stat in runs.items() if rounds >= SHORTEST}, self._bits)
        if top is None:
            return self._scout(min(runs) // 2, None) if min(runs) > SHORTEST else []
        can_grow = top * self._pass_rounds < LONGEST and 2 * top not in runs
        if can_grow and not fit.is_long_enough(top, runs[top], self._bits):
            has_room = 4 * top not in runs and 4 * top * self._pass_rounds <= fit.LONG
            leaps = fit.lost_share(runs[top], self._bits) < 0.05 and has_room
            return self._scout(top * (4 if leaps else 2), None)
        if goals := self._measure(runs, top, max_errors):
            return goals
        is_doubtful = top < fit.LONG and DOUBTFUL_DRIFT < fit.drift(runs, top, self._bits) < 2 * fit.DRIFT
        if is_doubtful and (goals := self._measure(runs, top, 4 * max_errors)):
            return goals
        wants_longer = fit.fit_runs(runs, self.k)[0].reason in (fit.RISING, fit.FALLING, fit.SHORT)
        return self._scout(2 * top, None) if wants_longer and can_grow else []

    def _share(self, runs: fit.Runs, max_errors: int) -> float:
        """Of the budget, for one run: no more rounds than it takes to see its share of the failures."""
        errors = sum(stat.errors for stat in runs.values())
        if self._budget == math.inf or not errors:
            return self._budget / RUNS_A_BUDGET
        wanted = max(ERRORS_SHARE * max_errors, 2 * fit.LEAST_ERRORS)
        rounds_an_error = sum(rounds * stat.shots for rounds, stat in runs.items()) / errors
        return min(self._budget / RUNS_A_BUDGET, wanted * rounds_an_error)

    def _task(self, rounds: int) -> sinter.Task:
        if rounds not in self.tasks:
            self.tasks[rounds] = self.make_task(rounds)
        return self.tasks[rounds]

    def _goal(self, rounds: int, stat: sinter.TaskStats | None, shots: int, errors: int) -> Goals:
        shots = int(min(shots, self._max_shots, max(self._rounds_a_run / rounds, LEAST_SHOTS)))
        limits = Limits(shots, errors)
        return [] if stat and limits.are_met_by(stat.shots, stat.errors) else [(rounds, limits)]

    def _scout(self, rounds: int, stat: sinter.TaskStats | None) -> Goals:
        shots = SCOUTS * (4 if stat and fit.lost_share(stat, self._bits) > 0.8 else 1)
        return self._goal(rounds, stat, shots, shots)

    def _measure(self, runs: fit.Runs, top: int, max_errors: int) -> Goals:
        """In stages, so that the three runs are level whenever time runs out."""
        goals = []
        for rounds in reversed(fit.lengths_under(top)):
            stat, errors = runs.get(rounds), max_errors if 4 * rounds >= top else -(-max_errors // 4)
            if stat and stat.errors >= errors and stat.shots * (1 - fit.lost_share(stat, self._bits)) < errors / 2:
                # Where most shots fail, the few that survive set the precision.
                errors = min(2 * stat.errors, 50 * errors)
            goals += self._goal(rounds, stat, max(4 * stat.shots if stat else 0, SCOUTS), errors)
        return goals
