"""What a worker does for a range."""

import itertools
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.dem.sampling import Lists
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare import light_sets, witness
from qtanner_sinter.studies.methods.rare.model import Model
from qtanner_sinter.studies.methods.rare.store import Step
from qtanner_sinter.studies.methods.rare.work import check_faults, meter, prepared
from qtanner_sinter.studies.run import batches

THINNINGS, MOST_THINNINGS = 4, 1000  # Of each failure: for each that is expected to fail too, and in all.
LIKELIEST = 0.25  # No fault is raised to more hits a shot than this.


class Failure(NamedTuple):
    faults: list[int]
    survival: float  # The share of its thinnings that failed too.


def own_count(task: batches.PackedTask, seed: int, blocks: Sequence[range]) -> list[batches.Block]:
    """Of any noise."""
    found = batches.sample([task], seed, blocks)
    if any(block.details.counts[0].discards for block in found):
        raise InputError("The decoder must discard no shots. For one that does, use collect.")
    return [block._replace(details=[]) for block in found]


def raised_count(
    task: batches.PackedTask, seed: int, step: Step, factor: float, blocks: Sequence[range]
) -> list[batches.Block]:
    """The decoder keeps the circuit's own priors. Each block's details are its first failures."""
    found = []
    for block in blocks:
        (model, random), start = prepared(task, seed, 2, step.level, block.start), time.monotonic()
        failed = model.failing(hits := model.sampler.shots(len(block), random, factor))
        failures = [_thinned(model, hits, shot, factor, step.fall, random) for shot in failed[: light_sets.KEPT]]
        found.append(batches.Block(len(block), [len(failed)], time.monotonic() - start, failures))
    return found


def _thinned(model: Model, hits: Lists, shot: int, factor: float, fall: int, random: np.random.Generator) -> Failure:
    """It keeps `fall` more faults than thinning would, since a failure needs those, and weighs each try for that."""
    members, fair = hits.members[hits.starts[shot] : hits.starts[shot + 1]], 1 / factor
    share = fair + (1 - fair) * min(fall / (len(members) + 1), 0.9)
    stays = random.random((int(min(THINNINGS / share**fall, MOST_THINNINGS)), len(members))) < share
    sizes = stays.sum(axis=1)
    survivors = model.failing(fewer := Lists(np.append(0, np.cumsum(sizes)), members[np.nonzero(stays)[1]]))
    weights = (fair / share) ** sizes[survivors] * ((1 - fair) / (1 - share)) ** (len(members) - sizes[survivors])
    return Failure(min([hits.standing(shot), *map(fewer.standing, survivors)], key=len), weights.sum() / len(stays))


def noise_of(task: batches.PackedTask) -> tuple[float, float]:
    """The mean faults of a shot, and the most by which they may be raised."""
    sampler = prepared(task, 0, 0)[0].sampler
    return sampler.mean, min(max(LIKELIEST / sampler.rates.max(initial=1e-30), 1.0), 1e11)


def lighten(task: batches.PackedTask, seed: int, number: int, rows: list[list[int]], limits: Limits) -> list[list[int]]:
    model, random = prepared(task, seed, 3, 0, number)
    check_faults(len(model.weights), rows)
    return light_sets.lighten(model, itertools.cycle(rows), meter(model, limits), random)


def examine(
    task: batches.PackedTask, seed: int, rows: list[list[int]], limits: Limits, blames: bool
) -> witness.Findings:
    model, random = prepared(task, seed, 4, 0, 0)
    check_faults(len(model.weights), rows)
    return witness.examine(model, batches.set_up(task).circuit, rows, limits, random, blames=blames)
