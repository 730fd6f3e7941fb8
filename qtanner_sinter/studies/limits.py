"""When a task stops."""

import dataclasses
import math
import secrets
import time
from typing import Any

from qtanner_sinter.basics.errors import InputError, real_number, whole_number
from qtanner_sinter.basics.text import parse_count

BATCH_SECONDS = 1.0  # What a call to a worker aims at.
ENDLESS = 2**62


@dataclasses.dataclass(frozen=True)
class Limits:
    """A task stops at the first that it meets. A search's shots are its candidates."""

    shots: int = ENDLESS
    errors: int = ENDLESS
    seconds: float = math.inf

    @staticmethod
    def of_work(seconds: float | None, decodes: int | None, usual_seconds: float) -> "Limits":
        """For a method that plans its work, and so takes just one limit."""
        if decodes is None:
            return Limits(seconds=checked_seconds(usual_seconds if seconds is None else seconds))
        if seconds is not None:
            raise InputError("Give seconds or decodes, not both.")
        return Limits(shots=checked_count("decodes", decodes, 100))

    @property
    def is_timed(self) -> bool:
        return self.seconds < math.inf

    @property
    def work(self) -> float:
        """The seconds if it is timed, and otherwise the shots."""
        return self.seconds if self.is_timed else self.shots

    def with_work(self, work: float) -> "Limits":
        return Limits(seconds=work) if self.is_timed else Limits(shots=max(math.ceil(work), 1))

    def are_met_by(self, shots: int, errors: int) -> bool:
        return shots >= self.shots or errors >= self.errors


class Clock:
    """A task's seconds, which go on from those of earlier runs. It stands still until set-up has ended."""

    def __init__(self, limits: Limits, spent: float = 0.0) -> None:
        self._limit, self._before, self._began = limits.seconds, spent, math.inf

    def start(self) -> None:
        self._began = min(self._began, time.monotonic())

    @property
    def spent(self) -> float:
        return self._before + max(time.monotonic() - self._began, 0)

    @property
    def left(self) -> float:
        return self._limit - self.spent


def checked_seconds(seconds: Any) -> float:
    return math.inf if seconds is None else real_number("seconds", seconds, 0, 1e9)


def checked_count(name: str, count: Any, least: int = 1) -> int:
    """It may be written like 1e6 or "10k"."""
    return whole_number(name, parse_count(str(count)) if isinstance(count, (str, float)) else count, least)


def chosen_seed(seed: Any) -> int:
    """A fresh one is short enough for any reader of JSON to keep exactly."""
    return secrets.randbits(53) if seed is None else whole_number("seed", seed, 0)
