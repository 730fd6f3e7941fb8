"""The file of estimates: each task's work so far, and its result."""

import dataclasses
from typing import ClassVar

from qtanner_sinter.basics.text import PathLike, start_of
from qtanner_sinter.studies.methods.rare.result import RateEstimate
from qtanner_sinter.studies.methods.rare.spectrum.records import Rung, check_rungs
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.store.checkpoint import Count, Seed, Size, read_state, require


@dataclasses.dataclass
class Record:
    seed: Seed
    seconds: Size = 0.0  # On the clock, over all runs.
    result: RateEstimate | None = None

    def __post_init__(self) -> None:
        require(not self.result or self.result.low <= self.result.best <= self.result.high)


@dataclasses.dataclass
class SplittingRecord(Record):
    plan: Plan | None = None
    replicas: list[Replica] = dataclasses.field(default_factory=list)

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.plan or not self.replicas)


@dataclasses.dataclass
class SpectrumRecord(Record):
    rungs: list[Rung] = dataclasses.field(default_factory=list)
    costs: list[Size] = dataclasses.field(default_factory=list)  # Each rung's seconds, over all cores.
    failing: list[list[Count]] = dataclasses.field(default_factory=list)  # The known sets of fewest faults.
    calls: Count = 0  # Each had a random stream of its own.

    def __post_init__(self) -> None:
        super().__post_init__()
        check_rungs(self.rungs)
        require(len(self.costs) == len(self.rungs))


@dataclasses.dataclass
class CountRecord(Record):
    shots: Count = 0
    errors: Count = 0

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.errors <= self.shots)


@dataclasses.dataclass
class Records:
    """By the tasks' ids."""

    KIND: ClassVar = "estimates"
    # Format 1 lacks the qubits and the steps, 2 durations, 3 spectra, stand-ins and origins, and 4 counts.
    FORMAT: ClassVar = 5

    tasks: dict[str, SplittingRecord]
    spectra: dict[str, SpectrumRecord] = dataclasses.field(default_factory=dict)
    counts: dict[str, CountRecord] = dataclasses.field(default_factory=dict)


def holds_estimates(path: PathLike) -> bool:
    return start_of(path).lstrip().startswith("{")


def read_estimates(path: PathLike) -> list[RateEstimate]:
    return [one.result for part in vars(read_state(path, Records)).values() for one in part.values() if one.result]
