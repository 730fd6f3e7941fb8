"""Sample a spectrum on workers, stage by stage, and then search for light failing sets."""

from typing import Any

from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.rare import light_sets
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.result import extrapolated
from qtanner_sinter.studies.methods.rare.spectrum import work
from qtanner_sinter.studies.methods.rare.spectrum.ladder import Ladder
from qtanner_sinter.studies.methods.rare.spectrum.records import Rung
from qtanner_sinter.studies.methods.rare.store import SpectrumRecord

SAMPLING, SWEEPING = 0.85, 0.03  # Shares of the work. What is not sampling goes to light failing sets.
STAGES = (1 / 300, 1 / 10)  # The least and the most of the work that one stage takes.
LONGEST_STAGE = 20.0  # Seconds between saves.
CALLS = 4  # In a stage of so many decodes. It is fixed, so that a seed repeats on any workers.
FIRST_NUMBER = 3  # Of the calls' random streams.


def is_done(record: SpectrumRecord, limits: Limits) -> bool:
    concluded = record.result and record.result.spectrum and list(record.result.spectrum.rungs) == sorted(record.rungs)
    return bool(concluded) and _work_left(record, limits) <= 0


def run(job: Job, record: SpectrumRecord) -> dict[str, Any]:
    """The fields of the estimate."""
    start, clock = job.set_up(work.set_up), Clock(job.limits, record.seconds)
    clock.start()
    if not record.rungs:
        job.engine.report("finding how many faults it takes to fail")
        calls = (
            job.task.call(work.climb, record.seed, start.most_faults),
            job.task.call(work.halve_a_logical, record.seed),
        )
        top, record.failing = job.engine.map(calls)
        _add(record, top)
        record.seconds = clock.spent
    while _work_left(record, job.limits) > 0:
        _run_stage(job, record, start)
        record.seconds = clock.spent
        job.engine.report(_status(record, job.limits))
    job.engine.report("searching for light failing sets")
    failing, seconds = _lightened(job, record), SWEEPING * job.limits.seconds
    spectrum, findings = job.run(work.conclude, record.seed, record.rungs, failing, job.blames, seconds)
    record.failing, record.calls = failing, record.calls + _width(job)  # Only now, so that a resumed run repeats this.
    return findings | extrapolated(spectrum, findings["lower_bound"]) | {"decodes": _shots(record), "replicas": 0}


def _run_stage(job: Job, record: SpectrumRecord, start: work.Start) -> None:
    limits, width = job.limits, _width(job)
    # A limit of time is on the clock, and the rungs' costs are summed over the cores.
    parallel = width if limits.is_timed else 1
    costs = record.costs if limits.is_timed else [rung.shots for rung in record.rungs]
    each = {rung: max(cost / parallel, 1e-9) for rung, cost in zip(record.rungs, costs, strict=True)}
    step = Ladder(each, start.mean, start.most_faults, limits.work).next_step()
    least, most = (share * limits.work for share in STAGES)
    amount = min(max(step.work, least), most, _work_left(record, limits))
    part = limits.with_work(min(amount, LONGEST_STAGE) if limits.is_timed else amount / width)
    first = FIRST_NUMBER + record.calls
    samples = job.engine.map(
        [job.task.call(work.sample, record.seed, first + index, step.faults, part) for index in range(width)]
    )
    for sample in samples:
        _add(record, sample)
    record.calls += width


def _add(record: SpectrumRecord, sample: work.Sample) -> None:
    faults, shots, failures = sample.rung
    if faults not in (heights := [rung.faults for rung in record.rungs]):
        heights.append(faults)
        record.rungs.append(Rung(faults, 0, 0))
        record.costs.append(0.0)
    before = record.rungs[index := heights.index(faults)]
    record.rungs[index] = Rung(faults, before.shots + shots, before.failures + failures)
    record.costs[index] += sample.seconds
    record.failing = light_sets.fewest(record.failing + sample.failing)


def _lightened(job: Job, record: SpectrumRecord) -> list[list[int]]:
    width, first, limits = _width(job), FIRST_NUMBER + record.calls, job.limits
    part = limits.with_work((1 - SAMPLING) * limits.work / (1 if limits.is_timed else width))
    starts = [record.failing[index::width] or record.failing for index in range(width)]
    found = job.engine.map(
        [job.task.call(work.lighten, record.seed, first + index, rows, part) for index, rows in enumerate(starts)]
    )
    return light_sets.fewest(sum(found, record.failing))


def _width(job: Job) -> int:
    return job.engine.cores if job.limits.is_timed else CALLS


def _shots(record: SpectrumRecord) -> int:
    return sum(rung.shots for rung in record.rungs)


def _work_left(record: SpectrumRecord, limits: Limits) -> float:
    return SAMPLING * limits.work - (record.seconds if limits.is_timed else _shots(record))


def _status(record: SpectrumRecord, limits: Limits) -> str:
    lowest, spent = min(record.rungs), max(SAMPLING * limits.work - _work_left(record, limits), 1e-9)
    left = max(limits.work / spent - 1, 0) * record.seconds
    return f"{lowest.failures} of {lowest.shots:,} shots fail with {lowest.faults} faults; about {left:.0f} s left"
