"""Run calls on dask.distributed."""

import contextlib
import logging
import math
import queue
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

from qtanner_sinter.basics.calls import Call, Outcome, in_one_line
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.version import __version__
from qtanner_sinter.studies.limits import BATCH_SECONDS

CONNECT_SECONDS = 5
GROWTH = 2.5  # An adaptive cluster sees work for this many times its threads.


@contextlib.contextmanager
def connect(address: str) -> Iterator[Any]:
    try:
        import distributed
    except ImportError:
        raise InputError(
            "A cluster needs Dask. Install this package with its extra: pip install '.[cluster]'."
        ) from None
    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot reach a Dask scheduler at {address} ({error}). Check that it is running, and that the address "
            "is like tcp://host:8786."
        ) from None
    # Dask logs a traceback when it loses the scheduler, and we report that in one line.
    logger = logging.getLogger("distributed.client")
    was_disabled, logger.disabled = logger.disabled, True
    try:
        with client:
            yield client
    finally:
        logger.disabled = was_disabled


def _entry_point() -> Callable[[bytes], Outcome]:
    """A nested function travels by value, so Dask can unpack it where this package is missing, and does not hang."""
    wanted = __version__

    def qtanner_batch(packed: bytes) -> Outcome:
        import socket

        advice = f"Install qtanner-sinter {wanted}, as the client has it, on every worker."
        try:
            from qtanner_sinter.basics.calls import run_packed
            from qtanner_sinter.basics.version import __version__ as found
        except ImportError as error:
            return False, f"The worker on {socket.gethostname()} cannot import this package ({error}). {advice}", []
        if found != wanted:
            return False, f"The worker on {socket.gethostname()} has qtanner-sinter {found}. {advice}", []
        return run_packed(packed)

    return qtanner_batch


class Cluster:
    """A `Runner`. Dask itself reruns the calls of a worker that dies."""

    def __init__(self, client: Any) -> None:
        import dask

        self._client, self._run = client, _entry_point()
        self._futures: dict[Call, Any] = {}
        self._ended: queue.SimpleQueue[Call] = queue.SimpleQueue()
        # An adaptive cluster asks for a thread for every so many seconds of work that it can see.
        seconds = dask.utils.parse_timedelta(dask.config.get("distributed.adaptive.target-duration", "5s"))
        self._calls_a_thread = min(math.ceil(GROWTH * seconds / BATCH_SECONDS), 1000)
        self._threads, self._counted = 0, -math.inf
        if not self.count_threads():
            warnings.warn("The scheduler has no workers yet. Waiting for some.", stacklevel=3)

    def __enter__(self) -> "Cluster":
        return self

    def __exit__(self, *_: object) -> None:
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                self._client.cancel(list(self._futures.values()))

    def count_threads(self) -> int:
        if time.monotonic() > self._counted + 1:
            with self._explaining_failures():
                self._threads, self._counted = sum(self._client.nthreads().values()), time.monotonic()
        return self._threads

    def cores(self) -> int:
        return max(self.count_threads(), 1)

    def room(self) -> int:
        return self._calls_a_thread * self.cores() - len(self._futures)

    def submit(self, call: Call) -> None:
        with self._explaining_failures():
            self._futures[call] = self._client.submit(self._run, call.packed(), pure=False)
        self._futures[call].add_done_callback(lambda _: self._ended.put(call))

    def cancel(self, call: Call) -> None:
        if future := self._futures.pop(call, None):
            future.release()

    def finished(self, timeout: float) -> Iterator[tuple[Call, Outcome]]:
        ended: list[Call] = []
        with contextlib.suppress(queue.Empty):
            while True:
                ended.append(self._ended.get(timeout=0 if ended else timeout))
        ended = [call for call in ended if call in self._futures]
        with self._explaining_failures():
            outcomes = self._client.gather([self._futures.pop(call) for call in ended]) if ended else []
        yield from zip(ended, outcomes, strict=True)

    @contextlib.contextmanager
    def _explaining_failures(self) -> Iterator[None]:
        import distributed

        try:
            yield
        except distributed.KilledWorker:
            raise InputError(
                "The cluster's workers keep dying on one batch. Check their logs and memory; a rerun resumes."
            ) from None
        except Exception as error:
            raise InputError(
                f"The cluster failed ({in_one_line(error)}). Check that its scheduler is running; a rerun resumes."
            ) from None
