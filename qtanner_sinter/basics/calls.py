"""Work to be done elsewhere, and what does it."""

import contextlib
import dataclasses
import pickle
from collections.abc import Callable, Iterator
from typing import Any, Protocol

import cloudpickle

from qtanner_sinter.basics.errors import InputError


@dataclasses.dataclass(frozen=True, eq=False)
class Call:
    """It must be safe to run twice, since a worker may die with the answer. `label` names it in an error."""

    label: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]

    def packed(self) -> bytes:
        """A class that no worker could import, as one from a notebook, travels by value."""
        with contextlib.suppress(Exception):
            return cloudpickle.dumps((self.function, self.arguments))
        try:
            return pickle.dumps((self.function, self.arguments))
        except Exception as error:
            raise InputError(
                f"{self.label} cannot be sent to a worker ({in_one_line(error)}). Let the decoder make such objects in "
                "compile_decoder_for_dem."
            ) from None

    def unpack(self, outcome: tuple[bool, Any]) -> Any:
        succeeded, value = outcome
        if not succeeded:
            raise InputError(f"{self.label} failed: {value}")
        return value


class Runner(Protocol):
    def cores(self) -> int:
        """How many calls it runs at once."""

    def room(self) -> int:
        """How many more calls it would take now."""

    def submit(self, call: Call) -> None: ...

    def cancel(self, call: Call) -> None:
        """Its result is no longer wanted, though it may still come."""

    def finished(self, timeout: float) -> Iterator[tuple[Call, Any]]:
        """The calls that end within `timeout` seconds, each once. One that failed raises an `InputError`."""


def run_packed(packed: bytes) -> tuple[bool, Any]:
    """In a worker, on what its own client packed. A failure comes back as text, which any client can read."""
    try:
        function, arguments = pickle.loads(packed)
        return True, function(*arguments)
    except Exception as error:
        return False, in_one_line(error)


def in_one_line(error: Exception) -> str:
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer workers, a smaller code or fewer rounds."
    text = " ".join(str(error).split())
    if isinstance(error, InputError):
        return text
    return f"{type(error).__name__}: {text[:400]}{'...' if len(text) > 400 else ''}"
