"""Worker processes that never outlive the run that started them."""

import multiprocessing
import os
import signal
import threading
import time

from qtanner_sinter.basics.errors import whole_number


def default_workers(workers: int | None) -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return whole_number("workers", cores if workers is None else workers, 1, 1024)


def follow_parent() -> None:
    """In a worker: leave Ctrl-C to the parent, and exit when the parent does, even by kill -9."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def exit_with_parent() -> None:
        # A spawned process learns of its parent only after it has unpickled its arguments.
        while (parent := multiprocessing.parent_process()) is None:
            time.sleep(0.1)
        parent.join()
        os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
