"""Pool independent replicas into an estimate, and say whether it can be trusted."""

import dataclasses
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats

from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.rare.records import Plan, Replica

CONFIDENCE = 0.995
LEAST_REPLICAS = 8
LEAST_EFFECTIVE = 4.0  # Replicas, weighted by what each adds to the mean.
LEAST_SAMPLED, LEAST_ROOTS = 10, 60
LEAST_RENEWED = 0.05
WIDEST = 30


@dataclasses.dataclass(frozen=True, kw_only=True)
class RateEstimate:
    """An estimate of the chance that a shot fails. It is no count of failures. Check `reliable` before you quote it.

    Attributes:
        best: The mean of the replicas.
        low: The low end of a 99.5 % interval, from their spread.
        high: The high end, with an allowance for lighter failing sets than were found. If the estimate is not
            reliable, the truth may lie far above it.
        reliable: Whether it passed every check.
        reason: The checks that it failed, or None.
        lower_bound: The probability of the failing sets that are known. The rate is at least this.
        lightest: The likeliest failing set that was found, as faults of the circuit, or None.
        blame: "code" if the decoder's answer to that set is at least as likely as the truth, else "decoder".
        replicas: How many were run.
        decodes: The shots that they decoded.
        decoder: Its name.
        metadata: As in a row of `collect`'s CSV.
        qubits: The circuit's physical qubits, or 0 if a file does not say.
        steps: Its time steps, likewise.
        duration: How long those take in seconds, if a device made the circuit, or else 0.
    """

    best: float
    low: float
    high: float
    reliable: bool
    reason: str | None
    lower_bound: float
    lightest: list[str] | None
    blame: str | None
    replicas: int
    decodes: int
    decoder: str
    metadata: Mapping[str, Any]
    qubits: int = 0
    steps: int = 0
    duration: float = 0.0

    def _repr_pretty_(self, printer: Any, _: bool) -> None:
        printer.text(str(self))

    def __str__(self) -> str:
        state = "reliable" if self.reliable else f"NOT reliable: {self.reason}"
        head = f"{self.best:.2e} [{self.low:.1e}, {self.high:.1e}] a shot, estimated from {self.replicas} replicas"
        return f"{head}; {state}\n{self.witness()}"

    def witness(self) -> str:
        if self.lightest is None:
            return "No failing set was found."
        verdict = {
            "code": "The code is to blame: the decoder's answer is no heavier than the truth.",
            "decoder": "The decoder is to blame: no explanation of its answer was found that is as light as the truth.",
        }[str(self.blame)]
        head = f"The lightest failing set found has {len(self.lightest)} fault(s). {verdict}"
        tail = f"The known failing sets give a lower bound of {self.lower_bound:.1e} a shot."
        return "\n".join([head, *(f"  {fault}" for fault in self.lightest), tail])


def pooled(plan: Plan, replicas: Sequence[Replica], lower_bound: float, fall: float = 0.0) -> dict[str, Any]:
    """`fall` is the factor by which failing sets that the replicas may have missed are rarer at the circuit's noise."""
    roots = sum(replica.roots for replica in replicas)
    if plan.level == 1:
        fit = likelihood_interval(roots, shots := plan.shots * len(replicas))
        best, low, high = fit.best, fit.low, fit.high
        reasons = [f"too few failing sets were found ({roots} in {shots:,} shots)"] if roots < LEAST_SAMPLED else []
        if reasons and plan.shortfall:
            reasons.append(
                f"they are so slow to decode that splitting needs over {plan.shortfall:.0f} times the seconds"
            )
    else:
        best, low, high, reasons = _from_spread(replicas, roots)
        # A kind of failure that no sampled shot showed can have been this common, and falls more slowly than the rest.
        unseen = -math.log(1 - CONFIDENCE) / (plan.shots * len(replicas)) * fall
        high = min(high + unseen, 1.0)
        if not reasons and high > WIDEST * low:
            reasons.append(f"lighter failing sets, too rare for the replicas to meet, could give {unseen:.1e}")
    if lower_bound > high:
        reasons.append(f"known failing sets alone give {lower_bound:.1e}, so the replicas missed what matters")
        high = 1.0
    return {
        "best": max(best, lower_bound),
        "low": max(low, lower_bound),
        "high": high,
        "reliable": not reasons,
        "reason": "; ".join(reasons) or None,
        "replicas": len(replicas),
        "decodes": sum(replica.decodes for replica in replicas),
    }


def _from_spread(replicas: Sequence[Replica], roots: int) -> tuple[float, float, float, list[str]]:
    """Student's interval for the mean, laid on a log axis, since a few replicas carry most of a hard estimate."""
    rates = np.array([replica.rate for replica in replicas])
    best, count = float(rates.mean()), len(rates)
    reasons = [f"too few failing sets were found ({roots})"] if roots < LEAST_ROOTS or not best else []
    if count < LEAST_REPLICAS:
        reasons.append(f"only {count} replica(s) had time to end")
    if not best or count < 2:
        return best, 0.0, 1.0, reasons
    shares = rates / best
    error = max(float(shares.std(ddof=1)) / math.sqrt(count), 1 / math.sqrt(roots))
    factor = math.exp(min(stats.t.ppf((1 + CONFIDENCE) / 2, count - 1) * error, 50))
    effective = count**2 / float(shares @ shares)
    if count >= LEAST_REPLICAS and (effective < max(LEAST_EFFECTIVE, count / 8) or factor**2 > WIDEST):
        reasons.append(f"the replicas disagree, and about {effective:.0f} of {count} carry the estimate")
    # A code with one or two light failing sets leaves the chains nowhere to go, and then they all agree.
    if np.median([replica.renewed for replica in replicas]) < LEAST_RENEWED and shares.std() > 0.5:
        reasons.append("the chains have not mixed")
    return best, best / factor, min(best * factor, 1.0), reasons
