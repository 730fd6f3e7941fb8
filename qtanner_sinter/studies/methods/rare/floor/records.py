"""What is known of a floor."""

import collections
import dataclasses
import math
from collections.abc import Iterable
from typing import NamedTuple

from qtanner_sinter.studies.analyse.rates import weighted_interval
from qtanner_sinter.studies.store.checkpoint import Chance, Count, Size

TRIMMED = 5  # The heaviest failures count only as much as the next. That lowers the floor a little, and steadies it.


class Failures(NamedTuple):
    """Planted ones, with the sums of their weights and of the squares of those."""

    length: Count  # Of their logical faults.
    faults: Count  # That each was given.
    weight: Size
    square: Size


@dataclasses.dataclass
class Tally:
    shots: Count = 0
    heaviest: list[Failures] = dataclasses.field(default_factory=list)  # One each.
    others: list[Failures] = dataclasses.field(default_factory=list)

    def add(self, singles: Iterable[Failures]) -> None:
        found = sorted([*self.heaviest, *singles], key=lambda one: -one.weight)
        sums = {one[:2]: one for one in self.others}
        for one in found[TRIMMED:]:
            _, _, weight, square = sums.get(one[:2], (0, 0, 0.0, 0.0))
            sums[one[:2]] = one._replace(weight=weight + one.weight, square=square + one.square)
        self.heaviest, self.others = found[:TRIMMED], sorted(sums.values())

    def trimmed(self, factor: float = 1) -> list[Failures]:
        """As shares of all shots, at `factor` times the noise."""
        least = self.heaviest[-1].weight if self.heaviest else 0.0
        found = self.others + [one._replace(weight=least, square=least**2) for one in self.heaviest]
        scales = ((one, factor ** min(one.faults, 20) / self.shots) for one in found)
        return [one._replace(weight=one.weight * scale, square=one.square * scale**2) for one, scale in scales]


class Length(NamedTuple):
    length: Count
    found: Count  # How many logical faults.
    total: Size  # Over those, of the product of 2√p over their faults.
    rate: Size = 0.0  # Of the failures for which they were planted.


@dataclasses.dataclass(frozen=True)
class Floor:
    """The rate of the failures that the known light logical faults cause. The decoder's rate is at least this.

    Attributes:
        best: The estimate.
        low: The low end of its interval, which spans a factor of 1,000 in likelihood.
        high: The high end.
        lengths: For each `length` of logical fault: how many were `found`, their `total` and their `rate`.
        lightest: The likeliest of the shortest logical faults, as faults of the circuit.
        failures: The planted failures that it rests on.
        scale: The noise that it is for, over that of the circuit that was run.
    """

    best: Chance
    low: Chance
    high: Chance
    lengths: list[Length]
    lightest: list[str]
    failures: Tally
    scale: Size = 1.0

    @staticmethod
    def of(tally: Tally, lengths: list[Length], lightest: list[str], factor: float = 1) -> "Floor":
        found, rates = tally.trimmed(factor), collections.defaultdict[int, float](float)
        for one in found:
            rates[one.length] += one.weight
        fit = weighted_interval(math.fsum(rates.values()), math.fsum(one.square for one in found))
        lengths = [one._replace(rate=rates[one.length]) for one in lengths]
        return Floor(fit.best, fit.low, fit.high, lengths, lightest, tally, factor)

    def times(self, factor: float) -> "Floor":
        """Each failure grows as the faults that were planted for it do. Its other faults stay as they were."""
        lengths = [one._replace(total=one.total * factor ** (min(one.length, 20) / 2)) for one in self.lengths]
        return Floor.of(self.failures, lengths, self.lightest, self.scale * factor)

    def __str__(self) -> str:
        if not self.lengths:
            return "No logical fault was found."
        rows = [f"  {one.length:6}  {one.found:7,}  {one.rate:.1e}" for one in self.lengths if one.rate]
        head = f"The shortest logical fault found has {len(self.lightest)} fault(s):"
        return "\n".join(
            [head, *(f"  {fault}" for fault in self.lightest), "  length    found  their failures a shot", *rows]
        )
