"""A code's rate, and what its range allows one to say."""

import dataclasses
from collections.abc import Mapping, Sequence

import sinter

from qtanner_sinter.studies.analyse.points import EstimatedPoint
from qtanner_sinter.studies.methods.rare.result import RateEstimate

MEETS, MISSES, UNKNOWN = "yes", "no", "cannot tell"


def summed(estimates: Sequence[RateEstimate], per: str) -> sinter.Fit:
    """Over the bases. It has a central value only if each of them has."""
    rates = [EstimatedPoint.of(estimate).rate(per) for estimate in estimates]
    low, best, high = (sum(getattr(rate, end) for rate in rates) for end in ("low", "best", "high"))
    return sinter.Fit(low=low, best=best if all(rate.best for rate in rates) else None, high=high)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Entry:
    """One code in its chosen circuit. `rate` is a range, in the ranking's unit."""

    code: str
    n: int
    k: int
    d: int | None
    circuit: str
    extraction: str
    rate: sinter.Fit
    estimates: Sequence[RateEstimate]  # Of a shot, in each basis.
    trial: Mapping[str, sinter.Fit] = dataclasses.field(default_factory=dict)  # By circuit, in one basis.

    @property
    def qubits(self) -> int:
        """Of one block."""
        first = self.estimates[0]
        return first.qubits // (first.metadata["blocks"] if "program_id" in first.metadata else 1)

    @property
    def qubits_per_logical(self) -> float:
        return self.qubits / self.k

    @property
    def caveat(self) -> str | None:
        """Why the range may not hold the rate."""
        return next((estimate.reason for estimate in self.estimates if estimate.reason), None)

    @property
    def close_rivals(self) -> list[str]:
        """The other circuits that the trial could not rule out."""
        chosen = self.trial.get(self.circuit)
        return [
            name for name, rate in self.trial.items() if name != self.circuit and chosen and rate.low <= chosen.high
        ]

    def meets(self, target: float) -> str:
        if self.rate.low <= target < self.rate.high:
            return UNKNOWN
        return MEETS if self.rate.high <= target else MISSES

    def can_be_told_from(self, other: "Entry") -> bool:
        return self.rate.high < other.rate.low or other.rate.high < self.rate.low


def by_rate(entries: Sequence[Entry]) -> list[Entry]:
    """By the high end, which is what each code is known to reach."""
    return sorted(entries, key=lambda entry: (entry.rate.high, entry.qubits))
