"""What a replica is told to do, and what it found."""

import dataclasses

from qtanner_sinter.studies.store.checkpoint import Chance, Count, Size, require


@dataclasses.dataclass(frozen=True)
class Plan:
    level: Chance  # Where failures are sampled. At 1, that is all there is to do.
    shots: Count
    population: Count
    moves: Count  # For each set, at each step.
    shortfall: Size = 0.0  # Where time was too short to lower the noise in steps: how many times more that needs.
    judging: Size = 0.0  # Where a stand-in does all the above: the seconds for which the real decoder then works.

    def __post_init__(self) -> None:
        require(self.shots, self.population)

    @property
    def only_counts(self) -> bool:
        return self.level == 1 and not self.judging


@dataclasses.dataclass(frozen=True)
class Replica:
    rate: Size
    roots: Count  # Failures that were sampled.
    renewed: Size  # The least share of sets that a step's moves changed.
    distinct: Count  # Failing sets at the end.
    likeliest: list[list[Count]]
    decodes: Count
    seconds: Size = 0.0
    confirmed: Count = 0  # Of a stand-in's failing sets, by the real decoder.
