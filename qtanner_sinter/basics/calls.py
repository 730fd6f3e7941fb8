"""Work to be done elsewhere, and what does it."""

import dataclasses
import functools
import pickle
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, Protocol

import cloudpickle

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.threads import PerThread

Outcome = tuple[bool, Any, list[str]]  # Whether a call succeeded; its result, or else the cause; and its warnings.
_warnings: PerThread[set[str]] = PerThread(set)
_loading = threading.Lock()


@dataclasses.dataclass(frozen=True, eq=False)
class Call:
    """It must be safe to run twice, since a worker may die with the answer. `label` names it in an error."""

    label: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def packed(self) -> bytes:
        """A class that no worker could import, as one from a script or a notebook, travels by value."""
        try:
            return cloudpickle.dumps((self.function, self.arguments))
        except Exception as error:
            raise InputError(
                f"{self.label} cannot be sent to a worker ({in_one_line(error)}). Let the decoder make such objects in "
                "compile_decoder_for_dem."
            ) from None


class Runner(Protocol):
    def cores(self) -> int:
        """How many calls it runs at once."""

    def room(self) -> int:
        """How many more calls it would take now."""

    def submit(self, call: Call) -> None: ...

    def cancel(self, call: Call) -> None:
        """Its result is no longer wanted, though it may still come."""

    def finished(self, timeout: float) -> Iterator[tuple[Call, Outcome]]:
        """The calls that end within `timeout` seconds, each once."""


def warn_client(messages: Iterable[str]) -> None:
    """From within a call. Python's own warnings would stay on the worker."""
    _warnings.get().update(messages)


@functools.cache
def _load_stim() -> None:
    """Stim imports a part of NumPy for its first array. Two threads that reach that together wait for ever."""
    import stim

    stim.DetectorErrorModel("error(0.5) D0").compile_sampler().sample(1)


def outcome_of(function: Callable[..., Any], *arguments: Any) -> Outcome:
    """A failure comes back as text, which any client can read."""
    _warnings.get().clear()
    try:
        with _loading:
            _load_stim()
        return True, function(*arguments), sorted(_warnings.get())
    except Exception as error:
        return False, in_one_line(error), []


def run_packed(packed: bytes) -> Outcome:
    """In a worker, on what its own client packed."""
    succeeded, call, _ = outcome = outcome_of(pickle.loads, packed)
    return outcome_of(call[0], *call[1]) if succeeded else outcome


def in_one_line(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer workers, a smaller code or fewer rounds."
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    return f"{type(error).__name__}: {text[:400]}{'...' if len(text) > 400 else ''}"
