"""The method that every count shares: hand out blocks of shots until the limits are met."""

import abc
from collections.abc import Sequence
from typing import Any

from qtanner_sinter.basics.calls import Call
from qtanner_sinter.studies.limits import BATCH_SECONDS, Clock, Limits
from qtanner_sinter.studies.run.batches import Block, block_at


class Sampling(abc.ABC):
    """A `Method`. It goes on from so many `shots`, in which each decoder had so many `errors`."""

    def __init__(self, limits: Limits, clock: Clock, num_detectors: int, shots: int, errors: Sequence[int]) -> None:
        self.limits, self.clock, self.shots, self._errors = limits, clock, shots, list(errors)
        self._num_detectors, self._handed_out, self._batch_shots = num_detectors, shots, 1
        self.shot_seconds = 0.0  # Of the latest call. A method that can guess it beforehand may set it.

    @abc.abstractmethod
    def call_for(self, blocks: list[range]) -> Call:
        """It must give a `Block` for each."""

    @abc.abstractmethod
    def keep(self, details: list[Any]) -> None:
        """Of the blocks that now count."""

    @property
    def errors(self) -> int:
        return min(self._errors)

    def is_done(self) -> bool:
        return self.limits.are_met_by(self.shots, self.errors) or self.clock.left < 0

    def next_call(self) -> Call | None:
        """None if the shots under way should be enough, by the errors that are expected of them."""
        expected = (self.limits.errors - self.errors) * (self.shots + 1) // (self.errors + 1)
        stop = min(self.limits.shots, self.shots + max(expected, 1), self._handed_out + self._batch_shots)
        blocks = []
        while self._handed_out < stop:
            block = block_at(self._handed_out, self.limits.shots, self._num_detectors)
            if len(block) * self.shot_seconds > (left := max(self.clock.left, 0)):  # It would end too late to count.
                block = block[: int(left / 2 / self.shot_seconds) + 1]
            blocks.append(block)
            self._handed_out = block.stop
        return self.call_for(blocks) if blocks else None

    def absorb(self, blocks: list[Block]) -> None:
        self.clock.start()
        shots, counted = sum(block.shots for block in blocks), []
        self.shot_seconds = max(sum(block.seconds for block in blocks), 1e-6) / shots
        self._batch_shots = max(1, min(8 * shots, int(min(BATCH_SECONDS, self.clock.left / 4) / self.shot_seconds)))
        for block in blocks:
            if not self.limits.are_met_by(self.shots, self.errors):
                self.shots += block.shots
                self._errors = [before + more for before, more in zip(self._errors, block.errors, strict=True)]
                counted.append(block.details)
        self.keep(counted)

    def status(self) -> str:
        return f"{self.errors:,} failures in {self.shots:,} shots"
