"""The likely, lowest and highest share of shots that fail at each number of faults, and the rates that follow.

From the *anchor* up, the shares are sampled, and are interpolated. Below it they are extrapolated. A shot of w faults
holds C(w, s) sets of s faults, so if failures have *cores* of s faults, they fall as that does. The curves describe
the *hazard*, the mean number of cores in a shot, which unlike a share does not level off.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from qtanner_sinter.studies.methods.rare.spectrum.records import Rung, Spectrum

TAIL = 0.005  # Outside each end of a count's interval, and of the cores' size.
ANCHORING = 5  # The failures that an anchor needs.
FITTED_RUNGS, FITTED_SPAN = 3, 300  # Above the anchor: how many, and at most how many times its share.
MOST_WEIGHT = 50  # In failures. No curve is exact, so a rung that was cheap must not outweigh the lowest.
STEEPER = 1.25  # Just below a large code's threshold, the fall grows steeper before it eases.
LARGEST_CORE = 80
MATTERS = 0.01  # The least odds of a size of known sets, beside the likeliest size, for the likely curve to bend to it.


class Range(NamedTuple):
    low: np.ndarray
    best: np.ndarray
    high: np.ndarray


class Fit(NamedTuple):
    hazard: float  # At the anchor.
    cores: Range  # Their size there.


def anchor_of(rungs: Sequence[Rung]) -> Rung:
    enough = min(ANCHORING, max(rung.failures for rung in rungs))
    return next(rung for rung in rungs if rung.failures >= enough)


def counts_near(mean: float) -> np.ndarray:
    """Every number of faults that can matter to a rate at this mean."""
    return np.arange(int(mean + 12 * mean**0.5) + 2 * LARGEST_CORE)


def rate_of(spectrum: Spectrum) -> tuple[float, float, float]:
    """The low end, the central value and the high end, at the spectrum's scale."""
    means = spectrum.mean * spectrum.scale * np.exp(spectrum.slack * np.array([-1, 0, 1]))
    counts = counts_near(means[-1])
    low, best, high = (stats.poisson.pmf(counts, means[:, None]) * shares_of(spectrum, counts)).sum(axis=1).tolist()
    high = min(high, 1.0)
    return min(low, high), min(max(low, best), high), high


def known_chance(spectrum: Spectrum) -> float:
    """That a shot is one of the known failing sets, and nothing else: a lower bound on the rate."""
    scale = spectrum.scale * math.exp(-spectrum.slack)
    logs = (math.log(odds) + size * math.log(scale) for size, odds in enumerate(spectrum.odds) if odds)
    return math.fsum(math.exp(log - spectrum.mean * spectrum.scale * math.exp(spectrum.slack)) for log in logs)


def shares_of(spectrum: Spectrum, counts: np.ndarray) -> Range:
    anchor = anchor_of(spectrum.rungs)
    above, below = _interpolated(spectrum.rungs, anchor, counts), _extrapolated(spectrum, anchor, counts)
    return Range(*(np.where(counts < anchor.faults, *pair) for pair in zip(below, above, strict=True)))


def _interval(rung: Rung) -> Range:
    """Clopper and Pearson's."""
    failed, passed = rung.failures, rung.shots - rung.failures
    low = stats.beta.ppf(TAIL, failed, passed + 1) if failed else 0.0
    return Range(*map(np.float64, (low, rung.share, stats.beta.isf(TAIL, failed + 1, passed) if passed else 1.0)))  # type: ignore[arg-type]


def _interpolated(rungs: Sequence[Rung], anchor: Rung, counts: np.ndarray) -> Range:
    """On log axes. Beyond the highest rung, more faults are taken not to help."""
    used = [rung for rung in rungs if rung.faults >= anchor.faults and (rung.failures or rung == anchor)]
    places, ends = np.log([rung.faults for rung in used]), np.array([_interval(rung) for rung in used]).T
    with np.errstate(divide="ignore"):
        low, best, high = (np.exp(np.interp(np.log(np.maximum(counts, 1)), places, np.log(end))) for end in ends)
    return Range(low, best, np.where(counts > used[-1].faults, 1.0, high))


def _extrapolated(spectrum: Spectrum, anchor: Rung, counts: np.ndarray) -> Range:
    counts, ceiling, fitted = np.minimum(counts, anchor.faults), spectrum.ceiling, fit(spectrum)
    steepest = min(STEEPER * max(float(fitted.cores.high), _likely_core(spectrum)), anchor.faults)
    low = _hazard(_interval(anchor).low, ceiling) * _fall(counts, anchor.faults, steepest)
    best = fitted.hazard * _bending(counts, anchor.faults, fitted.cores.best, _likely_core(spectrum))
    low, best = (-ceiling * np.expm1(-hazard) for hazard in (low, best))
    return Range(
        low, best, np.minimum(_highest(spectrum, counts, slowest_core(spectrum, fitted)), _interval(anchor).high)
    )


def _highest(spectrum: Spectrum, counts: np.ndarray, core: float) -> np.ndarray:
    """The slowest fall from any of the lowest rungs, and the known sets that are lighter than its cores."""
    hazard, anchor = np.where(counts > core - 1, np.inf, 0.0), anchor_of(spectrum.rungs)
    for rung in spectrum.rungs:
        if core <= rung.faults <= anchor.faults:
            falling = _hazard(_interval(rung).high, spectrum.ceiling) * _fall(
                np.minimum(counts, rung.faults), rung.faults, core
            )
            hazard = np.minimum(hazard, np.where(counts <= rung.faults, falling, np.inf))
    lighter = [(size, odds) for size, odds in enumerate(spectrum.odds) if odds and size < core]
    return spectrum.ceiling * hazard + sum(
        odds / spectrum.mean**size * special.perm(counts, size) for size, odds in lighter
    )


def slowest_core(spectrum: Spectrum, fitted: Fit) -> float:
    """Half the faults of the lightest known failing set, or fewer if the counts allow, unless all such sets were tried.

    A brief search can stop at sets twice as large as a weak decoder's lightest.
    """
    untried = spectrum.swept + 1
    lightest = next((size for size, odds in enumerate(spectrum.odds) if odds and size >= untried), 0)
    return max(untried, min(math.ceil(lightest / 2), float(fitted.cores.low)))


def _likely_core(spectrum: Spectrum) -> int:
    enough = MATTERS * max(spectrum.odds, default=0)
    sizes = (size for size, odds in enumerate(spectrum.odds) if odds and odds >= enough)
    return min(next(sizes, spectrum.swept + 1), anchor_of(spectrum.rungs).faults)


def fit(spectrum: Spectrum) -> Fit:
    """The likelihood of the lowest rungs, on a grid of hazards and sizes of cores, with even priors on log axes."""
    anchor, least = anchor_of(spectrum.rungs), _likely_core(spectrum)
    higher = [rung for rung in spectrum.rungs if rung.faults > anchor.faults][:FITTED_RUNGS]
    higher = higher[:1] + [rung for rung in higher[1:] if rung.share <= FITTED_SPAN * anchor.share]
    cores = np.geomspace(1, min(anchor.faults, LARGEST_CORE), 150)
    if not anchor.failures:
        return Fit(0.0, Range(cores[0], cores[0], cores[-1]))
    middle = _hazard(min(anchor.share, 0.9 * spectrum.ceiling), spectrum.ceiling)
    hazards = middle * np.exp(np.linspace(-5, 5, 81) / np.sqrt(min(anchor.failures, MOST_WEIGHT)))
    logs = np.zeros((len(cores), len(hazards)))
    for rung in [*(rung for rung in spectrum.rungs if rung.faults <= anchor.faults), *higher]:
        hazard = _bending(np.array(rung.faults), anchor.faults, cores, least)[:, None] * hazards
        share = np.clip(-spectrum.ceiling * np.expm1(-hazard), 1e-30, 1 - 1e-9)
        each = rung.failures * np.log(share) + (rung.shots - rung.failures) * np.log1p(-share)
        logs += each * MOST_WEIGHT / max(rung.failures, MOST_WEIGHT)
    running = np.exp(logs - logs.max()).sum(axis=1).cumsum()
    low, best, high = np.searchsorted(running[:-1], running[-1] * np.array([TAIL, 0.5, 1 - TAIL]))
    return Fit(float(hazards[logs[best].argmax()]), Range(cores[low], cores[best], cores[high]))


def _hazard(share: float | np.ndarray, ceiling: float) -> float:
    """Huge, and not infinite, at the ceiling: that way it can be multiplied by zero."""
    return float(-np.log1p(-share / ceiling)) if share < ceiling else 1e200


def _fall(counts: np.ndarray, start: int, core: float | np.ndarray) -> np.ndarray:
    """C(counts, core) / C(start, core)."""
    spare = counts - core + 1
    logs = special.gammaln(counts + 1) - special.gammaln(np.maximum(spare, 1e-9))
    return np.where(spare > 0, np.exp(logs - special.gammaln(start + 1) + special.gammaln(start - core + 1)), 0.0)


def _bending(counts: np.ndarray, start: int, core: np.ndarray, least: int) -> np.ndarray:
    """The fall of cores that have this size at the start. Those above the least size shrink to it on the way."""
    lightest = np.minimum(core, least)
    excess = start * (special.digamma(start - lightest + 1) - special.digamma(start - core + 1))  # Of the slope there.
    return (counts >= least) * _fall(counts, start, lightest) * np.exp(np.minimum(excess * (counts / start - 1), 200))
