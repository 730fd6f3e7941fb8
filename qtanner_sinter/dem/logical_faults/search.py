"""Find logical faults by information sets, in windows of a round or two, where they are far easier to find."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from qtanner_sinter.codes.information_sets import InformationSetWalk
from qtanner_sinter.dem.logical_faults.columns import Columns

MAX_TABLE_BITS = 4_000_000_000
SHARES = {1: 0.3, 1.5: 0.3, 2: 0.3, 4: 0.09}  # Of the trials, by a window's rounds.
COLUMNS_A_ROW = (2.5, 4, 8, math.inf)  # The fewer columns a window keeps, the sooner it shows what they hold.
FINDS_A_WINDOW = 20
SLACK = 4  # How much longer than a window's shortest a find may be, since pulling it taut may shorten it.


def found_in_windows(columns: Columns, trials: int, random: np.random.Generator) -> Iterator[list[list[int]]]:
    """The finds of each window in turn. More trials, which cost far less, go to the faults of the readout alone."""
    for members, share in _windows(columns, random):
        part = columns.faults.take(members)
        checks = part.detectors[:, np.unique(part.detectors.indices)].T
        walk = InformationSetWalk(checks, part.observables.T, int(random.integers(2**62)))
        own, finds, shortest = max(round(trials * share), 1), [], len(members)
        for _ in range(min(own, FINDS_A_WINDOW)):
            if (found := walk.search(max(own // FINDS_A_WINDOW, 1), below=shortest + SLACK + 1, enough=1)) is not None:
                finds.append(members[found].tolist())
                shortest = min(shortest, len(found))
        yield finds


def _windows(columns: Columns, random: np.random.Generator) -> list[tuple[np.ndarray, float]]:
    """Sets of columns within a range of detectors, and their shares of the trials."""
    matrix, count = columns.faults.detectors, columns.faults.detectors.shape[1]
    sizes, period = np.diff(matrix.indptr), columns.period
    indices = np.append(matrix.indices, -1)  # A column that no detector sees is in no range.
    first, last = np.where(sizes, indices[matrix.indptr[:-1]], -1), indices[matrix.indptr[1:] - 1]

    def within(start: int, size: int, columns_a_row: float = math.inf) -> np.ndarray:
        """The likelier ones, with some luck."""
        members = np.flatnonzero((first >= start) & (last < start + size))
        luck = np.log(columns.faults.probabilities[members]) + random.gumbel(0, 0.5, len(members))
        return members[np.argsort(-luck)[: int(min(columns_a_row * max(size, 1), len(members)))]]

    # Each half of a morphing round reads a code of its own.
    offset, half = int(columns.round_sizes[0]) % period, period // 2
    period = half if len(within(min(offset + period, count - period), half)) > 2 * half > 0 else period
    windows = []
    for (rounds, share), columns_a_row in itertools.product(SHARES.items(), COLUMNS_A_ROW):
        size = min(int(rounds * period), count)
        starts = np.unique(np.minimum(np.arange(offset % period, count + 1, period), count - size))
        windows.append((within(random.choice(starts), size, columns_a_row), size, share / len(COLUMNS_A_ROW)))
    windows.append((np.arange(len(columns)), count, 0.01 / max(1, count // (4 * period))))
    # The readout's faults are few, and hold the code's own light operators, which a large round's would drown.
    for size in sorted({period, int(columns.round_sizes[-1])} - {count}):
        windows += [(within(count - size, size, COLUMNS_A_ROW[0]), size, 0.5), (within(count - size, size), size, 0.1)]
    # Misreadings in a row can flip a surgery's result. They span many rounds, but flip two detectors each.
    windows.append((np.flatnonzero((sizes > 0) & (sizes <= 2)), count, 0.1))
    windows.append((np.flatnonzero(sizes == 0), 1, 0.0))
    return [(members, share) for members, size, share in windows if 0 < len(members) * size <= MAX_TABLE_BITS]
