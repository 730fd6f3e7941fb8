"""Pool independent replicas into an estimate, and say whether it can be trusted."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from qtanner_sinter.studies.analyse.rates import likelihood_interval
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica

CONFIDENCE = 0.995
LEAST_REPLICAS = 8
LEAST_EFFECTIVE = 4.0  # Replicas, weighted by what each adds to the mean.
LEAST_SAMPLED, LEAST_ROOTS, LEAST_CONFIRMED = 10, 60, 30
LEAST_RENEWED = 0.05
WIDEST = 30


def pooled(plan: Plan, replicas: Sequence[Replica], lower_bound: float, fall: float = 0.0) -> dict[str, Any]:
    """`fall` is the factor by which failing sets that the replicas may have missed are rarer at the circuit's noise."""
    roots = sum(replica.roots for replica in replicas)
    if plan.only_counts:
        fit = likelihood_interval(roots, shots := plan.shots * len(replicas))
        best, low, high = fit.best, fit.low, fit.high
        reasons = [f"too few failing sets were found ({roots} in {shots:,} shots)"] if roots < LEAST_SAMPLED else []
        if reasons and plan.shortfall:
            reasons.append(
                f"they are so slow to decode that splitting needs over {plan.shortfall:.0f} times the seconds"
            )
    else:
        best, low, high, reasons = _from_spread(replicas, roots)
        if plan.judging and (confirmed := sum(replica.confirmed for replica in replicas)) < LEAST_CONFIRMED:
            reasons.append(f"the decoder failed on too few of its stand-in's failing sets ({confirmed})")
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
