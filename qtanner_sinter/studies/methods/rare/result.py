"""What an estimate gives its user."""

import dataclasses
import math
from typing import Any, Literal

from qtanner_sinter.basics.errors import InputError, real_number
from qtanner_sinter.studies.methods.rare.floor.records import Floor
from qtanner_sinter.studies.methods.rare.spectrum import curves
from qtanner_sinter.studies.methods.rare.spectrum.records import MOST_MEAN, Spectrum
from qtanner_sinter.studies.store.checkpoint import Chance, Count, Size

METHODS = ("auto", "floor", "splitting", "spectrum")
LEAST_FAILURES, LEAST_RUNGS = 15, 2  # For a spectrum to be reliable.


@dataclasses.dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """A range for the chance that a shot fails. Quote the range, and check `reliable` first.

    Attributes:
        best: The central value, or None where nothing supports one. It is a count, the mean of splitting's replicas,
            the middle of an extrapolation, or the floor itself.
        low: The low end of the range.
        high: The high end. That of a floor bounds only the floor, and not the decoder's rate.
        reliable: Whether it passed every check. If not, the truth may lie far outside the range.
        reason: The checks that it failed, or None.
        lower_bound: The probability of the failing sets that are known. The rate is at least this.
        lightest: The likeliest failing set that was found, as faults of the circuit, or None.
        blame: "code" if the decoder's answer to that set is at least as likely as the truth, else "decoder".
            A ranking leaves it out.
        replicas: How many were run. An extrapolation has none.
        decodes: The shots that were sampled.
        decoder: Its name.
        metadata: As in a row of `collect`'s CSV.
        qubits: The circuit's physical qubits, or 0 if a file does not say.
        steps: Its time steps, likewise.
        duration: How long those take in seconds, if a device made the circuit, or else 0.
        method: As asked for, or "count" if counting gave the whole answer.
        spectrum: What an extrapolation rests on, or None. Each of its `rungs` has `faults`, `shots` and `failures`,
            and `mean` is the circuit's faults a shot.
        evidence: Where a range's ends come from, in words.
        floor: The floor and its logical faults, or None. It has `best`, `low`, `high`, `lengths` and `lightest`.
        origins: The versions of this package and of Stim, and the command, for each run that ended with a result.
    """

    best: Chance | None
    low: Chance
    high: Chance
    reliable: bool
    reason: str | None
    lower_bound: float
    lightest: list[str] | None
    blame: str | None
    replicas: int
    decodes: int
    decoder: str
    metadata: dict[str, Any]
    qubits: Count = 0
    steps: Count = 0
    duration: Size = 0.0
    method: Literal["splitting", "spectrum", "count", "floor", "auto"] = "splitting"
    spectrum: Spectrum | None = None
    evidence: str = ""
    floor: Floor | None = None
    origins: list[str] = dataclasses.field(default_factory=list, compare=False)

    def at(self, p: float | None = None, *, factor: float | None = None) -> "RateEstimate":
        """A floor or an extrapolation at another noise, with no more work. The decoder keeps the priors that it had.

        Args:
            p: The new strength, if the `metadata` has the old one. Every fault is taken to be in proportion to it.
            factor: How many times as many faults a shot has, instead.
        """
        if self.spectrum is None and self.method != "floor":
            raise InputError('Only the methods "floor" and "spectrum" give the rate at another noise.')
        if (p is None) == (factor is None):
            raise InputError("Give p or factor, and not both.")
        strengths = {key: value for key in "pq" if isinstance(value := self.metadata.get(key), int | float)}
        if p is not None and not strengths.get("p"):
            raise InputError('The circuit\'s own p is not known. Give factor=, or estimate with metadata={"p": ...}.')
        if p is None:
            ratio = growth = real_number("factor", factor, 1e-30, 1e30)
            slack = 0.0
        else:
            ratio = real_number("p", p, 1e-30, 0.4) / strengths["p"]
            # Hits are not quite in proportion to p. These are a bit flip's, and a depolarising channel's grow less.
            growth, slack = math.log1p(-2 * p) / math.log1p(-2 * min(strengths["p"], 0.4)), abs(p - strengths["p"]) / 2
        metadata = {**self.metadata, **{key: float(f"{value * ratio:.12g}") for key, value in strengths.items()}}
        if self.spectrum is None:
            assert self.floor
            return dataclasses.replace(self, **floor_fields(self.floor.times(ratio)), metadata=metadata)
        scale, slack = self.spectrum.scale * growth, min(self.spectrum.slack + slack, 10)
        if self.spectrum.mean * scale > MOST_MEAN:
            raise InputError(f"A shot would have over {MOST_MEAN:,.0f} faults at that noise. Choose a lower one.")
        spectrum = dataclasses.replace(self.spectrum, scale=scale, slack=slack)
        fields = extrapolated(spectrum, self.lower_bound if ratio == 1 else 0.0)
        return dataclasses.replace(self, **fields, metadata=metadata)

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        ends = f"[{self.low:.1e}, {self.high:.1e}]"
        rate = f"{self.central:.2e} {ends}" if self.central else ends if self.low else f"< {self.high:.1e}"
        if self.method == "floor":
            return f"At least the floor, which is {rate} a shot\n{self.floor}"
        lines = [f"{rate} a shot, {self._source()}" + f"; NOT reliable: {self.reason}" * (not self.reliable)]
        return "\n".join(lines + [self.witness()] * (self.method != "count"))

    @property
    def central(self) -> float | None:
        """`best`, if it is fit to show."""
        return self.best if self.reliable else None

    def _source(self) -> str:
        if self.method in ("count", "auto"):
            return f"from {self.evidence or f'{self.decodes:,} shots'}"
        if self.method == "splitting":
            return f"estimated from {self.replicas} replicas"
        if self.spectrum is None:
            return "extrapolated"
        anchor, scale = curves.anchor_of(self.spectrum.rungs), self.spectrum.scale
        lowest = f"{anchor.failures:,} failures in {anchor.shots:,} shots of {anchor.faults:,} faults"
        priors = f", and the decoder's priors are for {1 / scale:.3g} times this noise" * (scale != 1)
        return f"extrapolated from a spectrum down to {lowest} (the mean is {self.spectrum.mean * scale:.3g}{priors})"

    def witness(self) -> str:
        if self.lightest is None:
            return "No failing set was found."
        verdict = {
            "code": "The code is to blame: the decoder's answer is no heavier than the truth.",
            "decoder": "The decoder is to blame: no explanation of its answer was found that is as light as the truth.",
        }.get(str(self.blame), "")
        head = f"The lightest failing set found has {len(self.lightest)} fault(s). {verdict}".rstrip()
        tail = f"The known failing sets give a lower bound of {self.lower_bound:.1e} a shot."
        return "\n".join([head, *(f"  {fault}" for fault in self.lightest), tail])


def floor_fields(floor: Floor) -> dict[str, Any]:
    ends = {"best": floor.best, "low": floor.low, "high": floor.high, "lower_bound": floor.low}
    reason = None if floor.best else "no planted shot failed"
    return ends | {"floor": floor, "method": "floor", "reliable": not reason, "reason": reason}


def extrapolated(spectrum: Spectrum, lower_bound: float) -> dict[str, Any]:
    """The fields of an estimate that follow from a spectrum."""
    (low, best, high), lower_bound = curves.rate_of(spectrum), max(lower_bound, curves.known_chance(spectrum))
    failures = sum(rung.failures for rung in spectrum.rungs)
    reasons = []
    if failures < LEAST_FAILURES or len(spectrum.rungs) < LEAST_RUNGS:
        reasons.append(f"too few failures were sampled to show a slope ({failures})")
    if lower_bound > high:
        reasons.append(f"known failing sets alone give {lower_bound:.1e}, so the spectrum missed what matters")
        high = 1.0
    ends = {"low": max(low, lower_bound), "best": max(best, lower_bound), "high": high, "lower_bound": lower_bound}
    return ends | {
        "reliable": not reasons,
        "reason": "; ".join(reasons) or None,
        "method": "spectrum",
        "spectrum": spectrum,
    }
