"""What a worker does: sample blocks of shots, decode them, and count."""

import collections
import dataclasses
import functools
import hashlib
import threading
import time
import warnings
import zlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.calls import in_one_line
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.circuits.loss.tags import has_flags, has_loss
from qtanner_sinter.decoders.registry import CLASSES
from qtanner_sinter.decoders.via_files import compiled_for
from qtanner_sinter.studies.define.tasks import sinter_error_model

LEAST_BLOCK, MOST_BLOCK = 64, 1024
MOST_BLOCK_BITS = 2**31
_MATCHING = tuple(type(sinter.BUILT_IN_DECODERS[name]) for name in ("pymatching", "fusion_blossom"))
KEPT_DECODERS = 8  # Tasks are handed out in order, so only a few are ever under way.
_FLAGS_MISREAD = (
    "This circuit loses qubits, and {} may take their flags for checks. Its shots hold the loss, so the rate is right "
    "for that decoder, but it is no fair comparison with the soft decoders, which know what a flag means."
)


@dataclasses.dataclass(frozen=True)
class PackedTask:
    """A task, as small as it can travel."""

    strong_id: str
    circuit: bytes
    decoder: sinter.Decoder
    revision: int | None
    postselected: bytes | None = None  # A bit for each detector.

    @staticmethod
    def of(task: sinter.Task, decoder: sinter.Decoder) -> "PackedTask":
        text = zlib.compress(str(task.circuit).encode())
        mask = None if task.postselection_mask is None else task.postselection_mask.tobytes()
        return PackedTask(task.strong_id(), text, decoder, getattr(decoder, "revision", None), mask)


class Counts(NamedTuple):
    shots: int
    errors: int
    discards: int
    seconds: float
    pairs: int  # Of failed shots, none in two pairs.
    alike_pairs: int  # Those in which both shots got the same observables wrong.


def blocks_from(start: int, stop: int, num_detectors: int) -> Iterator[range]:
    """Number a task's shots, and cut them into blocks that grow with it.

    A block's size and seed follow from its first shot's number. So a seeded run gives the same counts on any workers,
    and a resumed one never draws a block again.
    """
    while start < stop:
        size = min(max(1 << (start // 4).bit_length(), LEAST_BLOCK), MOST_BLOCK, MOST_BLOCK_BITS // (num_detectors + 1))
        block = range(start, min(start + max(size, 1), stop))
        yield block
        start = block.stop


class SetUp(NamedTuple):
    circuit: stim.Circuit
    decoder: sinter.CompiledDecoder
    warnings: list[str]


# Other people's decoders may not be safe to share between threads.
_set_ups: PerThread[collections.OrderedDict[str, SetUp]] = PerThread(collections.OrderedDict)
_catching_warnings = threading.Lock()


def sample(task: PackedTask, seed: int, blocks: Sequence[range]) -> tuple[list[Counts], list[str]]:
    """Each block's counts, and the warnings that setting up the decoder gave, for the client to show."""
    circuit, decoder, messages = set_up(task)
    loss, counts = _loss_sampler(task.circuit), []
    if loss and not isinstance(task.decoder, tuple(CLASSES.values())):
        messages = [*messages, _FLAGS_MISREAD.format(type(task.decoder).__name__)]
    for block in blocks:
        start = time.monotonic()
        digest = hashlib.sha256(f"{seed} {task.strong_id} {block.start}".encode()).digest()
        if loss:
            events, actual = loss.sample(len(block), seed=int.from_bytes(digest[:8]), bit_packed=True)
        else:
            sampler = circuit.compile_detector_sampler(seed=int.from_bytes(digest[:8]))
            events, actual = sampler.sample(len(block), separate_observables=True, bit_packed=True)
        if task.postselected:
            kept = ~(events & np.frombuffer(task.postselected, np.uint8)).any(axis=1)
            events, actual = events[kept], actual[kept]
        wrong = _mistakes(_predict(task, circuit, decoder, events), actual) if len(events) else actual
        failed, discards = wrong[wrong.any(axis=1)], len(block) - len(wrong)
        alike = (failed[:-1:2] == failed[1::2]).all(axis=1)
        seconds = time.monotonic() - start
        counts.append(Counts(len(block), len(failed), discards, seconds, len(alike), int(alike.sum())))
    return counts, messages


@functools.lru_cache(KEPT_DECODERS)
def _loss_sampler(packed: bytes) -> LossSampler | None:
    circuit = stim.Circuit(zlib.decompress(packed).decode())
    if not has_loss(circuit):
        return None
    if not has_flags(circuit):
        raise InputError(
            "This circuit marks loss but has no flags, so its DEM says nothing of the loss. Give "
            "qt.LossSampler(circuit).circuit in its place."
        )
    return LossSampler(circuit)


def _predict(
    task: PackedTask, circuit: stim.Circuit, decoder: sinter.CompiledDecoder, events: np.ndarray
) -> np.ndarray:
    try:
        return decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    except ValueError as error:
        if isinstance(task.decoder, _MATCHING) and not _suits_matching(circuit):
            raise InputError(
                "Matching cannot decode this circuit, whose faults do not split into pairs of detectors. Use "
                f"qtanner-window. ({in_one_line(error)})"
            ) from None
        raise


def _suits_matching(circuit: stim.Circuit) -> bool:
    try:
        circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    except ValueError:
        return False
    return True


def set_up(task: PackedTask) -> SetUp:
    revision = getattr(task.decoder, "revision", None)
    if revision != task.revision:
        raise InputError(
            f"A worker has revision {revision} of this decoder, and the client has revision {task.revision}. "
            "Install the same qtanner-sinter everywhere."
        )
    kept = _set_ups.get()
    if task.strong_id not in kept:
        circuit = stim.Circuit(zlib.decompress(task.circuit).decode())
        with _catching_warnings, warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
            decoder = compiled_for(task.decoder, sinter_error_model(circuit))
        kept[task.strong_id] = SetUp(circuit, decoder, [str(warning.message) for warning in caught])
        if len(kept) > KEPT_DECODERS:
            kept.popitem(last=False)
    kept.move_to_end(task.strong_id)
    return kept[task.strong_id]


def _mistakes(predicted: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """The mispredicted observables of each shot that is kept. As in Sinter, one extra byte discards a shot."""
    shots, width = actual.shape
    if getattr(predicted, "dtype", None) != np.uint8 or predicted.shape not in ((shots, width), (shots, width + 1)):
        raise InputError(f"The decoder must return bit-packed uint8 predictions of shape {actual.shape}.")
    return (predicted[:, :width] ^ actual)[~predicted[:, width:].any(axis=1)]
