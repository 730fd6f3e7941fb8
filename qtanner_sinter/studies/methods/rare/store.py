"""The file of estimates: each task's work so far, and its result."""

import dataclasses
from typing import Any, ClassVar, Literal, NamedTuple

from qtanner_sinter.basics.text import PathLike, start_of
from qtanner_sinter.studies.methods.rare.auto.bounds import Level
from qtanner_sinter.studies.methods.rare.floor.records import Floor, Tally
from qtanner_sinter.studies.methods.rare.result import RateEstimate
from qtanner_sinter.studies.methods.rare.spectrum.records import Rung, check_rungs
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.store.checkpoint import Chance, Count, Seed, Size, read_state, require


@dataclasses.dataclass
class Record:
    seed: Seed
    seconds: Size = 0.0  # On the clock, over all runs.
    result: RateEstimate | None = None

    def __post_init__(self) -> None:
        require(not self.result or self.result.low <= (self.result.best or self.result.low) <= self.result.high)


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
class FloorRecord(Record):
    seeds: list[list[Count]] = dataclasses.field(default_factory=list)  # Logical faults, as columns of their sector.
    passes: Count = 0  # Of the search. Each had a random stream of its own.
    searched: Size = 0.0  # Its part of the seconds.
    mass: Size = 0.0  # Of the logical faults, when the planting began.
    planted: Tally = dataclasses.field(default_factory=Tally)
    failing: list[list[Count]] = dataclasses.field(default_factory=list)  # The smallest parts of them that fail.


class Step(NamedTuple):
    kind: Literal["count", "floor", "examine", "split"]
    work: Size  # Up to which that part goes on.
    level: Count = 0
    fall: Count = 0  # The faults that a failure is taken to need.


@dataclasses.dataclass
class AutoRecord(Record):
    is_only_counted: bool = False  # As noise must be whose faults are not independent.
    step: Step | None = None  # Under way.
    levels: list[Level] = dataclasses.field(default_factory=lambda: [Level(1)])
    mean_faults: Size = 0.0
    most_factor: Size = 1.0
    floor: FloorRecord = dataclasses.field(default_factory=lambda: FloorRecord(0))
    floored: Size = 0.0  # The limit under which the floor last had its share.
    found_floor: Floor | None = None
    failing: list[list[Count]] = dataclasses.field(default_factory=list)  # The known sets of fewest faults.
    examined: Level = dataclasses.field(default_factory=lambda: Level(1))  # The work of finding those.
    lower_bound: Chance = 0.0
    lightest: list[str] | None = None
    blame: str | None = None
    splitting: SplittingRecord = dataclasses.field(default_factory=lambda: SplittingRecord(0))

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.levels and self.levels[0].factor == 1, self.most_factor >= 1)
        require(not self.step or self.step.level <= len(self.levels))


@dataclasses.dataclass
class Race:
    """A ranking's choices so far, by the codes' names."""

    circuits: dict[str, str] = dataclasses.field(default_factory=dict)  # Once the other is shown to fail more.
    work: dict[str, Size] = dataclasses.field(default_factory=dict)  # That each has been allowed.


@dataclasses.dataclass
class Records:
    """By the tasks' ids."""

    KIND: ClassVar = "estimates"
    # Format 1 lacks the qubits and the steps, 2 durations, 3 spectra, stand-ins and origins, 4 counts,
    # and 5 floors and ranges.
    FORMAT: ClassVar = 6

    tasks: dict[str, SplittingRecord]
    spectra: dict[str, SpectrumRecord] = dataclasses.field(default_factory=dict)
    floors: dict[str, FloorRecord] = dataclasses.field(default_factory=dict)
    ranges: dict[str, AutoRecord] = dataclasses.field(default_factory=dict)
    races: dict[str, Race] = dataclasses.field(default_factory=dict)
    counts: dict[str, Record] = dataclasses.field(default_factory=dict)  # Of format 5, for circuits with loss.


def holds_estimates(path: PathLike) -> bool:
    return start_of(path).lstrip().startswith("{")


def read_estimates(path: PathLike) -> list[RateEstimate]:
    file = read_state(path, Records)
    parts: list[Any] = [file.tasks, file.spectra, file.counts, file.floors, file.ranges]
    return [record.result for part in parts for record in part.values() if record.result]
