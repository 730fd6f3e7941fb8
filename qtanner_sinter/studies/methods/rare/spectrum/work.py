"""What a worker does for a spectrum."""

import itertools
import math
import time
from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import light_sets, witness
from qtanner_sinter.studies.methods.rare.model import MOST_SHOTS, Model
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.spectrum.records import Rung, Spectrum
from qtanner_sinter.studies.methods.rare.work import check_faults, meter, prepared
from qtanner_sinter.studies.run import batches

RISE, PROBES = 1.2, 6  # Of the climb: the ratio of faults from one height to the next, and the shots at each.
MOST_HITS = 1 << 22  # Drawn at once.
SWEPT_SHARE = 0.1  # Of the shots that were sampled, for trying every set of few faults.


class Sample(NamedTuple):
    rung: Rung
    seconds: float
    failing: list[list[int]]


class Start(NamedTuple):
    mean: float
    most_faults: int


def _failing(model: Model, faults: int, shots: int, random: np.random.Generator) -> list[list[int]]:
    hits = model.sampler.hits(np.full(shots, faults), random)
    return list(map(hits.standing, model.failing(hits)))


def set_up(task: batches.PackedTask) -> Start:
    model, _ = prepared(task, 0, 0)
    mean = model.sampler.mean
    _failing(model, 1, 1, np.random.default_rng(0))
    # No decoder mends more faults than there are detectors.
    return Start(mean, math.ceil(2 * mean) + model.faults.detectors.shape[1] + 16)


def climb(task: batches.PackedTask, seed: int, most_faults: int) -> Sample:
    """Add faults until a shot fails. Heavier shots are far slower to decode, so they go one at a time."""
    model, random = prepared(task, seed, 0)
    faults = max(round(model.sampler.mean), 1)
    while True:
        start = time.monotonic()
        for shots in range(1, PROBES + 1):
            if failing := _failing(model, faults, 1, random):
                return Sample(Rung(faults, shots, 1), time.monotonic() - start, failing)
        if faults >= most_faults:
            return Sample(Rung(faults, PROBES, 0), time.monotonic() - start, [])
        faults = min(math.ceil(RISE * faults), most_faults)


def sample(task: batches.PackedTask, seed: int, number: int, faults: int, limits: Limits) -> Sample:
    model, random = prepared(task, seed, number)
    start, share_left = time.monotonic(), meter(model, limits)
    shots, failures, failing = 0, 0, list[list[int]]()
    while (left := share_left()) > 0 or not shots:
        if limits.is_timed:  # The shots so far show how many more fit.
            wanted = min(3 * shots, shots * left / max(1 - left, 1e-9) * 0.6)
        else:
            wanted = round(left * limits.work)
        found = _failing(
            model, faults, more := int(np.clip(wanted, 1, min(MOST_SHOTS, MOST_HITS // faults + 1))), random
        )
        shots, failures, failing = shots + more, failures + len(found), (failing + found)[: light_sets.KEPT]
    return Sample(Rung(faults, shots, failures), time.monotonic() - start, failing)


def lighten(task: batches.PackedTask, seed: int, number: int, rows: list[list[int]], limits: Limits) -> list[list[int]]:
    model, random = prepared(task, seed, number)
    check_faults(len(model.weights), rows)
    return light_sets.lighten(model, itertools.cycle(rows), meter(model, limits), random)


def halve_a_logical(task: batches.PackedTask, seed: int) -> list[list[int]]:
    model, random = prepared(task, seed, 2)
    return light_sets.parts_of_a_logical(model, independent_model(batches.set_up(task).circuit), random)


def conclude(
    task: batches.PackedTask, seed: int, rungs: list[Rung], failing: list[list[int]], blames: bool, seconds: float
) -> tuple[Spectrum, dict[str, Any]]:
    """And what the estimate says of the lightest failing set."""
    model, random = prepared(task, seed, 1)
    check_faults(len(model.weights), failing)
    decodes = max(int(SWEPT_SHARE * sum(rung.shots for rung in rungs)), len(model.weights) + 1)
    found = witness.examine(
        model, batches.set_up(task).circuit, failing, Limits(decodes, seconds=seconds), random, blames=blames
    )
    ceiling = 1 - 0.5 ** max(len(np.unique(model.faults.observables.indices)), 1)
    spectrum = Spectrum(tuple(sorted(rungs)), model.sampler.mean, ceiling, found.swept, found.odds)
    return spectrum, {"lower_bound": found.lower_bound, "lightest": found.lightest, "blame": found.blame}
