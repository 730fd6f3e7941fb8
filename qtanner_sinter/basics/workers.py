"""Worker processes that are replaced when they die, and never outlive the run that started them.

The standard pools break as a whole when one worker dies, or wait for it for ever. Workers are not pinned to cores: they
inherit the set that this process may use, and the system spreads them over it.
"""

import contextlib
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from collections.abc import Iterator
from multiprocessing import connection, resource_tracker
from typing import Any

from qtanner_sinter.basics.calls import Call, Outcome, run_packed
from qtanner_sinter.basics.errors import InputError, whole_number

TRIES = 3  # For one call, and for each worker within `RECENT` seconds.
RECENT = 600
MOST_HANDLES = 60


def default_workers(workers: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("workers", min(cores, 1024) if workers is None else workers, 1, 1024)


class _Worker:
    def __init__(self) -> None:
        context = multiprocessing.get_context("spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with theirs, _interrupts_held(), _without_the_script():
            self.process.start()
        self.call: Call | None = None
        self.tries = 0

    def take(self, call: Call, tries: int = 1) -> None:
        self.call, self.tries = call, tries
        with contextlib.suppress(OSError):  # Its death shows when we wait for it.
            self.pipe.send_bytes(call.packed())

    def stop(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class WorkerPool:
    """A `Runner`. Workers start when there is work for them."""

    def __init__(self, count: int) -> None:
        self._count = count
        self._workers: list[_Worker] = []
        self._deaths: list[float] = []

    def __enter__(self) -> "WorkerPool":
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()

    def cores(self) -> int:
        return self._count

    def room(self) -> int:
        return self._count - sum(worker.call is not None for worker in self._workers)

    def submit(self, call: Call) -> None:
        (next((worker for worker in self._workers if worker.call is None), None) or self._start()).take(call)

    def cancel(self, call: Call) -> None:
        pass

    def finished(self, timeout: float) -> Iterator[tuple[Call, Outcome]]:
        busy = {worker.pipe: worker for worker in self._workers if worker.call}
        for pipe in _ready(list(busy), timeout):
            worker = busy[pipe]
            call, worker.call = worker.call, None
            assert call is not None
            try:
                outcome = worker.pipe.recv()
            except (EOFError, OSError):
                outcome = None
            if outcome is None:
                self._replace(worker, call)
            else:
                yield call, outcome

    def _start(self) -> _Worker:
        self._workers.append(_Worker())
        return self._workers[-1]

    def _replace(self, worker: _Worker, call: Call) -> None:
        worker.process.join(5)
        worker.stop()
        self._workers.remove(worker)
        status = worker.process.exitcode or 0
        now = time.monotonic()
        self._deaths = [now, *(death for death in self._deaths if now - death < RECENT)]
        if worker.tries >= TRIES or len(self._deaths) > TRIES * self._count:
            raise InputError(f"Workers keep dying on {call.label}: the last {_cause(status)}. Run again to resume.")
        warnings.warn(f"A worker {_cause(status)}. Another takes over its work.", stacklevel=2)
        self._start().take(call, worker.tries + 1)


def _ready(pipes: list[Any], timeout: float) -> list[Any]:
    """Windows waits on only so many handles at once, so more are polled in turn."""
    if len(pipes) <= MOST_HANDLES:
        return connection.wait(pipes, timeout)
    groups = [pipes[start : start + MOST_HANDLES] for start in range(0, len(pipes), MOST_HANDLES)]
    deadline = time.monotonic() + timeout
    while (
        not (ready := [pipe for group in groups for pipe in connection.wait(group, 0)]) and time.monotonic() < deadline
    ):
        time.sleep(0.005)
    return ready


def _cause(status: int) -> str:
    if status >= 0:
        return f"exited with status {status}"
    if -status == getattr(signal, "SIGKILL", None):
        return "was killed (SIGKILL), as happens when memory runs out; fewer workers need less"
    return f"was ended by signal {-status} ({signal.strsignal(-status)})"


@contextlib.contextmanager
def _interrupts_held() -> Iterator[None]:
    """A child inherits the mask, so Ctrl-C cannot reach it even while it imports."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # Starting this unblocks the signal.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextlib.contextmanager
def _without_the_script() -> Iterator[None]:
    """A worker would import it, and so start the run again. What it defines travels by value instead."""
    names = vars(sys.modules["__main__"])
    hidden: dict[str, Any] = {name: names[name] for name in ("__file__", "__spec__") if name in names}
    names.update(dict.fromkeys(hidden))
    try:
        yield
    finally:
        names.update(hidden)


def _serve(pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_with_parent, daemon=True).start()
    with contextlib.suppress(EOFError, OSError):
        while True:
            pipe.send(run_packed(pipe.recv_bytes()))


def _exit_with_parent() -> None:
    """Even after kill -9."""
    parent = multiprocessing.parent_process()
    assert parent is not None
    parent.join()
    os._exit(1)
