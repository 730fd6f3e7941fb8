"""A circuit under each decoder, as Sinter's tasks."""

import contextlib
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import sinter
import stim

from qtanner_sinter.circuits.passes.loss import with_loss_flags
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.analyse.labels import FORMAT, settings_of, split_labels
from qtanner_sinter.studies.define import identity
from qtanner_sinter.studies.define.named_decoders import NamedDecoder
from qtanner_sinter.studies.define.postselection import Postselection
from qtanner_sinter.studies.store.task_ids import task_id


def tasks_for(
    circuit: stim.Circuit,
    metadata: Mapping[str, Any],
    decoders: Iterable[NamedDecoder],
    postselection: Postselection | None = None,
    ids: Mapping[str, Any] | None = None,
) -> list[sinter.Task]:
    """`ids` stand in for the circuit's own. They have no DEM, which is slow to make and which workers make anyway."""
    # Workers get the circuit as text, which rounds probabilities.
    circuit = stim.Circuit(str(with_loss_flags(circuit)))
    metadata = {**metadata, **(ids or identity.circuit_ids(circuit)), "format": FORMAT}
    shared: dict[str, Any] = {"circuit": circuit}
    if postselection and (chosen := postselection.detectors_of(circuit)).any():
        shared["postselection_mask"] = np.packbits(chosen, bitorder="little")
        metadata["postselect"] = postselection.label(chosen)
    return [_task(**shared, decoder=name, json_metadata={**metadata, **own}) for name, _, own in decoders]


def _task(**fields: Any) -> sinter.Task:
    return sinter.Task(**fields, skip_validation=True, _unvalidated_strong_id=task_id(sinter.Task(**fields)))


def with_models(tasks: list[sinter.Task]) -> list[sinter.Task]:
    """For Sinter, which gives a task without a DEM another id."""
    circuits = {id(task.circuit): task.circuit for task in tasks if task.detector_error_model is None}
    models = {key: sinter_error_model(circuit) for key, circuit in circuits.items()}
    for task in tasks:
        task.detector_error_model = models.get(id(task.circuit), task.detector_error_model)
    return tasks


def sinter_error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """As Sinter makes it: decomposed where that is possible, which matching needs."""
    with contextlib.suppress(ValueError):
        return circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    return detector_error_model(circuit)


def stats_of(task: sinter.Task, **counts: Any) -> sinter.TaskStats:
    return sinter.TaskStats(
        strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata, **counts
    )


def label_of(task: sinter.Task, *partners: sinter.Task) -> str:
    decoders = " or ".join(one.decoder for one in (task, *partners))
    return f"{decoders} on {split_labels([settings_of(stats_of(task), 'decoder')])[0]}"
