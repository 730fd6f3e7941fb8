"""One replica: sample failures at a raised level of noise, then carry them down to the circuit's own.

At each step the sets are thinned or reweighted, resampled, and moved among the failing sets. The product of the steps'
mean weights estimates the ratio of the two failure rates.
"""

import math

import numpy as np
from scipy import optimize, special

from qtanner_sinter.studies.methods.rare.model import Model, Sets, Source, differ, rows_of, sample_failures, thinned
from qtanner_sinter.studies.methods.rare.splitting.chains import Chains
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.methods.rare.splitting.stand_in import judge

CROWDED = 6.0  # Faults a shot. Above it most are bystanders, whose number would swamp the weights, so sets are thinned.
SURVIVAL = 0.5  # Of a thinning step, as aimed for.
EFFECTIVE_SHARE = 0.7  # Of the sets, after a reweighting step.
MOST_THICKENINGS = 32
KEPT = 12  # The likeliest failing sets that a replica reports.


def run_replica(real: Model, plan: Plan, random: np.random.Generator, stand_in: Model | None = None) -> Replica:
    model = stand_in or real
    before = sum(one.decodes for one in {real, model})
    sets, roots = sample_failures(model, plan.level, plan.shots, random, 4 * plan.population)
    descent = _Descent(model, plan, sets, random)
    while descent.level < 1 and descent.sets.shape[0]:
        descent.step()
    rate, sets, confirmed = roots / plan.shots * math.exp(descent.log_ratio), descent.sets, 0
    if stand_in and sets.shape[0]:
        factor, sets = judge(real, descent, plan.judging, random)
        rate, confirmed = factor * rate, sets.shape[0]
    final = sorted({tuple(row) for row in rows_of(sets)}, key=lambda row: model.weights[list(row)].sum())
    decodes = sum(one.decodes for one in {real, model}) - before
    return Replica(rate, roots, descent.renewed, len(final), list(map(list, final[:KEPT])), decodes, 0.0, confirmed)


class _Descent(Chains):
    def __init__(self, model: Model, plan: Plan, sets: Sets, random: np.random.Generator) -> None:
        super().__init__(model, plan.level, sets, random)
        self._plan, self.log_ratio, self.renewed = plan, 0.0, 1.0
        self._thinning = 0.07  # The logarithm of a step's ratio of mean counts.
        if not plan.only_counts and sets.shape[0]:
            self._resample(np.zeros(sets.shape[0]))

    def step(self) -> None:
        logs = self._thin() if self.model.mean_count(self.level) > CROWDED else self._reweight()
        with np.errstate(divide="ignore"):
            self.log_ratio += special.logsumexp(logs) - math.log(len(logs))
        if self.log_ratio == -math.inf:
            self.sets = self.sets[:0]
            return
        self._resample(logs)
        start = self.sets
        self.move(self._plan.moves if self.level < 1 else 2)
        self.renewed = min(self.renewed, float(differ(start, self.sets).mean()))

    def _reweight(self) -> np.ndarray:
        weights, old = self.sets @ self.model.weights, self.level
        weights, lightest = weights - weights.min(), weights.min()

        def spare(level: float) -> float:
            shares = np.exp((old - level) * weights)
            return float(shares.sum() ** 2 / (shares**2).sum() / len(shares) - EFFECTIVE_SHARE)

        # Sets that are all alike would allow any step, and get no chance to find lighter ones.
        limit = min(1.0, old + 3 / max(lightest, 1e-9))
        self.level = limit if spare(limit) >= 0 else float(optimize.brentq(spare, old, limit))
        return (old - self.level) * (weights + lightest) + self.model.log_empty(self.level) - self.model.log_empty(old)

    def _thin(self) -> np.ndarray:
        """A set that still fails counts once for each try that it takes to add faults back and fail.

        That is 1 on average if more faults never help the decoder, and otherwise makes up for the sets that fail only
        at the lower noise.
        """
        model, old = self.model, self.model.chances(self.level)
        self.level = model.level_of(old.sum() * math.exp(-self._thinning))
        new = model.chances(self.level)
        fewer = thinned(self.sets, new / np.maximum(old, 1e-300), self.random)
        survives = self.still_fail(self.sets, fewer)
        self.sets, tries = fewer, np.zeros(len(survives))
        source, waiting = Source(np.maximum(old - new, 0) / (1 - new), self.random), np.flatnonzero(survives)
        for _ in range(MOST_THICKENINGS):
            if len(waiting):
                tries[waiting] += 1
                waiting = waiting[~self.still_fail(fewer[waiting], fewer[waiting] + source.draw(len(waiting)))]
        change = math.log(SURVIVAL) / math.log(np.clip(survives.mean(), 0.05, 0.95))
        self._thinning = min(self._thinning * float(np.clip(change, 0.5, 1.6)), 0.5)
        with np.errstate(divide="ignore"):
            return np.log(tries)

    def _resample(self, logs: np.ndarray) -> None:
        """Systematically, which loses the fewest sets by chance."""
        edges = np.cumsum(np.exp(logs - logs.max()))
        marks = (np.arange(self._plan.population) + self.random.random()) * edges[-1] / self._plan.population
        self.sets = self.sets[np.searchsorted(edges[:-1], marks, side="right")]
