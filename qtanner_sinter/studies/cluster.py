"""Sample on dask.distributed. Only the client counts, and it counts each finished batch once."""

import dataclasses
import functools
import threading
import time
import warnings
import zlib
from collections.abc import Generator
from typing import Any

import sinter
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.version import __version__
from qtanner_sinter.decoders.registry import decoder_from_spec
from qtanner_sinter.studies.study import Study, sinter_error_model

CONNECT_SECONDS = 5
BATCH_SECONDS = 1.0
FIRST_BATCH, CHUNK = 32, 1024
_compiling = threading.Lock()


def connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install this package with its extra: pip install '.[cluster]'."
        ) from None
    try:
        return distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, and that the address "
            "is like tcp://host:8786."
        ) from None


def stats_of(task: sinter.Task, **counts: Any) -> sinter.TaskStats:
    return sinter.TaskStats(
        strong_id=task.strong_id(), decoder=task.decoder, json_metadata=task.json_metadata, **counts
    )


def compile_task(decoder: sinter.Decoder, task: sinter.Task) -> sinter.CompiledDecoder:
    try:
        return decoder.compile_decoder_for_dem(dem=task.detector_error_model)
    except (ValueError, ImportError, NotImplementedError) as error:
        subject = task.json_metadata.get("code") or task.json_metadata.get("circuit") or "this circuit"
        raise InputError(f"{task.decoder} cannot decode {subject}. {error}") from None


@dataclasses.dataclass
class _Job:
    task: sinter.Task
    circuit: bytes
    shots: int
    errors: int
    in_flight: int = 0
    batch: int = FIRST_BATCH

    def next_batch(self, study: Study) -> int:
        """Shots in flight count against the shot limit, and the errors expected of them against the error limit."""
        for_errors = (study.max_errors - self.errors) * (self.shots + 1) // (self.errors + 1)
        wanted = min(
            study.max_shots - self.shots, max(for_errors, FIRST_BATCH) if self.errors < study.max_errors else 0
        )
        return max(min(wanted - self.in_flight, self.batch), 0)


def batches(
    client: Any, study: Study, unfinished: list[tuple[sinter.Task, sinter.TaskStats]]
) -> Generator[sinter.TaskStats, None, None]:
    import distributed

    jobs = [_Job(task, zlib.compress(str(task.circuit).encode()), stat.shots, stat.errors) for task, stat in unfinished]
    running: dict[Any, tuple[_Job, int]] = {}
    finished = distributed.as_completed(loop=client.loop)
    if not client.nthreads():
        warnings.warn("The scheduler has no workers yet. Waiting for some.", stacklevel=2)
    try:
        while True:
            # Two batches a thread, so that no worker waits for the client; clusters may grow and shrink meanwhile.
            room = 2 * max(sum(client.nthreads().values()), 1)
            for job in jobs:
                while len(running) < room and (shots := job.next_batch(study)):
                    future = client.submit(_sample, job.circuit, job.task.decoder, shots, __version__, pure=False)
                    running[future], job.in_flight = (job, shots), job.in_flight + shots
                    finished.add(future)
            if not running:
                return
            future = next(finished)
            job, shots = running.pop(future)
            try:
                errors, seconds = future.result()
            except (distributed.KilledWorker, OSError, ImportError, distributed.CancelledError) as error:
                raise InputError(
                    f"The cluster failed ({error}). Every worker needs qtanner-sinter {__version__} and enough memory. "
                    "Finished batches are saved; run again to resume."
                ) from None
            job.shots, job.errors, job.in_flight = job.shots + shots, job.errors + errors, job.in_flight - shots
            job.batch = max(1, min(4 * job.batch, int(shots * BATCH_SECONDS / max(seconds, 1e-6))))
            yield stats_of(job.task, shots=shots, errors=errors, seconds=seconds)
    finally:
        if client.status == "running":
            client.cancel(list(running))


@functools.lru_cache(maxsize=8)  # Tasks are handed out in order, so only a few are ever under way.
def _compiled(circuit_text: bytes, name: str) -> tuple[stim.CompiledDetectorSampler, sinter.CompiledDecoder]:
    circuit = stim.Circuit(zlib.decompress(circuit_text).decode())
    decoder = sinter.BUILT_IN_DECODERS.get(name) or decoder_from_spec(name)[1]
    task = sinter.Task(
        circuit=circuit, detector_error_model=sinter_error_model(circuit), decoder=name, json_metadata={}
    )
    # Without a seed, Stim takes one from the operating system, so workers sample independently.
    return circuit.compile_detector_sampler(), compile_task(decoder, task)


def _sample(circuit: bytes, name: str, shots: int, version: str) -> tuple[int, float]:
    if version != __version__:
        raise InputError(f"A worker has qtanner-sinter {__version__} and the client has {version}. Install the same.")
    with _compiling:
        sampler, decoder = _compiled(circuit, name)
    start, errors = time.monotonic(), 0
    for done in range(0, shots, CHUNK):
        events, actual = sampler.sample(min(CHUNK, shots - done), separate_observables=True, bit_packed=True)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
        errors += int((predicted != actual).any(axis=1).sum())
    return errors, time.monotonic() - start
