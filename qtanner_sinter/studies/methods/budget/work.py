"""What a worker does for a budget. Each block follows from its seed alone, so it may run anywhere, or twice."""

import functools
import threading
import time
import zlib
from collections.abc import Sequence

import numpy as np
import stim

from qtanner_sinter.basics.calls import warn_client
from qtanner_sinter.circuits.loss.sampler import LossSampler, shots_with_faults
from qtanner_sinter.studies.methods.budget import shots
from qtanner_sinter.studies.methods.budget.intervals import FAILED, PASSED, Tally
from qtanner_sinter.studies.methods.budget.model import Groups, Model, model_of
from qtanner_sinter.studies.run import batches

_DISCARDED = -1
_building = threading.Lock()  # Threads share a model, so the first builds it while the others wait.


@functools.lru_cache(maxsize=1)
def _unpacked(circuit: bytes) -> tuple[Model, int, int]:
    loaded = stim.Circuit(zlib.decompress(circuit).decode())
    return model_of(loaded), (loaded.num_detectors + 7) // 8, (loaded.num_observables + 7) // 8


def describe(task: batches.PackedTask) -> Groups:
    batches.set_up(task)
    with _building:
        groups = _unpacked(task.circuit)[0].groups
    if groups.held:
        held = "Faults with a probability above 15/16 are sampled but held fixed, so no sensitivity includes them."
        warn_client([f"{held} This circuit has {groups.held:,}."])
    return groups


def tally(task: batches.PackedTask, seed: int, blocks: Sequence[range]) -> list[batches.Block]:
    """Each block's details are its `Tally`."""
    with _building:
        model, event_bytes, observable_bytes = _unpacked(task.circuit)
    circuit, decoder, _ = batches.set_up(task)
    circuit_key, found = zlib.crc32(zlib.decompress(task.circuit)), []
    for block in blocks:
        random, start = np.random.default_rng([circuit_key, block.start, seed]), time.monotonic()
        flipped, faults, ends = _sample(model, len(block), event_bytes + observable_bytes, random)
        kept, fates = np.arange(len(block)), np.full(len(block), _DISCARDED)
        if task.postselected:
            kept = kept[~(flipped[:, :event_bytes] & np.frombuffer(task.postselected, np.uint8)).any(axis=1)]
        if len(kept):
            predicted = batches.predict(task, circuit, decoder, np.ascontiguousarray(flipped[kept, :event_bytes]))
            wrong, is_kept = batches.judged(predicted, flipped[kept, event_bytes:])
            fates[kept[is_kept]] = np.where(wrong[is_kept].any(axis=1), FAILED, PASSED)
        sums = np.zeros((2, 3, len(model.groups.faults)))
        shots.add_moments(model.scores, faults, ends, fates, sums)
        one = Tally(len(block), np.bincount(fates[fates != _DISCARDED], minlength=2), sums)
        found.append(batches.Block(one.shots, [one.errors], time.monotonic() - start, one))
    return found


def _sample(model: Model, count: int, width: int, random: np.random.Generator) -> tuple[np.ndarray, ...]:
    if isinstance(model.noise, LossSampler):
        return shots_with_faults(model.noise, count, int(random.integers(2**63)))
    flipped, ends = np.zeros((count, width), np.uint8), np.zeros(count + 1, np.int64)
    return flipped, shots.sample(model.noise, random, flipped, ends), ends
