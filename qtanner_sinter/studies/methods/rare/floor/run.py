"""Search for light logical faults on the workers, and then plant them."""

import dataclasses
from typing import Any

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.rare.floor import work
from qtanner_sinter.studies.methods.rare.floor.records import Failures, Floor, Tally
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.result import floor_fields
from qtanner_sinter.studies.methods.rare.store import FloorRecord
from qtanner_sinter.studies.run.sampling import Sampling

SEARCHING = 0.5  # The share of the work.
TRIALS = (1000, 20_000)  # Of the first pass over the windows, and the most of a later one.
DECODES_A_PASS, PASSES_AT_ONCE = 20_000, 4  # Under a limit on decodes.
FIRST_NUMBER = 3  # Of the passes' random streams.
FIRST_SHOTS = 32  # Until some are timed, only so many are taken to fit: planted shots are hard to decode.
OUTGROWN = 1.5  # If the search finds this many times as much, the failures that were planted before are dropped.


def is_done(record: FloorRecord, limits: Limits) -> bool:
    return record.seconds >= limits.seconds or record.planted.shots >= limits.shots


def run(job: Job, record: FloorRecord) -> dict[str, Any]:
    """The fields of the estimate."""
    floor = measure(job, record)
    lightest = job.run(work.in_words, record.failing[0]) if record.failing else None
    return floor_fields(floor) | {"lightest": lightest, "blame": None, "replicas": 0, "decodes": record.planted.shots}


def measure(job: Job, record: FloorRecord) -> Floor:
    job.set_up(work.set_up)
    _search(job, record)
    if not record.seeds:
        return Floor.of(Tally(), [], [])
    if (mass := job.set_up(work.mass_of, record.seeds)) > OUTGROWN * record.mass:
        record.mass, record.planted = mass, Tally()
    job.engine.run([planting := _Planting(job, record)])
    record.seconds = planting.clock.spent
    lengths, lightest, record.failing = job.run(work.describe, record.seed, record.seeds)
    return Floor.of(dataclasses.replace(record.planted), lengths, lightest)


def _search(job: Job, record: FloorRecord) -> None:
    limits = job.limits.with_work(SEARCHING * job.limits.work)
    clock, width = Clock(limits, record.searched), job.engine.cores if limits.is_timed else PASSES_AT_ONCE
    clock.start()
    while not record.passes or (clock.left > 0 if limits.is_timed else record.passes * DECODES_A_PASS < limits.shots):
        job.engine.report(f"searching for light logical faults, pass {record.passes + 1}")
        trials, first = min(TRIALS[0] << min(record.passes // width, 10), TRIALS[1]), FIRST_NUMBER + record.passes
        found = job.engine.map(
            job.task.call(work.search, record.seed, first + at, trials, clock.left) for at in range(width)
        )
        record.seeds = job.run(work.merged, sum(found, record.seeds))
        record.passes, record.seconds = record.passes + width, record.seconds + clock.spent - record.searched
        record.searched = clock.spent


class _Planting(Sampling):
    def __init__(self, job: Job, record: FloorRecord) -> None:
        # A search that overran still leaves the planting its share.
        spent = min(record.seconds, record.seconds - record.searched + SEARCHING * job.limits.seconds)
        super().__init__(job.limits, Clock(job.limits, spent), job.task.num_detectors, record.planted.shots, [0])
        self._task, self._record = job.task, record
        self.shot_seconds = max(self.clock.left, 1e-3) / FIRST_SHOTS

    def call_for(self, blocks: list[range]) -> Call:
        return self._task.call(work.plant, self._record.seed, self._record.seeds, blocks)

    def keep(self, details: list[list[Failures]]) -> None:
        for failures in details:
            self._record.planted.add(failures)
        self._record.planted.shots, self._record.seconds = self.shots, self.clock.spent

    def status(self) -> str:
        return f"{self.shots:,} shots planted; the floor is about {Floor.of(self._record.planted, [], []).best:.1e}"
