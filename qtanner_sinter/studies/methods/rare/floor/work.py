"""What a worker does for a floor."""

import dataclasses
import functools
import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qtanner_sinter.dem.logical_faults.columns import Columns
from qtanner_sinter.dem.logical_faults.family import Family, padded, unpadded
from qtanner_sinter.dem.logical_faults.search import found_in_windows
from qtanner_sinter.studies.methods.rare import light_sets, witness
from qtanner_sinter.studies.methods.rare.floor.planting import Options, Planter
from qtanner_sinter.studies.methods.rare.floor.records import Failures, Length
from qtanner_sinter.studies.methods.rare.model import Model, as_sets
from qtanner_sinter.studies.methods.rare.work import check_faults, prepared
from qtanner_sinter.studies.run import batches

SEEDS = 400  # The likeliest kinds of logical fault, which a file keeps. The rest are grown from them.
MOST_KINDS, MOST_SETS = 4000, 300_000
DEAREST = 0.7  # A longer logical fault must count for less, however high the noise.
PARTS = 192  # Of the shortest logical faults, at each size, that are tried with no other noise.
Rows = list[list[int]]


class _Ground(NamedTuple):
    columns: Columns
    options: Options
    family: Family


@functools.lru_cache(maxsize=2)
def _ground(model: Model) -> _Ground:
    columns = Columns(dataclasses.replace(model.faults, probabilities=model.chances(1)), model.coordinates)
    options = Options.of(columns)
    return _Ground(columns, options, Family(columns, -np.log(np.minimum(options.totals, DEAREST))))


@functools.lru_cache(maxsize=2)
def _grown(model: Model, seeds: tuple[tuple[int, ...], ...]) -> tuple[np.ndarray, Planter]:
    columns, options, family = _ground(model)
    check_faults(len(columns), seeds)
    sets = family.written_out(family.grown(family.kinds_of(padded(seeds)), MOST_KINDS), MOST_SETS)
    return sets, Planter(model.sampler, columns, options, sets)


def set_up(task: batches.PackedTask) -> None:
    """It loads the kernels too."""
    if seeds := merged(task, search(task, 0, 0, 1, 0, most=1)):
        model, random = prepared(task, 0, 0)
        planter = Planter(model.sampler, *_ground(model)[:2], padded(seeds[:1]))
        planter.weights(planter.draw(1, random).hits, np.zeros(0, np.int64))


def search(task: batches.PackedTask, seed: int, number: int, trials: int, seconds: float, most: int = SEEDS) -> Rows:
    """One pass over the windows, of which those that come after `seconds` are left out."""
    (model, random), deadline, finds = prepared(task, seed, number), time.monotonic() + seconds, []
    if not len(model.weights):
        return []
    columns, _, family = _ground(model)
    for found in found_in_windows(columns, trials, random):
        finds += found
        if finds and time.monotonic() > deadline:
            break
    return unpadded(family.grown(family.kinds_of(padded(finds)), most).sets)


def merged(task: batches.PackedTask, rows: Rows) -> Rows:
    if not rows:
        return []
    columns, _, family = _ground(prepared(task, 0, 0)[0])
    check_faults(len(columns), rows)
    return unpadded(family.kinds_of(padded(rows)).sets[:SEEDS])


def mass_of(task: batches.PackedTask, seeds: Rows) -> float:
    return _grown(prepared(task, 0, 0)[0], tuple(map(tuple, seeds)))[1].mass


def plant(task: batches.PackedTask, seed: int, seeds: Rows, blocks: Sequence[range]) -> list[batches.Block]:
    """Each block's details are its `Failures`."""
    found = []
    for block in blocks:
        model, random = prepared(task, seed, 1, block.start)
        planter, start = _grown(model, tuple(map(tuple, seeds)))[1], time.monotonic()
        hits, sets, counts = planter.draw(len(block), random)
        failed = model.failing(hits) if len(sets) else np.zeros(0, np.int64)
        parts = (sets[failed] >= 0).sum(axis=1), counts[failed], (weights := planter.weights(hits, failed)), weights**2
        failures = list(map(Failures, *(part.tolist() for part in parts)))
        found.append(batches.Block(len(block), [len(failed)], time.monotonic() - start, failures))
    return found


def describe(task: batches.PackedTask, seed: int, seeds: Rows) -> tuple[list[Length], list[str], Rows]:
    """The logical faults by length, the shortest as faults of the circuit, and their smallest failing parts."""
    model, random = prepared(task, seed, 2)
    columns, sets = _ground(model).columns, _grown(model, tuple(map(tuple, seeds)))[0]
    lengths, totals = (
        (sets >= 0).sum(axis=1),
        np.append(2 * np.sqrt(columns.faults.probabilities), 1)[sets].prod(axis=1),
    )
    table = [
        Length(int(one), int((lengths == one).sum()), float(totals[lengths == one].sum())) for one in np.unique(lengths)
    ]
    # A column's faults differ in the other sector, and the one that flips least there stands for them.
    order = np.lexsort((model.weights, np.diff(model.faults.detectors.indptr), columns.of_faults))
    faults = order[np.searchsorted(columns.of_faults[order], np.arange(len(columns)))]
    shortest = [faults[row] for row in unpadded(sets[np.lexsort((-totals, lengths))[:PARTS]])]
    failing: Rows = []
    for size in range(1, len(shortest[0]) + 1):
        parts = [sorted(random.permutation(shortest[index % len(shortest)])[:size].tolist()) for index in range(PARTS)]
        if failing := [parts[index] for index in np.flatnonzero(model.fails(as_sets(parts, len(model.weights))))]:
            break
    return (
        table,
        witness.in_the_circuit(model, batches.set_up(task).circuit, shortest[0].tolist()),
        light_sets.fewest(failing),
    )


def in_words(task: batches.PackedTask, row: list[int]) -> list[str]:
    model = prepared(task, 0, 0)[0]
    check_faults(len(model.weights), [row])
    return witness.in_the_circuit(model, batches.set_up(task).circuit, row)
