"""A DEM's faults laid out in rounds, over the detectors that the decoder will use."""

import dataclasses
import functools

import numpy as np
from scipy import sparse

from qtanner_sinter.dem.error_model import Unrolled
from qtanner_sinter.dem.faults import Faults
from qtanner_sinter.dem.rounds import round_span, without_axis
from qtanner_sinter.dem.sectors import restrict


class Timeline:
    """`faults` are sorted by their first round, and none is likelier than not.

    A likelier fault is taken to happen always (`expected` holds its detectors, `expected_observables` its
    observables, by round) and its absence is the fault. Decoders that know nothing of probabilities turn
    `expect_likely` off.
    """

    def __init__(
        self, unrolled: Unrolled, rounds: np.ndarray, kept: np.ndarray, axis: int | None, *, expect_likely: bool = True
    ) -> None:
        self.rounds, self.kept = rounds, kept
        self.num_rounds = int(rounds.max(initial=0)) + 1
        self._coordinates, self._axis = unrolled.coordinates, axis
        faults = restrict(unrolled.faults, kept)
        seen = np.diff(faults.detectors.indptr) > 0
        first, last = np.zeros((2, len(faults)), np.int64)
        first[seen], last[seen] = round_span(faults.detectors, rounds)

        likely = np.flatnonzero((faults.probabilities > 0.5) & expect_likely)
        self.expected = np.bincount(faults.detectors[likely].indices, minlength=len(rounds)) % 2 == 1
        self.expected_observables = np.zeros((self.num_rounds, faults.observables.shape[1]), np.uint8)
        flips = faults.observables[likely].tocoo()
        np.bitwise_xor.at(self.expected_observables, (first[likely][flips.row], flips.col), 1)

        rare = np.minimum(faults.probabilities, 1 - faults.probabilities)
        # A certain fault stays as an unlikely one: the decoder may meet data in which it is absent.
        order = np.flatnonzero(seen & (faults.probabilities > 0))
        order = order[np.argsort(first[order], kind="stable")]
        self.faults = dataclasses.replace(faults, probabilities=np.maximum(rare, 1e-300)).take(order)
        self.first, self.last = first[order], last[order]
        self.reach = int((self.last - self.first).max(initial=0))

        self._by_round = np.argsort(rounds, kind="stable")
        self._round_starts = np.searchsorted(rounds[self._by_round], np.arange(self.num_rounds + 1))

    def detectors_of(self, round_: int) -> np.ndarray:
        """Every detector of the round, used or not."""
        return self._by_round[self._round_starts[round_] : self._round_starts[round_ + 1]]

    def starting_in(self, start: int, stop: int) -> np.ndarray:
        return np.arange(*np.searchsorted(self.first, (start, stop)))

    @functools.cached_property
    def check_coordinates(self) -> list[tuple[float, ...]]:
        """For each kept detector, its coordinates less the round."""
        points = [self._coordinates[detector] for detector in np.flatnonzero(self.kept)]
        return points if self._axis is None else [without_axis(point, self._axis) for point in points]


def relabel(matrix: sparse.csr_array, labels: np.ndarray, width: int) -> sparse.csr_array:
    """Give each stored entry the column in `labels`, or drop it where that is negative. Sums are mod 2."""
    data = (labels >= 0).astype(np.uint8)
    result = sparse.csr_array((data, np.maximum(labels, 0), matrix.indptr.copy()), (matrix.shape[0], max(width, 1)))
    result.sum_duplicates()
    result.data &= 1
    result.eliminate_zeros()
    return result


def by_check(faults: Faults, check_of: np.ndarray) -> sparse.csr_array:
    """Each fault's lasting syndrome: the XOR over all rounds of each check's detectors."""
    return relabel(faults.detectors, check_of[faults.detectors.indices], int(check_of.max(initial=0)) + 1)
