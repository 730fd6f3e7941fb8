"""What a worker does for splitting."""

import dataclasses
import time
from typing import Any

from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import light_sets, witness
from qtanner_sinter.studies.methods.rare.model import Model
from qtanner_sinter.studies.methods.rare.splitting.pilot import Pilot
from qtanner_sinter.studies.methods.rare.splitting.pooling import pooled
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.methods.rare.splitting.replica import run_replica
from qtanner_sinter.studies.methods.rare.splitting.stand_in import stand_in_for
from qtanner_sinter.studies.methods.rare.work import check_faults, meter, prepared
from qtanner_sinter.studies.run import batches

LIGHTENED = 12


def _stand_in(task: batches.PackedTask, model: Model) -> Model | None:
    if (decoder := stand_in_for(task.decoder)) is None:
        return None
    brief = dataclasses.replace(task, strong_id=f"stand-in {task.strong_id}", decoder=decoder)
    return model.with_decoder(batches.set_up(brief).decoder)


def make_plan(task: batches.PackedTask, seed: int, budget: float, is_timed: bool, replicas: int) -> Plan:
    model, random = prepared(task, seed, 0)
    return Pilot(model, budget, is_timed, replicas, random).plan(_stand_in(task, model) if is_timed else None)


def replica(task: batches.PackedTask, seed: int, plan: Plan, index: int) -> Replica:
    model, random = prepared(task, seed, 2 + index)
    stand_in, start = _stand_in(task, model) if plan.judging else None, time.monotonic()
    found = run_replica(model, plan, random, stand_in)
    return dataclasses.replace(found, seconds=time.monotonic() - start)


def conclude(task: batches.PackedTask, seed: int, plan: Plan, replicas: list[Replica], spare: Limits) -> dict[str, Any]:
    """The fields of the estimate. `spare` is for making the failing sets lighter, and again for trying all."""
    model, random = prepared(task, seed, 1)
    failing = [row for one in replicas for row in one.likeliest]
    check_faults(len(model.weights), failing)
    failing += light_sets.lighten(model, light_sets.fewest(failing)[:LIGHTENED], meter(model, spare), random)
    decodes = 0 if plan.only_counts else sum(one.decodes for one in replicas)  # Plain counts miss no kind of failure.
    found = witness.examine(
        model, batches.set_up(task).circuit, failing, Limits(decodes, seconds=spare.seconds), random
    )
    fall = (model.mean_count(1) / model.mean_count(plan.level)) ** found.hidden_faults if plan.level < 1 else 0.0
    named = {"lower_bound": found.lower_bound, "lightest": found.lightest, "blame": found.blame}
    return pooled(plan, replicas, found.lower_bound, fall) | named
