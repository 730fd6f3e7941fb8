"""Search for failing sets of few faults. The fewest decide how slowly a rate may fall."""

import contextlib
import itertools
from collections.abc import Callable, Iterable

import numpy as np
import stim

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.dem.distance import circuit_distance
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.studies.methods.rare import moves
from qtanner_sinter.studies.methods.rare.model import Model, as_sets, rows_of

KEPT = 24
DISTANCE_TRIALS = 3000
PARTS_TRIED = 6  # Of a logical operator, at each size.
AT_ONCE = (1, 64)  # Sets that a step decodes.
JOINS = 40  # Tries for each fault.


def fewest(rows: list[list[int]]) -> list[list[int]]:
    return [list(row) for row in sorted(set(map(tuple, rows)), key=lambda row: (len(row), row))[:KEPT]]


def parts_of_a_logical(model: Model, dem: stim.DetectorErrorModel, random: np.random.Generator) -> list[list[int]]:
    """Any decoder fails on one half of an undetected logical fault or on the other."""
    with contextlib.suppress(InputError):  # There is none.
        witness = circuit_distance(dem, trials=DISTANCE_TRIALS, seed=int(random.integers(2**62))).witness
        whole = np.flatnonzero(
            np.isin(model.neighbours.effects, ErrorModel(witness).unroll().faults.effects(), kind="sort")
        )
        cuts = [np.split(random.permutation(whole), [len(whole) // 2]) for _ in range(PARTS_TRIED)]
        rows = [sorted(part.tolist()) for part in itertools.chain(*cuts)]
        return list(itertools.compress(rows, model.fails(as_sets(rows, len(model.weights)))))
    return []


def lighten(
    model: Model, rows: Iterable[list[int]], share_left: Callable[[], float], random: np.random.Generator
) -> list[list[int]]:
    """Shrink each set in turn: drop faults, join pairs that act as one, and swap faults to get out of dead ends."""
    found, width, count = list[list[int]](), len(model.weights), AT_ONCE[0]
    for row in rows:
        dropped, idle = 0.25 * len(row), 0
        while row and idle < 12 * len(row) + 40 and (before := share_left()) > 0:
            options = _lighter(model, row, count, dropped, random)
            failing = list(itertools.compress(options, model.fails(as_sets(options, width))))
            chosen = min(failing, key=len, default=row)
            idle = 0 if len(chosen) < len(row) else idle + count
            dropped = dropped * 1.3 if len(chosen) < len(row) else max(dropped * 0.85**count, 0.5)
            row = chosen
            count = int(np.clip(2 * count if before - share_left() < 0.002 else count // 2, *AT_ONCE))
        found = fewest([*found, row])
        if not row or share_left() <= 0:
            break
    return found


def _lighter(model: Model, row: list[int], count: int, dropped: float, random: np.random.Generator) -> list[list[int]]:
    """Some lose about `dropped` faults. The others keep their size, and have a fault swapped for a neighbour."""
    drops = np.minimum(random.poisson(dropped, count), len(row))
    options = as_sets([sorted(random.permutation(row)[drop:].tolist()) for drop in drops], len(model.weights))
    seed = int(random.integers(2**62))
    options = moves.traded(options, model.neighbours, 1.0, np.where(drops, 0, 4), False, seed)
    return rows_of(moves.traded(options, model.neighbours, 2.0, np.full(count, JOINS * len(row)), True, seed + 1))
