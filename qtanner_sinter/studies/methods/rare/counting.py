"""Count the failures of a circuit with loss, whose faults are not independent, as both estimates need."""

from typing import Any

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.store import CountRecord
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.run.sampling import Sampling


class _Count(Sampling):
    def __init__(self, job: Job, record: CountRecord) -> None:
        clock = Clock(job.limits, record.seconds)
        super().__init__(job.limits, clock, job.task.num_detectors, record.shots, [record.errors])
        self._task, self._record = job.task, record

    def call_for(self, blocks: list[range]) -> Call:
        return Call(self._task.label, batches.sample, ([self._task], self._record.seed, blocks))

    def keep(self, details: list[Any]) -> None:
        self._record.shots, self._record.errors = self.shots, self.errors
        self._record.seconds = self.clock.spent


def is_done(record: CountRecord, limits: Limits) -> bool:
    return record.seconds >= limits.seconds or record.shots >= limits.shots


def run(job: Job, record: CountRecord) -> dict[str, Any]:
    job.engine.run([count := _Count(job, record)])
    record.seconds = count.clock.spent
    rate = likelihood_interval(record.errors, record.shots)
    nothing = {"reason": None, "lower_bound": 0.0, "lightest": None, "blame": None, "replicas": 0}
    return {**vars(rate), **nothing, "reliable": True, "decodes": record.shots, "method": "count"}
