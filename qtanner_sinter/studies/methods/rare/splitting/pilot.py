"""Choose a replica's level and size from a short trial, so that a budget buys enough replicas."""

import dataclasses
import math
import time
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.studies.methods.rare.model import Model, Sets, sample_failures
from qtanner_sinter.studies.methods.rare.splitting.records import Plan

REPLICAS = 20
SAMPLING = 0.4  # The share of a replica that samples.
ROOTS = 16  # The fewest failures that a replica should sample.
ENOUGH = 8  # Failures that show a level's rate.
DIRECT = 150  # Failures that the whole budget must give at the circuit's own noise, for plain sampling to serve.
BATCH = 16  # The fewest shots that a trial decodes at once.
RISE, FEW = 1.5, 0.03  # The rise in faults from one trial to the next, which is far steeper while there are few.
POPULATIONS, MOVES = (24, 4000), (2, 24)
JUDGING = 0.35  # The share of a replica in which the real decoder judges a stand-in's sets.
QUICKER = 2.0  # How many times a stand-in must be, to be used.
MOST_SHORTFALL = 2.0  # If the smallest replica overruns its share of the time by more, too few would end.


class _Trial(NamedTuple):
    faults: float  # In a shot, on average.
    shots: int
    failures: int
    cost: float
    sets: Sets

    @property
    def cost_a_failure(self) -> float:
        return self.cost / self.failures if self.failures else math.inf


class _Start(NamedTuple):
    trial: _Trial  # At the lowest noise that can be sampled.
    slope: float


class Pilot:
    """The `budget` is in seconds of one core if it `is_timed`, and otherwise in shots decoded."""

    def __init__(self, model: Model, budget: float, is_timed: bool, replicas: int, random: np.random.Generator) -> None:
        self._model, self._random = model, random
        self._budget, self._is_timed, self._replicas = budget, is_timed, replicas
        self._each = 0.9 * budget / replicas
        self._affordable = SAMPLING * budget / (replicas * ROOTS)  # For one failure.

    def _clock(self) -> float:
        return time.perf_counter() if self._is_timed else self._model.decodes

    def _is_slow(self, trial: _Trial) -> bool:
        """Too slow for splitting, and for whole batches: they would spend the time that sampling needs."""
        return self._is_timed and trial.cost / trial.shots > self._affordable / 2

    def _try(self, count: float, limit: float, batch: int = BATCH) -> _Trial:
        level, start, shots, found = self._model.level_of(count), self._clock(), 0, list[Sets]()
        while not shots or (sum(sets.shape[0] for sets in found) < ENOUGH and self._clock() - start < limit):
            found.append(sample_failures(self._model, level, more := max(shots // 2, batch), self._random)[0])
            shots += more
        sets = sparse.vstack(found, format="csr")
        return _Trial(self._model.mean_count(level), shots, sets.shape[0], max(self._clock() - start, 1e-9), sets)

    def plan(self, stand_in: Model | None = None) -> Plan:
        at_own = self._try(self._model.mean_count(1), ENOUGH * self._affordable)
        plain = Plan(1.0, math.ceil(self._each * at_own.shots / at_own.cost), POPULATIONS[0], 0)
        if at_own.failures >= 3 and DIRECT * at_own.cost_a_failure < self._budget:
            return plain
        return (stand_in and self._through(stand_in, plain)) or self._descent(self._start(at_own), plain)

    def _through(self, stand_in: Model, plain: Plan) -> Plan | None:
        """None if the stand-in is not much quicker on the sets that it fails."""
        quick = Pilot(stand_in, (1 - JUDGING) * self._budget, True, self._replicas, self._random)
        start = quick._start(quick._try(stand_in.mean_count(1), ENOUGH * quick._affordable / 4))
        if start.trial.failures and self._cost_of(start.trial) < QUICKER * quick._cost_of(start.trial):
            return None
        plan = quick._descent(start, plain)
        is_hopeless = plan.shortfall or not start.trial.failures
        return (
            dataclasses.replace(plain, shortfall=plan.shortfall)
            if is_hopeless
            else dataclasses.replace(plan, judging=JUDGING * self._each)
        )

    def _start(self, trial: _Trial) -> _Start:
        """From a trial at the circuit's own noise."""
        model, limit = self._model, ENOUGH * self._affordable
        own, most = model.mean_count(1), model.mean_count(0)
        while trial.failures < (1 if self._is_slow(trial) else ENOUGH) and trial.faults < most:
            count = max(RISE * trial.faults, min(30 * trial.faults, FEW))
            trial = self._try(count, limit / 4, 1 if self._is_slow(trial) else BATCH)
        # The lower the noise that is sampled, the more its failures resemble those at the circuit's own.
        slope = 6.0
        while trial.failures and trial.faults > own * 1.001 and 1.6 * trial.cost_a_failure < self._affordable:
            room = min(self._affordable / trial.cost_a_failure, 6)
            lower = self._try(max(trial.faults * room ** (-1 / (slope - 0.5)), own), 1.5 * limit)
            if lower.failures < ENOUGH // 2:
                break
            fall = math.log(trial.failures / trial.shots * lower.shots / lower.failures) / math.log(
                trial.faults / lower.faults
            )
            trial, slope = lower, float(np.clip((slope + fall) / 2, 1.5, 16))
        return _Start(trial, slope)

    def _descent(self, start: _Start, plain: Plan) -> Plan:
        (trial, slope), model, each = start, self._model, self._each
        level = model.level_of(trial.faults) if trial.faults > model.mean_count(1) * 1.001 else 1.0
        shots = math.ceil(each * (SAMPLING if level < 1 else 1) * trial.shots / trial.cost)
        if not trial.failures:
            return plain if self._is_slow(trial) else Plan(level, shots, POPULATIONS[0], MOVES[0])
        if level == 1:
            return Plan(level, shots, POPULATIONS[0], MOVES[0])
        decodes = (1 - SAMPLING) * each / self._cost_a_set(trial, slope)
        shortfall = POPULATIONS[0] * (MOVES[0] + 2) / decodes
        if self._is_timed and shortfall > MOST_SHORTFALL:
            return dataclasses.replace(plain, shortfall=shortfall)  # Counts, however few, at least bound the rate.
        moves = int(np.clip(2 * round(math.sqrt(decodes / 100)), *MOVES))
        return Plan(level, shots, int(np.clip(decodes / (moves + 2), *POPULATIONS)), moves)

    def _cost_a_set(self, trial: _Trial, slope: float) -> float:
        """Of decoding one failing set at every step, from a guess at the steps."""
        cost = self._cost_of(trial) * 0.7 + self._is_timed * 2e-5
        return cost * (1 + 1.2 * max(slope, 3) * math.log(trial.faults / self._model.mean_count(1)))

    def _cost_of(self, trial: _Trial) -> float:
        """Of decoding one of its failing sets."""
        start, count = self._clock(), 0
        while count < 2 * BATCH and not (count and self._is_timed and self._clock() - start > 4 * self._affordable):
            more = max(count, 2)
            self._model.fails(trial.sets[np.arange(count, count + more) % trial.failures])
            count += more
        return (self._clock() - start) / count
