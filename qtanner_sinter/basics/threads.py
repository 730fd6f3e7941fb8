"""Work space that threads do not share."""

import threading
from collections.abc import Callable
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class PerThread(Generic[T]):
    """Each thread that asks gets a value of its own. A pickled copy starts with none."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make, self._local = make, threading.local()

    def get(self) -> T:
        if not hasattr(self._local, "value"):
            self._local.value = self._make()
        return self._local.value

    def __reduce__(self) -> tuple[Any, ...]:
        return PerThread, (self._make,)
