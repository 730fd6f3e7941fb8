"""Sample the budgets of a study's tasks, going on from what a file holds."""

import os
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.basics.provenance import provenance
from qtanner_sinter.basics.text import PathLike
from qtanner_sinter.basics.version import __version__
from qtanner_sinter.studies.define.study import Study, given
from qtanner_sinter.studies.limits import Clock, Limits
from qtanner_sinter.studies.methods.budget import work
from qtanner_sinter.studies.methods.budget.intervals import LEAST_SHOTS, Tally
from qtanner_sinter.studies.methods.budget.model import Groups
from qtanner_sinter.studies.methods.budget.report import Budgets, ErrorBudget, Run
from qtanner_sinter.studies.methods.budget.result import measured
from qtanner_sinter.studies.methods.budget.steps import check_circuit
from qtanner_sinter.studies.run.batches import PackedTask
from qtanner_sinter.studies.run.engine import Progress, open_engine
from qtanner_sinter.studies.run.sampling import Sampling
from qtanner_sinter.studies.show.report import Reports
from qtanner_sinter.studies.store.checkpoint import open_checkpoint, resumed

MAX_ERRORS, MAX_SHOTS = 1000, 10_000_000


def error_budget(
    circuit: stim.Circuit | PathLike,
    decoder: str | sinter.Decoder = "qtanner-full",
    *,
    max_errors: int = MAX_ERRORS,
    max_shots: int = MAX_SHOTS,
    seconds: float | None = None,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    postselect_tag: str | None = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
) -> ErrorBudget:
    """From one run, find how much each kind of fault, each layer and each qubit matters to the logical error rate.

    Args:
        circuit: A Stim circuit or its path. A tag on a noise instruction names its kind.
        decoder: A name, with options as in "qtanner-window:window=5", or a `sinter.Decoder`.
        max_errors: The run stops at this many failures,
        max_shots: at this many shots,
        seconds: or after this long, not counting set-up.
        seed: Makes the result repeat exactly, on any workers, unless `seconds` ends the run.
        workers: How many processes work. By default, one for each core.
        client: A Dask client or a scheduler's address, to work there instead.
        postselect_tag: A shot is discarded if a detector with this tag fires.
        out: A JSON file to resume from, and to save every number in.
        progress: Gets a line of text now and then.

    >>> import stim
    >>> noise = {"before_round_data_depolarization": 0.03, "before_measure_flip_probability": 0.005}
    >>> circuit = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=3, **noise)
    >>> budget = error_budget(circuit, "pymatching", max_errors=300, seed=1, workers=1)
    >>> 1.5 < budget.total.best < 2, budget.shares["idle"].low > budget.shares["measurement"].high
    (True, True)
    """
    if not isinstance(circuit, (stim.Circuit, str, os.PathLike)):
        raise InputError(f"A budget takes one stim.Circuit or the path of a .stim file, not {type(circuit).__name__}.")
    options = given(max_errors=max_errors, max_shots=max_shots, seconds=seconds, postselect_tag=postselect_tag)
    study = Study(circuits=[circuit], decoders=[decoder], **options)
    return error_budgets(study, seed=seed, workers=workers, client=client, out=out, progress=progress)[0]


def error_budgets(
    study: Study,
    *,
    seed: int | None = None,
    workers: int | None = None,
    client: Any = None,
    out: PathLike | None = None,
    progress: Progress | None = None,
    each: Callable[[ErrorBudget], None] | None = None,
) -> Reports:
    """As `error_budget`, for each task of a study. `each` gets every budget as it ends.

    The list prints as tables, and has `plot()` and `save(path)`.

    >>> import qtanner_sinter as qt
    >>> study = qt.Study(codes="surface-3", p=0.01, rounds=2, basis="both", decoders="full", max_errors=50)
    >>> [budget.metadata["basis"] for budget in qt.error_budgets(study, workers=1)]
    ['X', 'Z']
    """
    limits, tasks, decoders = study.limits(MAX_SHOTS, MAX_ERRORS), study.fixed_tasks("A budget"), study.named_decoders()
    whole_number("max_errors", limits.errors, LEAST_SHOTS), whole_number("max_shots", limits.shots, LEAST_SHOTS)
    for task in tasks:
        check_circuit(task.circuit)
    found = Reports()
    with (
        open_checkpoint(out, Budgets()) as checkpoint,
        open_engine(workers, client, checkpoint.save, progress, decoders) as engine,
    ):
        state = checkpoint.state
        for place, task in enumerate(tasks):
            engine.heading = f"task {place + 1} of {len(tasks)}: " * (len(tasks) > 1)
            engine.report("setting up (the first run ever compiles)")
            packed, run = PackedTask.of(task, decoders[task.decoder]), resumed(state.runs, task.strong_id(), Run, seed)
            (groups,) = engine.map([packed.call(work.describe)])
            engine.run([sampling := _Tallying(packed, run, groups, limits)])
            names = {"seed": run.seed, "decoder": task.decoder, "metadata": task.json_metadata, "label": packed.label}
            found.append(budget := ErrorBudget(**measured(run.tally, groups), **names))
            run.seconds = sampling.clock.spent
            # This run's budgets come first, and the file keeps any others.
            state.budgets = [entry for entry in state.budgets if entry.get("task") != task.strong_id()]
            state.budgets.insert(place, {"task": task.strong_id(), **budget.entry()})
            state.version, state.provenance = __version__, provenance()
            checkpoint.save()
            if each:
                each(budget)
    return found


class _Tallying(Sampling):
    def __init__(self, task: PackedTask, run: Run, groups: Groups, limits: Limits) -> None:
        empty = Tally(0, np.zeros(2, np.int64), np.zeros((2, 3, len(groups.faults))))
        self._task, self._run, run.tally = task, run, run.tally or empty
        if run.tally.sums.shape != empty.sums.shape:
            raise InputError("The file of budgets holds sums that do not fit this circuit. Choose another file.")
        super().__init__(limits, Clock(limits, run.seconds), task.num_detectors, run.tally.shots, [run.tally.errors])

    def call_for(self, blocks: list[range]) -> Call:
        return self._task.call(work.tally, self._run.seed, blocks)

    def keep(self, details: list[Tally]) -> None:
        self._run.tally, self._run.seconds = sum(details, self._run.tally), self.clock.spent
