"""A DEM's faults laid out in rounds, over the detectors that the decoder will use."""

import dataclasses
import functools

import numpy as np
from scipy import sparse

from qtanner_sinter.dem.faults import Faults, round_span
from qtanner_sinter.dem.layout import Layout
from qtanner_sinter.dem.rounds import Rounds, without_axis


class Timeline:
    """`faults` are sorted by their first round, and none is likelier than not.

    A likelier fault is taken to happen always (`expected` holds its detectors, `expected_observables` its
    observables, by round) and its absence is the fault. Decoders that know nothing of probabilities turn
    `expect_likely` off.

    The `side` detectors are not to be explained, but tell of the faults: heralds, and perhaps the other sector.
    """

    def __init__(
        self,
        layout: Layout,
        found: Rounds,
        kept: np.ndarray,
        side: np.ndarray | None = None,
        *,
        expect_likely: bool = True,
    ) -> None:
        rounds = found.of
        self.layout, self.rounds, self.kept = layout, rounds, kept
        self.side = np.zeros(len(kept), bool) if side is None else side
        self.num_rounds = int(rounds.max(initial=0)) + 1
        self.axis = found.axis
        faults = layout.faults_in(rounds, kept)
        seen = np.diff(faults.detectors.indptr) > 0
        first, last = np.zeros((2, len(faults)), np.int64)
        first[seen], last[seen] = round_span(faults.detectors, rounds)

        likely = np.flatnonzero((faults.probabilities > 0.5) & expect_likely)
        self.likely = faults.take(likely)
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
        points = [self.layout.coordinates[detector] for detector in np.flatnonzero(self.kept)]
        return points if self.axis is None else [without_axis(point, self.axis) for point in points]

    def places(self, mask: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Number the masked detectors in order of round, and the others −1. Also says where each round begins."""
        used = self._by_round[mask[self._by_round]]
        places = np.full(len(mask), -1)
        places[used] = np.arange(len(used))
        return places, np.searchsorted(self.rounds[used], np.arange(self.num_rounds + 1))

    @functools.cached_property
    def side_places(self) -> tuple[np.ndarray, np.ndarray]:
        return self.places(self.side)

    @functools.cached_property
    def _heralded(self) -> tuple[Faults, np.ndarray, np.ndarray]:
        faults, heralds = self.layout.heralds.given_each(self.kept)
        first = round_span(faults.detectors, self.rounds)[0]
        order = np.argsort(first, kind="stable")
        return faults.take(order), heralds[order], first[order]

    def heralded(self, start: int, index: int) -> tuple[Faults, np.ndarray]:
        """The heralds that are in by round `index`, and their outcomes that first show from `start` until then."""
        faults, heralds, first = self._heralded
        members = np.arange(*np.searchsorted(first, (start, index + 1)))
        members = members[self.rounds[heralds[members]] <= index]
        return faults.take(members), heralds[members]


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
