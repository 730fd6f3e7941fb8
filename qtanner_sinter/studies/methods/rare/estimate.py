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
from qtanner_sinter.circuits.loss.tags import has_flags
from qtanner_sinter.studies.define.circuit_files import Described, given_circuits
from qtanner_sinter.studies.define.study import Study
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import counting
from qtanner_sinter.studies.methods.rare.job import Job
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.result import METHODS, RateEstimate
from qtanner_sinter.studies.methods.rare.spectrum import run as spectrum
from qtanner_sinter.studies.methods.rare.spectrum.hits import Mix
from qtanner_sinter.studies.methods.rare.splitting import run as splitting
from qtanner_sinter.studies.methods.rare.store import CountRecord, Records, SpectrumRecord, SplittingRecord
from qtanner_sinter.studies.run import batches
from qtanner_sinter.studies.run.engine import Engine, Progress, open_engine
from qtanner_sinter.studies.show.results import Results
from qtanner_sinter.studies.store.checkpoint import open_checkpoint, resumed
from qtanner_sinter.studies.store.footprint import Footprint
from qtanner_sinter.studies.store.program_files import program_id_of

DEFAULT_SECONDS = 60


def estimate_rate(
    circuit: stim.Circuit | PathLike,
    decoder: str | sinter.Decoder = "qtanner-full",
    *,
    method: str = "splitting",
    seconds: float | None = None,
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    metadata: Mapping[str, Any] | None = None,
    progress: Progress | None = None,
) -> RateEstimate:
    """Estimate the chance that a shot fails, where that is too low to sample. Check `reliable` before you quote it.

    Args:
        circuit: A Stim circuit or its path. Heralded noise and `ELSE_CORRELATED_ERROR` are refused. One with loss
            has its failures counted instead, so a low rate gets only an upper bound.
        decoder: A name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
        method: "splitting" estimates the rate itself. "spectrum" extrapolates it from shots with more faults: that is
            far quicker for strong decoders and gives the rate `at` any p, but its range can be very wide.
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
    >>> rate = qt.estimate_rate(circuit, "qtanner-full", decodes=100_000, seed=1)
    >>> rate.reliable, 0.8e-11 < rate.best < 1.2e-11, len(rate.lightest), rate.blame
    (True, True, 3, 'code')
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
    method: str = "splitting",
    decodes: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    each: Callable[[RateEstimate], None] | None = None,
) -> Results:
    """As `estimate_rate`, for each task of a study, whose `seconds` are for each. The list prints as a table.

    One spectrum serves all the tasks that differ only in p. `each` gets every estimate that had a run, as that ends.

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
    runs, results, decoders = plan_runs(tasks, method), dict[int, RateEstimate](), study.named_decoders()
    with open_estimator([study], workers, client, out, progress) as estimator:
        for number, (index, served) in enumerate(runs.items(), 1):
            estimator.engine.heading = f"task {number} of {len(runs)}: " * (len(runs) > 1)
            found = results[index] = estimator.estimate(
                tasks[index], decoders[tasks[index].decoder], limits, seed, method
            )
            results |= {other: estimator.scaled(tasks[other], found, factor) for other, factor in served.items()}
            if each:
                each(found)
    return Results(results[index] for index in sorted(results))


def plan_runs(tasks: Sequence[sinter.Task], method: str) -> dict[int, dict[int, float]]:
    """The index of each task that needs a run. With it, those that its spectrum serves, and their factors of noise."""
    counted = {index: dict[int, float]() for index, task in enumerate(tasks) if has_flags(task.circuit)}
    # This refuses unfit noise before any work.
    models = {index: independent_model(task.circuit) for index, task in enumerate(tasks) if index not in counted}
    if method != "spectrum":
        return {index: {} for index in range(len(tasks))}
    mixes, runs = {index: Mix(model) for index, model in models.items()}, dict[int, dict[int, float]]()
    for index in sorted(mixes, key=lambda index: mixes[index].mean):
        for source, served in runs.items():
            if tasks[source].decoder == tasks[index].decoder and (factor := mixes[index].factor_over(mixes[source])):
                served[index] = factor
                break
        else:
            runs[index] = {}
    return dict(sorted((runs | counted).items()))


@dataclasses.dataclass
class Estimator:
    engine: Engine
    records: Records
    program_files: Mapping[str, str]
    blames: bool = True

    def estimate(
        self, task: sinter.Task, decoder: sinter.Decoder, limits: Limits, seed: int | None, method: str
    ) -> RateEstimate:
        method = "count" if has_flags(task.circuit) else method
        runs: Any = {"count": counting, "spectrum": spectrum, "splitting": splitting}[method]
        record = self._record(task, method, seed)
        if record.result and runs.is_done(record, limits):
            return record.result
        self.engine.report("setting up (the first run ever compiles)")
        origins = list(dict.fromkeys([*(record.result.origins if record.result else []), provenance_line()]))
        fields = runs.run(Job(self.engine, batches.PackedTask.of(task, decoder), limits, self.blames), record)
        record.result = RateEstimate(**fields, **self._names(task), origins=origins)
        self.engine.save()
        return record.result

    def scaled(self, task: sinter.Task, source: RateEstimate, factor: float) -> RateEstimate:
        """From the spectrum of a circuit whose faults are all rarer by a factor. A run of the task's own stands."""
        record = self._record(task, "spectrum", None)
        if not (record.rungs and record.result):
            record.result = dataclasses.replace(source.at(factor=factor), **self._names(task))
        return record.result

    def _record(self, task: sinter.Task, method: str, seed: int | None) -> Any:
        known, kind = {
            "splitting": (self.records.tasks, SplittingRecord),
            "spectrum": (self.records.spectra, SpectrumRecord),
            "count": (self.records.counts, CountRecord),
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
