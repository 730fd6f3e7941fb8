"""Run calls on threads of this process, for work that releases Python's lock."""

from collections.abc import Iterator
from concurrent import futures
from typing import Any

from qtanner_sinter.basics.calls import Call, in_one_line


class ThreadRunner:
    """A `Runner` that pickles nothing, and needs no `__main__` guard."""

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, futures.ThreadPoolExecutor(count)
        self._running: dict[futures.Future[Any], Call] = {}

    def __enter__(self) -> "ThreadRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def cores(self) -> int:
        return self._count

    def room(self) -> int:
        return self._count - len(self._running)

    def submit(self, call: Call) -> None:
        self._running[self._pool.submit(call.function, *call.arguments)] = call

    def cancel(self, call: Call) -> None:
        pass

    def finished(self, timeout: float) -> Iterator[tuple[Call, Any]]:
        for future in futures.wait(self._running, timeout, futures.FIRST_COMPLETED).done:
            call, error = self._running.pop(future), future.exception()
            yield (
                call,
                call.unpack((False, in_one_line(error)) if isinstance(error, Exception) else (True, future.result())),
            )
