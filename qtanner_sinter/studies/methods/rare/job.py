"""One task's estimate under way: how much work it may have, and where that runs."""

from collections.abc import Callable
from typing import Any, NamedTuple

from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.run.batches import PackedTask
from qtanner_sinter.studies.run.engine import Engine


class Job(NamedTuple):
    """Each function that it calls gets the task first."""

    engine: Engine
    task: PackedTask
    limits: Limits
    is_independent: bool  # Whether its faults are, as all but counting needs.
    blames: bool = True  # Whether it says who is to blame. On a large circuit that takes many seconds.
    shot_seconds: float = 0.0  # A first guess, so that a huge circuit's first block does not overrun the time.

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self.engine.map([self.task.call(function, *arguments)])[0]

    def set_up(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """On every worker, so that the clock need not pay for it."""
        return self.engine.map(self.task.call(function, *arguments) for _ in range(self.engine.cores))[0]
