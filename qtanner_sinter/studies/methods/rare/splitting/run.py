"""Run the replicas on workers, and keep what ends."""

import statistics
from typing import Any

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.splitting import work
from qtanner_sinter.studies.methods.rare.splitting.pilot import REPLICAS
from qtanner_sinter.studies.methods.rare.splitting.pooling import LEAST_REPLICAS
from qtanner_sinter.studies.methods.rare.splitting.records import Replica
from qtanner_sinter.studies.methods.rare.store import SplittingRecord
from qtanner_sinter.studies.methods.rare.work import warm_up

MOST_REPLICAS = 2000
SPARE = 0.05  # Of the work: the most that lightening the failing sets may take, and the same for trying all light ones.


def is_done(record: SplittingRecord, limits: Limits) -> bool:
    return not _wants_more(record, limits, 0, record.seconds)


def run(job: Job, record: SplittingRecord) -> dict[str, Any]:
    """The fields of the estimate."""
    plan_replicas(job, record)
    add_replicas(job, record)
    job.engine.report("examining the lightest failing sets")
    return job.run(
        work.conclude, record.seed, record.plan, record.replicas, job.limits.with_work(SPARE * job.limits.work)
    )


def plan_replicas(job: Job, record: SplittingRecord) -> None:
    job.set_up(warm_up)
    limits, clock, cores = job.limits, Clock(job.limits, record.seconds), job.engine.cores
    clock.start()
    if record.plan is None:
        job.engine.report("choosing the noise to start from")
        work_in_all, replicas = (
            (limits.work * cores, max(REPLICAS, 2 * cores)) if limits.is_timed else (limits.work, REPLICAS)
        )
        record.plan = job.run(work.make_plan, record.seed, work_in_all, limits.is_timed, replicas)
        record.seconds = clock.spent


def add_replicas(job: Job, record: SplittingRecord) -> None:
    (clock := Clock(job.limits, record.seconds)).start()
    job.engine.run([_Replicas(job, record, clock)])


class _Replicas:
    """A `Method`. All that start must end, since those that end sooner may differ from the rest."""

    def __init__(self, job: Job, record: SplittingRecord, clock: Clock) -> None:
        self._job, self._record, self._clock, self._pending = job, record, clock, 0

    def next_call(self) -> Call | None:
        job, record = self._job, self._record
        if not _wants_more(record, job.limits, self._pending, self._clock.spent, job.engine.cores):
            return None
        self._pending += 1
        return job.task.call(work.replica, record.seed, record.plan, len(record.replicas) + self._pending - 1)

    def absorb(self, result: Replica) -> None:
        self._record.replicas.append(result)
        self._record.seconds, self._pending = self._clock.spent, self._pending - 1

    def is_done(self) -> bool:
        return False

    def status(self) -> str:
        replicas, limits, spent = self._record.replicas, self._job.limits, self._clock.spent
        done = max(spent if limits.is_timed else sum(one.decodes for one in replicas), 1e-9)
        rate, left = statistics.fmean(one.rate for one in replicas), max(limits.work / done - 1, 0) * spent
        return f"{len(replicas)} replicas; about {rate:.1e} a shot; about {left:.0f} s left"


def _wants_more(record: SplittingRecord, limits: Limits, pending: int, spent: float, cores: int = 1) -> bool:
    count = len(record.replicas) + pending
    if count >= MOST_REPLICAS or not record.replicas:
        return count < (cores if limits.is_timed else LEAST_REPLICAS) and not record.replicas
    if limits.is_timed:
        each = statistics.fmean(one.seconds for one in record.replicas)
        return spent + each * (pending // cores + 0.5) < (1 - SPARE) * limits.seconds
    # Only the first replica's size counts, so that the number of replicas does not hang on the number of workers.
    return count < max(LEAST_REPLICAS, 0.9 * limits.shots / max(record.replicas[0].decodes, 1))
