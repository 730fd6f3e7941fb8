"""Where curves cross: each other, for a family's threshold, or the break-even line, for a pseudo-threshold."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import sinter

from qtanner_sinter.studies.rates import break_even, convert, metadata_of

RESAMPLES = 1000
SATURATED = 0.9  # Where nearly every shot fails, the order of two codes says nothing.

Curve = Sequence[sinter.TaskStats]


@dataclasses.dataclass(frozen=True)
class Crossing:
    """With a 95 % interval from resampling the counts. It leaves out the error of interpolating between points."""

    p: float
    low: float
    high: float

    def __str__(self) -> str:
        return f"p = {self.p:.3g} (95 %: {self.low:.3g} to {self.high:.3g})"


def pseudo_threshold(curve: Curve) -> Crossing | None:
    """Where a round's error rate rises through that of k bare qubits."""
    points, random = _by_strength(curve), np.random.default_rng(0)
    gaps = {
        p: _log_rates(stat, "qubit-round", random) - np.log(break_even(stat, "qubit-round"))
        for p, stat in points.items()
    }
    return _summarise([_zero_crossings(gaps)])


def family_crossing(curves: Sequence[Curve], per: str) -> Crossing | None:
    """Where each size overtakes the next smaller, pooled, so that the interval includes the drift with size.

    None unless the two largest are clearly ordered one way at some p, and the other way at a higher p.
    """
    random = np.random.default_rng(0)
    sizes = sorted(
        map(_by_strength, filter(None, curves)), key=lambda points: [metadata_of(s)["n"] for s in points.values()][:1]
    )
    pairs = []
    for small, large in itertools.pairwise(sizes):
        shared = [p for p in small if p in large and min(s.errors / s.shots for s in (small[p], large[p])) < SATURATED]
        # With no failure on either side, only the numbers of shots would set the order.
        shared = [p for p in shared if small[p].errors or large[p].errors]
        pairs.append(
            _zero_crossings({p: _log_rates(large[p], per, random) - _log_rates(small[p], per, random) for p in shared})
        )
    return _summarise(pairs) if pairs and len(pairs[-1]) else None


def _by_strength(curve: Curve) -> dict[float, sinter.TaskStats]:
    usable = [stat for stat in curve if stat.shots > stat.discards and metadata_of(stat).get("p", 0) > 0]
    return {metadata_of(stat)["p"]: stat for stat in sorted(usable, key=lambda stat: metadata_of(stat)["p"])}


def _log_rates(stat: sinter.TaskStats, per: str, random: np.random.Generator) -> np.ndarray:
    """Draws from Jeffreys' posterior."""
    draws = random.beta(stat.errors + 0.5, stat.shots - stat.discards - stat.errors + 0.5, RESAMPLES)
    return np.log([max(convert(draw, stat, per), 1e-300) for draw in draws])


def _zero_crossings(gaps: dict[float, np.ndarray]) -> np.ndarray:
    """For each resample, the log p at which the gap turns positive; empty unless it clearly does."""
    table, log_p = np.array(list(gaps.values())).reshape(-1, RESAMPLES), np.log(list(gaps))
    share_above = (table > 0).mean(axis=1)
    below, above = np.flatnonzero(share_above < 0.025), np.flatnonzero(share_above > 0.975)
    if not len(below) or not (above > below[0]).any():
        return np.zeros(0)
    stop = above[above > below[0]][0]
    start = below[below < stop][-1]
    crossings = []
    for gap in table.T:
        rises = [at for at in range(start, stop) if gap[at] <= 0 < gap[at + 1]]
        if rises:
            crossings.append(np.mean([np.interp(0, gap[at : at + 2], log_p[at : at + 2]) for at in rises]))
    return np.array(crossings)


def _summarise(log_crossings: list[np.ndarray]) -> Crossing | None:
    pooled = np.concatenate(log_crossings)
    return Crossing(*np.exp(np.percentile(pooled, [50, 2.5, 97.5])).tolist()) if len(pooled) else None
