"""What a worker does for an estimate. Each call follows from its seed alone, so it may run anywhere, or twice."""

import time
import zlib
from typing import Any

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.studies.rare import moves, witness
from qtanner_sinter.studies.rare.model import Model
from qtanner_sinter.studies.rare.noise import independent_model
from qtanner_sinter.studies.rare.pilot import RISE, Pilot
from qtanner_sinter.studies.rare.records import Plan, Replica
from qtanner_sinter.studies.rare.replica import run_replica, sample_failures
from qtanner_sinter.studies.rare.result import pooled
from qtanner_sinter.studies.run import batches

WARM_UP_FAILURES = 3  # A decoder's later stages run only on shots as hard as these.

_latest: PerThread[dict[str, Model]] = PerThread(dict)


def _prepared(task: batches.PackedTask, seed: int, number: int) -> tuple[Model, np.random.Generator]:
    kept = _latest.get()
    if task.strong_id not in kept:
        circuit, decoder, _ = batches.set_up(task)
        kept.clear()
        kept[task.strong_id] = Model(independent_model(circuit), decoder)
    return kept[task.strong_id], np.random.default_rng([seed, zlib.crc32(zlib.decompress(task.circuit)), number])


def warm_up(task: batches.PackedTask) -> list[str]:
    """Load every kernel, so that no budget pays for that. Returns the decoder's warnings."""
    model, random = _prepared(task, 0, 0)
    sets = witness.as_sets([[]], len(model.weights))
    model.fails(sets)
    count, failures = max(model.mean_count(1), 1.0), 0
    while count < model.mean_count(0) and failures < WARM_UP_FAILURES:
        failed = sample_failures(model, model.level_of(count), 1, random)[1]
        count, failures = count if failed else RISE * count, failures + failed
    moves.traded(sets, model.neighbours, 1.0, np.zeros(1), True, int(random.integers(2)))
    return batches.set_up(task).warnings


def make_plan(task: batches.PackedTask, seed: int, budget: float, is_timed: bool, replicas: int) -> Plan:
    model, random = _prepared(task, seed, 0)
    return Pilot(model, budget, is_timed, replicas, random).plan()


def replica(task: batches.PackedTask, seed: int, plan: Plan, index: int) -> Replica:
    model, random = _prepared(task, seed, 2 + index)
    start = time.monotonic()
    return run_replica(model, plan, random)._replace(seconds=time.monotonic() - start)


def conclude(task: batches.PackedTask, seed: int, plan: Plan, replicas: list[Replica]) -> dict[str, Any]:
    """The fields of the estimate."""
    model, random = _prepared(task, seed, 1)
    failing = [row for one in replicas for row in one.likeliest]
    if any(fault >= len(model.weights) for row in failing for fault in row):
        raise InputError("The file of estimates names faults that this circuit lacks. Choose another file.")
    decodes = sum(one.decodes for one in replicas) if plan.level < 1 else 0  # Plain counts miss no kind of failure.
    found = witness.examine(model, batches.set_up(task).circuit, failing, decodes, random)
    fall = (model.mean_count(1) / model.mean_count(plan.level)) ** found.hidden_faults if plan.level < 1 else 0.0
    named = {"lower_bound": found.lower_bound, "lightest": found.lightest, "blame": found.blame}
    return pooled(plan, replicas, found.lower_bound, fall) | named
