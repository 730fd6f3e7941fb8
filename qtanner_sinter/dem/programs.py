"""What the DEM of one of our programs states, which would otherwise be guessed: its rounds, checks and gates."""

import numpy as np
from scipy import sparse

from qtanner_sinter.circuits.annotation import is_program, read_sources
from qtanner_sinter.dem.error_model import Unrolled
from qtanner_sinter.dem.rounds import Rounds, ranks


class Stated:
    """`points` has each check's block and number, in order, and `checks` each detector's place among those."""

    def __init__(self, unrolled: Unrolled, is_check: np.ndarray) -> None:
        coordinates = np.array(unrolled.coordinates).astype(np.int64)
        self.rounds, self.checks = Rounds(ranks(coordinates[:, 2]), -1), np.full(len(coordinates), -1)
        self.points, places = np.unique(coordinates[is_check, :2], axis=0, return_inverse=True)
        self.checks[is_check], self._tags = places.ravel(), unrolled.detector_tags

    @staticmethod
    def of(unrolled: Unrolled, is_check: np.ndarray) -> "Stated | None":
        is_intact = is_program(unrolled.tags) and {len(point) for point in unrolled.coordinates} == {3}
        return Stated(unrolled, is_check) if is_intact else None

    def moves(self, check_of: np.ndarray, count: int) -> dict[int, sparse.csr_array]:
        """As in `Checks`, among the `count` checks that `check_of` gives detectors."""
        is_kept, rounds, moves = check_of >= 0, self.rounds.of, {}
        number = dict(zip(map(tuple, self.points[self.checks[is_kept]].tolist()), check_of[is_kept], strict=True))
        sources = {
            detector: [number[point] for point in points if point in number]
            for detector, tag in self._tags.items()
            if is_kept[detector] and rounds[detector] and (points := read_sources(tag)) is not None
        }
        for index in np.unique(rounds[list(sources)]).tolist():
            detectors = np.flatnonzero(is_kept & (rounds == index)).tolist()
            pairs = [(row, check_of[one]) for one in detectors for row in sources.get(one, [check_of[one]])]
            places = np.array(pairs, np.int64).reshape(-1, 2).T
            moves[index - 1] = sparse.csr_array((np.ones(len(pairs), np.uint8), tuple(places)), (count, count))
        return moves
