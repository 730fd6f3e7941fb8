"""A code's rate, and what its range allows one to say."""

import dataclasses
from collections.abc import Mapping, Sequence

import sinter

from qtanner_sinter.studies.analyse.points import EstimatedPoint
from qtanner_sinter.studies.methods.rare.result import RateEstimate

MEETS, MISSES, UNKNOWN = "yes", "no", "cannot tell"


def summed(estimates: Sequence[RateEstimate], per: str) -> sinter.Fit:
    """Over the bases. If an extrapolation among them has no central value, neither has the sum, and `best` is 0."""
    rates = [EstimatedPoint.of(estimate).rate(per) for estimate in estimates]
    low, best, high = (sum(getattr(rate, end) for rate in rates) for end in ("low", "best", "high"))
    is_known = all(estimate.best or estimate.method == "count" for estimate in estimates)
    return sinter.Fit(low=low, best=best * is_known, high=high)


@dataclasses.dataclass(frozen=True, kw_only=True)
class Entry:
    """One code in its chosen circuit. `rate` is an extrapolation, in the ranking's unit."""

    code: str
    n: int
    k: int
    d: int | None
    circuit: str
    extraction: str
    rate: sinter.Fit
    estimates: Sequence[RateEstimate]  # Of a shot, in each basis.
    trial: Mapping[str, sinter.Fit] = dataclasses.field(default_factory=dict)  # By circuit. No part of `rate`.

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
        reasons = (estimate.reason or "unchecked" for estimate in self.estimates if not estimate.reliable)
        return "; ".join(dict.fromkeys(reasons)) or None

    @property
    def close_rivals(self) -> list[str]:
        """The other circuits that the trial could not rule out."""
        chosen = self.trial.get(self.circuit)
        return [
            name for name, rate in self.trial.items() if name != self.circuit and chosen and rate.low <= chosen.high
        ]

    def meets(self, target: float) -> str:
        if self.caveat or self.rate.low <= target < self.rate.high:
            return UNKNOWN
        return MEETS if self.rate.high <= target else MISSES

    def can_be_told_from(self, other: "Entry") -> bool:
        are_apart = self.rate.high < other.rate.low or other.rate.high < self.rate.low
        return are_apart and not (self.caveat or other.caveat)


def by_rate(entries: Sequence[Entry]) -> list[Entry]:
    """A bound ranks nothing, so entries without a central value come last."""
    return sorted(entries, key=lambda entry: (not entry.rate.best, entry.rate.best or entry.rate.high, entry.qubits))
