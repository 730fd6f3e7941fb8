"""Estimate the rates of a study's tasks, going on from what a file holds."""

import contextlib
import dataclasses
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import sinter
import stim

from qtanner_sinter.basics.errors import InputError, unknown
from qtanner_sinter.basics.provenance import provenance_line
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.studies.define.circuit_files import Described, given_circuits
from qtanner_sinter.studies.define.study import Study
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare.auto import plan
from qtanner_sinter.studies.methods.rare.auto import run as auto
from qtanner_sinter.studies.methods.rare.floor import run as floor
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.mix import Mix
from qtanner_sinter.studies.methods.rare.noise import has_independent_faults, independent_model
from qtanner_sinter.studies.methods.rare.result import METHODS, RateEstimate
from qtanner_sinter.studies.methods.rare.spectrum import run as spectrum
from qtanner_sinter.studies.methods.rare.splitting import run as splitting
from qtanner_sinter.studies.methods.rare.store import AutoRecord, FloorRecord, Records, SpectrumRecord, SplittingRecord
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.run.engine import Engine, Progress, open_engine
from qtanner_sinter.studies.show.results import Results
from qtanner_sinter.studies.store.checkpoint import open_checkpoint, resumed
from qtanner_sinter.studies.store.footprint import Footprint
from qtanner_sinter.studies.store.program_files import program_id_of

DEFAULT_SECONDS = 60
_SCALING, MOST_SERVED = ("floor", "spectrum"), 0.1


def estimate_rate(
    circuit: stim.Circuit | PathLike,
    decoder: str | sinter.Decoder = "qtanner-full",
    *,
    method: str = "auto",
    seconds: float | None = None,
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    metadata: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> RateEstimate:
    """A range for the chance that a shot fails, even where that is too low to count.

    Args:
        circuit: A Stim circuit or its path. With loss, heralded noise or `ELSE_CORRELATED_ERROR`, its failures are
            only counted, so a low rate gets just a high end.
        decoder: A name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
        method: "auto" counts, and then spends its time where that narrows the range most. "floor" gives only the
            failures that light logical faults cause, which is a lower bound. "splitting" estimates the rate itself, for
            a quick decoder. "spectrum" extrapolates it from shots with more faults.
        seconds: About how long to work, after set-up. The default is 60.
        decodes: About how many shots to decode, instead. With a `seed`, the result then repeats exactly.
        seed: For the random draws.
        workers: How many processes work. By default, one for each core.
        client: A Dask client or a scheduler's address, to work there instead.
        out: A JSON file to resume from and to save in. Its work counts towards `seconds` or `decodes`.
        metadata: What `plot_error_rates` needs to know, such as `{"code": "mine", "p": 1e-4}`.
        progress: Gets a line of text now and then.

    >>> import qtanner_sinter as qt, stim
    >>> noise = {"before_round_data_depolarization": 1.5e-4}
    >>> circuit = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=1, **noise)
    >>> rate = qt.estimate_rate(circuit, "qtanner-full", decodes=200_000, seed=1)
    >>> 0.5e-11 < rate.low < 1e-11 < rate.high < 3e-11, len(rate.lightest), rate.blame
    (True, 3, 'code')
    """
    ((loaded, own),) = given_circuits(circuit)
    if metadata and {"code", "circuit"} & set(metadata):
        own.pop("circuit", None)
    study = Study(circuits=[Described(loaded, {**own, **(metadata or {})})], decoders=[decoder], seconds=seconds)
    how: dict[str, Any] = {"workers": workers, "client": client, "out": out, "progress": progress}
    return estimate_rates(study, method=method, decodes=decodes, seed=seed, **how)[0]


def estimate_rates(
    study: Study,
    *,
    method: str = "auto",
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    each: Callable[[RateEstimate], None] | None = None,
) -> Results:
    """As `estimate_rate`, for each task of a study, whose `seconds` are for each. The list prints as a table.

    One floor or spectrum serves the tasks that differ only in p. `each` gets the estimate of every run as it ends.

    >>> import qtanner_sinter as qt
    >>> study = qt.Study(codes="surface-3", p=[1e-4, 2e-4], rounds=2, decoders="full")
    >>> low, high = qt.estimate_rates(study, method="spectrum", decodes=5000, seed=1)
    >>> 3.5 < high.best / low.best < 4.5
    True
    """
    if method not in METHODS:
        raise unknown("method", method, METHODS)
    if study.postselection.is_given:
        raise InputError("An estimate cannot discard shots. Use collect, or leave post-selection out of the study.")
    limits, tasks = Limits.of_work(study.seconds, decodes, DEFAULT_SECONDS), study.fixed_tasks("An estimate")
    results, decoders = dict[int, RateEstimate](), study.named_decoders()
    mixes = {
        index: Mix(independent_model(task.circuit))
        for index, task in enumerate(tasks)
        if method in _SCALING and has_independent_faults(task.circuit)
    }
    waiting = sorted(range(len(tasks)), key=lambda index: mixes[index].mean if index in mixes else 0)
    with open_estimator([study], workers, client, out, progress) as estimator:
        while waiting:
            task = tasks[index := waiting.pop(0)]
            estimator.engine.heading = f"task {len(results) + 1} of {len(tasks)}: " * (len(tasks) > 1)
            found = results[index] = estimator.estimate(task, decoders[task.decoder], limits, seed, method)
            for other in [
                other for other in waiting if {index, other} <= mixes.keys() and tasks[other].decoder == task.decoder
            ]:
                if (factor := mixes[other].factor_over(mixes[index])) and _serves(found, factor):
                    results[other] = estimator.scaled(tasks[other], found, factor)
                    waiting.remove(other)
            if each:
                each(found)
    return Results(results[index] for index in sorted(results))


def _serves(estimate: RateEstimate, factor: float) -> bool:
    """Neither method knows how a rate levels off where most shots fail."""
    if spectrum := estimate.spectrum:
        return spectrum.mean * factor <= spectrum.rungs[-1].faults and estimate.at(factor=factor).high < MOST_SERVED
    return estimate.at(factor=factor).high < MOST_SERVED / 10


@dataclasses.dataclass
class Estimator:
    engine: Engine
    records: Records
    program_files: Mapping[str, str]
    blames: bool = True

    def estimate(
        self, task: sinter.Task, decoder: sinter.Decoder, limits: Limits, seed: int | None, method: str
    ) -> RateEstimate:
        is_independent = has_independent_faults(task.circuit)
        if method == "floor" and not is_independent:
            raise InputError(
                'A floor needs independent faults, and this noise has loss or heralds. Use the method "auto".'
            )
        method = method if is_independent else "auto"
        runs: Any = {"auto": auto, "spectrum": spectrum, "splitting": splitting, "floor": floor}[method]
        record = self._record(task, method, seed)
        if record.result and runs.is_done(record, limits):
            return record.result
        self.engine.report("setting up (the first run ever compiles)")
        origins = list(dict.fromkeys([*(record.result.origins if record.result else []), provenance_line()]))
        fields = runs.run(
            Job(self.engine, batches.PackedTask.of(task, decoder), limits, is_independent, self.blames), record
        )
        record.result = RateEstimate(**fields, **self._names(task), origins=origins)
        self.engine.save()
        return record.result

    def work_on(self, task: sinter.Task, limits: Limits) -> float:
        """That the method "auto" has done, in the unit of the limits."""
        return plan.work_of(self.records.ranges[task.strong_id()], limits)

    def scaled(self, task: sinter.Task, source: RateEstimate, factor: float) -> RateEstimate:
        """From the run of a circuit whose faults are all rarer by a factor. A run of the task's own stands."""
        record = self._record(task, source.method, None)
        if not (record.seconds and record.result):
            record.result = dataclasses.replace(source.at(factor=factor), **self._names(task))
        return record.result

    def _record(self, task: sinter.Task, method: str, seed: int | None) -> Any:
        known, kind = {
            "splitting": (self.records.tasks, SplittingRecord),
            "spectrum": (self.records.spectra, SpectrumRecord),
            "floor": (self.records.floors, FloorRecord),
            "auto": (self.records.ranges, AutoRecord),
        }[method]
        return resumed(known, task.strong_id(), kind, seed)

    def _names(self, task: sinter.Task) -> dict[str, Any]:
        name = self.program_files.get(str(program_id_of(task)))
        metadata = task.json_metadata | ({"file": name} if name else {})
        return Footprint.of(task.circuit)._asdict() | {"decoder": task.decoder, "metadata": metadata}


@contextlib.contextmanager
def open_estimator(
    studies: Sequence[Study], workers: int | None, client: Any, out: PathLike | None, progress: Progress | None
) -> Iterator[Estimator]:
    with (
        open_checkpoint(out, Records({})) as checkpoint,
        open_engine(workers, client, checkpoint.save, progress, [one.named_decoders() for one in studies]) as engine,
    ):
        yield Estimator(engine, checkpoint.state, studies[0].program_files)
