"""What a worker does: sample blocks of shots, decode them, and count."""

import collections
import dataclasses
import functools
import hashlib
import itertools
import threading
import time
import warnings
import zlib
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import sinter
import stim

from qtanner_sinter.basics.calls import Call, in_one_line, warn_client
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.threads import PerThread
from qtanner_sinter.circuits.loss.sampler import LossSampler
from qtanner_sinter.circuits.loss.tags import has_flags, has_loss
from qtanner_sinter.decoders.registry import CLASSES
from qtanner_sinter.decoders.via_files import compiled_for
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.sampling import FaultSampler
from qtanner_sinter.studies.define.tasks import label_of, sinter_error_model
from qtanner_sinter.studies.store.pairs import Overlap

LEAST_BLOCK, MOST_BLOCK = 64, 1024
MOST_BLOCK_BITS = 2**31
# A task's later shots come from its DEM, which is quicker once that is set up.
SAMPLED_BY_STIM, MOST_SAMPLED_FAULTS, LIKELIEST_SAMPLED = 16_384, 500_000, 0.25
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
    label: str
    num_detectors: int
    postselected: bytes | None = None  # A bit for each detector.

    @staticmethod
    def of(task: sinter.Task, decoder: sinter.Decoder) -> "PackedTask":
        text = zlib.compress(str(task.circuit).encode())
        mask = None if task.postselection_mask is None else task.postselection_mask.tobytes()
        revision, size = getattr(decoder, "revision", None), task.circuit.num_detectors
        return PackedTask(task.strong_id(), text, decoder, revision, label_of(task), size, mask)

    def call(self, function: Callable[..., Any], *arguments: Any) -> Call:
        """The function gets the task first."""
        return Call(self.label, function, (self, *arguments))


class Counts(NamedTuple):
    shots: int
    errors: int
    discards: int
    seconds: float
    pairs: int  # Of failed shots, none in two pairs.
    alike_pairs: int  # Those in which both shots got the same observables wrong.


class Outcome(NamedTuple):
    """Of one block of shots under some decoders."""

    counts: list[Counts]
    overlaps: dict[tuple[int, int], Overlap]  # By the places of two decoders.
    failures: list[tuple[np.ndarray, np.ndarray, np.ndarray]]  # Each one's first: events, flips and its predictions.


class _Shots(NamedTuple):
    drawn: int  # Before post-selection.
    events: np.ndarray
    actual: np.ndarray
    seconds: float  # Each decoder's share of the sampling.


class Block(NamedTuple):
    shots: int
    errors: list[int]  # Of each decoder.
    seconds: float
    details: Any  # Whatever else its method keeps.


def block_at(start: int, stop: int, num_detectors: int) -> range:
    """A task's shots are numbered, and cut into blocks that grow with it.

    A block's size and seed follow from its first shot's number. So a seeded run gives the same counts on any workers,
    and a resumed one never draws a block again.
    """
    size = min(max(1 << (start // 4).bit_length(), LEAST_BLOCK), MOST_BLOCK, MOST_BLOCK_BITS // (num_detectors + 1))
    return range(start, min(start + max(size, 1), stop))


class SetUp(NamedTuple):
    circuit: stim.Circuit
    decoder: sinter.CompiledDecoder
    warnings: list[str]


# Other people's decoders may not be safe to share between threads.
_set_ups: PerThread[collections.OrderedDict[str, SetUp]] = PerThread(collections.OrderedDict)
_catching_warnings = threading.Lock()


def sample(tasks: Sequence[PackedTask], seed: int, blocks: Sequence[range], kept_failures: int = 0) -> list[Block]:
    """The tasks differ only in their decoder, and all get the same shots. Each block's details are an `Outcome`."""
    set_ups = [set_up(task, room=max(KEPT_DECODERS, 2 * len(tasks))) for task in tasks]
    loss, names, found = _loss_sampler(tasks[0].circuit), " ".join(sorted(task.strong_id for task in tasks)), []
    for block in blocks:
        start = time.monotonic()
        block_seed = int.from_bytes(hashlib.sha256(f"{seed} {names} {block.start}".encode()).digest()[:8])
        if loss:
            events, actual = loss.sample(len(block), seed=block_seed, bit_packed=True)
        elif faults := block.start >= SAMPLED_BY_STIM and _fault_sampler(tasks[0].circuit):
            events, actual = faults.effects(faults.shots(len(block), np.random.default_rng(block_seed)))
        else:
            sampler = set_ups[0].circuit.compile_detector_sampler(seed=block_seed)
            events, actual = sampler.sample(len(block), separate_observables=True, bit_packed=True)
        if tasks[0].postselected:
            kept = ~(events & np.frombuffer(tasks[0].postselected, np.uint8)).any(axis=1)
            events, actual = events[kept], actual[kept]
        shots = _Shots(len(block), events, actual, (time.monotonic() - start) / len(tasks))
        outcome = _outcome(tasks, set_ups, shots, kept_failures)
        found.append(Block(len(block), [count.errors for count in outcome.counts], time.monotonic() - start, outcome))
    return found


def _outcome(tasks: Sequence[PackedTask], set_ups: list[SetUp], shots: _Shots, kept_failures: int) -> Outcome:
    outcome, verdicts, (drawn, events, actual, sampling_seconds) = Outcome([], {}, []), [], shots
    for task, (circuit, decoder, _) in zip(tasks, set_ups, strict=True):
        start = time.monotonic()
        # A decoder may write on what it is given, which the next one and the saved failures still need.
        given = events.copy() if len(tasks) > 1 or kept_failures else events
        predicted = predict(task, circuit, decoder, given) if len(events) else actual
        wrong, is_kept = judged(predicted, actual)
        is_failed = wrong.any(axis=1) & is_kept
        verdicts.append((is_kept, is_failed))
        failed, first = wrong[is_failed], np.flatnonzero(is_failed)[:kept_failures]
        alike, seconds = (failed[:-1:2] == failed[1::2]).all(axis=1), sampling_seconds + time.monotonic() - start
        discards = drawn - int(is_kept.sum())
        outcome.counts.append(Counts(drawn, len(failed), discards, seconds, len(alike), int(alike.sum())))
        outcome.failures.append((events[first], actual[first], actual[first] ^ wrong[first]))
    for (one, (keeps, fails)), (other, (keeps_too, fails_too)) in itertools.combinations(enumerate(verdicts), 2):
        is_kept = keeps & keeps_too
        cells = (int((cell & is_kept).sum()) for cell in (fails & fails_too, fails & ~fails_too, ~fails & fails_too))
        outcome.overlaps[one, other] = Overlap(drawn, drawn - int(is_kept.sum()), *cells)
    return outcome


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


@functools.lru_cache(KEPT_DECODERS)
def _fault_sampler(packed: bytes) -> FaultSampler | None:
    """Stim gives a DEM without leave to approximate only if its faults are the circuit's noise exactly."""
    try:
        dem = stim.Circuit(zlib.decompress(packed).decode()).detector_error_model()
    except ValueError:
        return None
    faults = ErrorModel(dem).unroll().faults if dem.num_errors <= MOST_SAMPLED_FAULTS else None
    return FaultSampler(faults) if faults and faults.probabilities.max() < LIKELIEST_SAMPLED else None


def predict(task: PackedTask, circuit: stim.Circuit, decoder: sinter.CompiledDecoder, events: np.ndarray) -> np.ndarray:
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


def set_up(task: PackedTask, room: int = KEPT_DECODERS) -> SetUp:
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
        messages = [str(warning.message) for warning in caught]
        if not isinstance(task.decoder, tuple(CLASSES.values())) and has_loss(circuit):
            messages.append(_FLAGS_MISREAD.format(type(task.decoder).__name__))
        kept[task.strong_id] = SetUp(circuit, decoder, messages)
        if len(kept) > room:
            kept.popitem(last=False)
    kept.move_to_end(task.strong_id)
    warn_client(kept[task.strong_id].warnings)
    return kept[task.strong_id]


def judged(predicted: np.ndarray, actual: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each shot's mispredicted observables, and whether it is kept. As in Sinter, one extra byte discards a shot."""
    shots, width = actual.shape
    if getattr(predicted, "dtype", None) != np.uint8 or predicted.shape not in ((shots, width), (shots, width + 1)):
        raise InputError(f"The decoder must return bit-packed uint8 predictions of shape {actual.shape}.")
    return predicted[:, :width] ^ actual, ~np.asarray(predicted[:, width:].any(axis=1))
