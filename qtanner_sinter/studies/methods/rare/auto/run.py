"""Take the steps that the plan chooses, and join what they found into one range."""

import dataclasses
import itertools
import math
import time
from typing import Any

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.limits import ENDLESS, Clock, Limits
from qtanner_sinter.studies.methods.rare import light_sets
from qtanner_sinter.studies.methods.rare.auto import plan, work
from qtanner_sinter.studies.methods.rare.auto.bounds import Level, tightest
from qtanner_sinter.studies.methods.rare.floor import run as floor
from qtanner_sinter.studies.methods.rare.floor import work as floor_work
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.splitting import run as splitting
from qtanner_sinter.studies.methods.rare.splitting.pooling import pooled
from qtanner_sinter.studies.methods.rare.store import AutoRecord, Step
from qtanner_sinter.studies.run.sampling import Sampling

CENTRAL = 5  # The failures from which a count has a central value.
PINCHED = 3  # The middle of a range whose ends are within this factor is within its root of the rate.
CALLS = 4  # That lighten failing sets, under a limit on decodes.
SLOWER = 4  # A guess at a shot's time at the next level, over that at the last.


def is_done(record: AutoRecord, limits: Limits) -> bool:
    return not (record.step or plan.next_step(record, limits))


def run(job: Job, record: AutoRecord) -> dict[str, Any]:
    """The fields of the estimate."""
    job = job._replace(shot_seconds=job.set_up(work.own_count, 0, [range(1)])[0].seconds)
    record.is_only_counted = not job.is_independent
    while step := record.step or plan.next_step(record, job.limits):
        record.step = step
        _STEPS[step.kind](job._replace(limits=job.limits.with_work(step.work)), record, step)
        record.step = None
    return _joined(record)


class _Count(Sampling):
    def __init__(self, job: Job, record: AutoRecord, step: Step) -> None:
        self._step, place = step, step.level
        self._task, self._record, self._level = job.task, record, record.levels[place]
        limits, level = dataclasses.replace(job.limits, errors=ENDLESS if place else plan.ENOUGH), self._level
        super().__init__(limits, Clock(limits, level.seconds), job.task.num_detectors, level.shots, [level.errors])
        self.shot_seconds = job.shot_seconds
        if (known := level if level.shots else record.levels[max(place - 1, 0)]).shots:
            self.shot_seconds = known.seconds / known.shots * job.engine.cores * (1 if known is level else SLOWER)
        self._since = time.monotonic()

    def call_for(self, blocks: list[range]) -> Call:
        if self._step.level:
            return self._task.call(work.raised_count, self._record.seed, self._step, self._level.factor, blocks)
        return self._task.call(work.own_count, self._record.seed, blocks)

    def keep(self, details: list[list[work.Failure]]) -> None:
        self._level.shots, self._level.errors = self.shots, self.errors
        for faults, survival in itertools.chain(*details):
            self._record.failing = light_sets.fewest([*self._record.failing, faults])
            self._level.survivors, self._level.squares = (
                self._level.survivors + survival,
                self._level.squares + survival**2,
            )
        spent, self._since = time.monotonic() - self._since, time.monotonic()
        self._level.seconds += spent
        self._record.seconds += spent

    def status(self) -> str:
        return super().status() + f", at {self._level.factor:.3g} times the noise" * bool(self._step.level)


def _count(job: Job, record: AutoRecord, step: Step) -> None:
    if step.level == len(record.levels):
        record.levels.append(Level(plan.next_factor(record), work.LIKELIEST / record.most_factor))
    job.engine.run([count := _Count(job, record, step)])
    count.keep([])


def _floor(job: Job, record: AutoRecord, step: Step) -> None:
    record.mean_faults, record.most_factor = job.run(work.noise_of)
    before, record.floor.seed = record.floor.seconds, record.seed
    record.found_floor, record.floored = floor.measure(job, record.floor), step.work / plan.FLOOR
    record.seconds += record.floor.seconds - before


def _examine(job: Job, record: AutoRecord, step: Step) -> None:
    job.set_up(floor_work.set_up)
    job.engine.report("searching for light failing sets")
    start, width = time.monotonic(), job.engine.cores if job.limits.is_timed else CALLS
    half, rows = job.limits.with_work(step.work / 2), record.failing
    each = half if half.is_timed else half.with_work(half.work / width)
    calls = (job.task.call(work.lighten, record.seed, at, rows[at::width] or rows, each) for at in range(width))
    rows = light_sets.fewest(sum(job.engine.map(calls), rows + record.floor.failing))
    found = job.run(work.examine, record.seed, rows, half, job.blames)
    record.failing = light_sets.fewest(rows + found.fewest)
    record.lower_bound, record.lightest, record.blame = found.lower_bound, found.lightest, found.blame
    spent = max(time.monotonic() - start, half.seconds if half.is_timed else 0)
    record.examined = Level(1, shots=0 if half.is_timed else math.ceil(step.work), seconds=spent)
    record.seconds += min(spent, job.limits.seconds)  # The rest went to naming the faults.


def _split(job: Job, record: AutoRecord, step: Step) -> None:
    before, record.splitting.seed = record.splitting.seconds, record.seed
    splitting.plan_replicas(job, record.splitting)
    if record.splitting.plan and not record.splitting.plan.only_counts:
        splitting.add_replicas(job, record.splitting)
    record.failing = light_sets.fewest(
        [*record.failing, *(row for one in record.splitting.replicas for row in one.likeliest)]
    )
    record.seconds += record.splitting.seconds - before


_STEPS = {"count": _count, "floor": _floor, "examine": _examine, "split": _split}


def _joined(record: AutoRecord) -> dict[str, Any]:
    own, fall, lows = record.levels[0], plan.fewest_faults(record), plan.low_ends(record)
    counted, bounding = likelihood_interval(own.errors, own.shots), tightest(record.levels, fall)
    highs = {"that count": counted.high}
    if bounding is not own:
        raised = f"{bounding.errors:,} failures in {bounding.shots:,} shots at {bounding.factor:.3g} times the noise"
        highs[f"{raised}, if a failure needs {fall} faults"] = bounding.brought_down(fall)
    # Where an estimate contradicts a count, the count stands.
    lows = {source: low for source, low in lows.items() if low <= min(highs.values()) or source == "that count"}
    best = counted.best if own.errors >= CENTRAL else None
    if (chosen := record.splitting.plan) and record.splitting.replicas:
        # Splitting errs low when it misses light failing sets, so it gives no high end.
        split = pooled(chosen, record.splitting.replicas, 0.0)
        if split["reliable"] and max(lows.values()) <= split["best"] <= min(highs.values()):
            lows["splitting"], best = split["low"], best or split["best"]
    (lower, low), (upper, high) = (
        max(lows.items(), key=lambda pair: pair[1]),
        min(highs.items(), key=lambda pair: pair[1]),
    )
    best = best or (math.sqrt(low * high) if high < PINCHED * low else None)
    evidence = f"{own.errors:,} failures in {own.shots:,} shots"
    is_count = lower == upper == "that count"
    return {
        "best": best and min(max(best, low), high),
        "low": low,
        "high": high,
        "method": "count" if is_count and not record.found_floor else "auto",
        "evidence": evidence if is_count else f"{evidence}; the low end is from {lower}, and the high end from {upper}",
        "reliable": True,
        "reason": None,
        "floor": record.found_floor,
        "replicas": len(record.splitting.replicas),
        "decodes": round(plan.work_of(record, Limits())),
        **{name: getattr(record, name) for name in ("lower_bound", "lightest", "blame")},
    }
