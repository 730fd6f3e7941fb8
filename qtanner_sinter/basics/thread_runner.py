"""Run calls on threads of this process, for a decoder that cannot be sent to another."""

from collections.abc import Iterator
from concurrent import futures

from qtanner_sinter.basics.calls import Call, Outcome, outcome_of


class ThreadRunner:
    """A `Runner` that pickles nothing."""

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, futures.ThreadPoolExecutor(count)
        self._running: dict[futures.Future[Outcome], Call] = {}

    def __enter__(self) -> "ThreadRunner":
        return self

    def __exit__(self, *_: object) -> None:
        self._pool.shutdown(cancel_futures=True)

    def cores(self) -> int:
        return self._count

    def room(self) -> int:
        return self._count - len(self._running)

    def submit(self, call: Call) -> None:
        self._running[self._pool.submit(outcome_of, call.function, *call.arguments)] = call

    def cancel(self, call: Call) -> None:
        pass

    def finished(self, timeout: float) -> Iterator[tuple[Call, Outcome]]:
        for future in futures.wait(self._running, timeout, futures.FIRST_COMPLETED).done:
            yield self._running.pop(future), future.result()
