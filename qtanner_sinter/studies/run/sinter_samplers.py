"""Our sampling with each decoder, for stock Sinter, which would otherwise ask Stim for shots with loss."""

import dataclasses
import secrets
import warnings

import sinter

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.decoders.registry import sinter_decoders
from qtanner_sinter.studies.run import batches


def sinter_samplers() -> dict[str, sinter.Sampler]:
    """As `sinter_decoders`, for circuits with or without loss: each decoder comes with a sampler that can lose qubits.

    >>> "qtanner-window" in sinter_samplers()
    True
    """
    return {name: _Sampler(decoder) for name, decoder in sinter_decoders().items()}


@dataclasses.dataclass(frozen=True)
class _Sampler(sinter.Sampler):
    decoder: sinter.Decoder

    def compiled_sampler_for_task(self, task: sinter.Task) -> sinter.CompiledSampler:
        if task.postselected_observables_mask is not None:
            raise InputError("These samplers cannot post-select on observables. Post-select on detectors instead.")
        return _CompiledSampler(batches.PackedTask.of(task, self.decoder))


class _CompiledSampler(sinter.CompiledSampler):
    def __init__(self, task: batches.PackedTask) -> None:
        self._task = task
        for message in batches.set_up(task).warnings:
            warnings.warn(message, stacklevel=2)

    def sample(self, suggested_shots: int) -> sinter.AnonTaskStats:
        start = 4 * batches.MOST_BLOCK  # Where blocks have their full size.
        block = batches.block_at(start, start + max(suggested_shots, 1), self._task.num_detectors)
        (total,) = batches.sample([self._task], secrets.randbits(128), [block])[0].details.counts
        return sinter.AnonTaskStats(total.shots, total.errors, total.discards, total.seconds)
