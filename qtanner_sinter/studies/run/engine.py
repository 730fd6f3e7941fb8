"""The one dispatcher. It hands each method's calls to the workers, gives it the results, and saves as it goes."""

import collections
import contextlib
import itertools
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

from qtanner_sinter.basics.calls import Call, Outcome, Runner
from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.basics.workers import WorkerPool, default_workers
from qtanner_sinter.studies.run import cluster

POLL_SECONDS = 0.05
LEAST_SECONDS, MOST_SECONDS = 2, 60  # Between saves. In between, a kill loses a twentieth of the run.
Progress = Callable[[str], None]


class Method(Protocol):
    """It gets its results in the order of its calls. So the workers do not matter to a seeded run, and one that is cut
    short stays fair: easy calls end sooner, and must not count for more."""

    def next_call(self) -> Call | None:
        """None if it must see a result first. If it awaits none, it has ended."""

    def absorb(self, result: Any) -> None: ...

    def is_done(self) -> bool:
        """Whether it has ended, even with calls under way."""

    def status(self) -> str: ...


class Engine:
    def __init__(self, runner: Runner, save: Callable[[], None], progress: Progress | None) -> None:
        self._runner, self.save, self._progress = runner, save, progress
        self._opened = self._due = time.monotonic()
        self._is_unsaved = False
        self._warned: set[str] = set()
        self.heading = ""  # Of each line of progress.

    @property
    def cores(self) -> int:
        return self._runner.cores()

    def report(self, message: str) -> None:
        if self._progress and message:
            self._progress(self.heading + message)

    def map(self, calls: Iterable[Call]) -> list[Any]:
        """Their results, in order."""
        self.run([each := _Each(calls)])
        return each.results

    def run(self, methods: Iterable[Method]) -> None:
        """A method begins only once those before it leave room, so the work here does not grow with the study."""
        waiting, begun, ended = iter(methods), dict[Method, collections.deque[Call]](), dict[Call, Outcome]()
        try:
            while self._hand_out(begun, waiting):
                ended.update(self._runner.finished(POLL_SECONDS))
                for method, calls in list(begun.items()):
                    while calls and calls[0] in ended and not method.is_done():
                        method.absorb(self._result(call := calls.popleft(), ended.pop(call)))
                        self.report(method.status())
                        self._is_unsaved = True
                    if method.is_done():
                        self._cancel(begun.pop(method), ended)
                self._save_if_due()
        finally:
            self._cancel(itertools.chain(*begun.values()), ended)

    def _hand_out(self, begun: dict[Method, collections.deque[Call]], waiting: Iterator[Method]) -> bool:
        """Whether there is anything to wait for."""
        for method in itertools.chain(list(begun), waiting):
            calls = begun.setdefault(method, collections.deque())
            while (has_room := self._runner.room() > 0) and not method.is_done() and (call := method.next_call()):
                self._runner.submit(call)
                calls.append(call)
            if not has_room:
                return True
            if not calls:
                del begun[method]
        return bool(begun)

    def _result(self, call: Call, outcome: Outcome) -> Any:
        succeeded, value, messages = outcome
        if not succeeded:
            raise InputError(f"{call.label} failed: {value}")
        for message in messages:
            if message not in self._warned:
                self._warned.add(message)
                warnings.warn(message, stacklevel=5)
        return value

    def _cancel(self, calls: Iterable[Call], ended: dict[Call, Outcome]) -> None:
        for call in calls:
            if not ended.pop(call, None):
                self._runner.cancel(call)

    def _save_if_due(self) -> None:
        if self._is_unsaved and (now := time.monotonic()) >= self._due:
            self._is_unsaved = False
            self._due = now + min(max((now - self._opened) / 20, LEAST_SECONDS), MOST_SECONDS)
            self.save()


class _Each:
    def __init__(self, calls: Iterable[Call]) -> None:
        self._calls, self.results = iter(calls), list[Any]()

    def next_call(self) -> Call | None:
        return next(self._calls, None)

    def absorb(self, result: Any) -> None:
        self.results.append(result)

    def is_done(self) -> bool:
        return False

    def status(self) -> str:
        return ""


@contextlib.contextmanager
def open_engine(
    workers: int | None, client: Any, save: Callable[[], None], progress: Progress | None = None, decoders: Any = ()
) -> Iterator[Engine]:
    """`client` is a Dask client or a scheduler's address. Local workers start only once they have work."""
    with contextlib.ExitStack() as stack:
        runner: Any
        if client is None:
            runner = (WorkerPool if _can_travel(decoders) else ThreadRunner)(default_workers(workers))
        elif workers is not None:
            raise InputError("A cluster brings its own workers. Give workers or a scheduler, not both.")
        else:
            runner = cluster.Cluster(stack.enter_context(cluster.connect(client)) if type(client) is str else client)
        yield Engine(stack.enter_context(runner), save, progress)


def _can_travel(decoders: Any) -> bool:
    with contextlib.suppress(InputError):
        return bool(Call("", id, (decoders,)).packed())
    return False
