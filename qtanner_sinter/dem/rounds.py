"""Which round each detector belongs to: as the user says, as a coordinate says, or else as the faults show.

The rounds are settled on the observables' sector, and the other detectors then join them.
"""

import itertools
import warnings
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.dem import inferred_rounds
from qtanner_sinter.dem.faults import Faults, round_span

MAX_REACH = 3  # No fault of a memory experiment flips detectors more than this many rounds apart.
Point = tuple[float, ...]
_WAYS_OUT = (
    "Leave round_coordinate out, so that the decoder finds the rounds, or give each detector's round as "
    "detector_rounds, or use qtanner-full, which needs no rounds."
)


class Rounds(NamedTuple):
    of: np.ndarray  # Each detector's.
    axis: int | None  # The coordinate that counts them, if one does.


def rounds_from_map(detector_rounds: Sequence[int] | Mapping[int, int] | np.ndarray, count: int) -> np.ndarray:
    if isinstance(detector_rounds, Mapping):
        missing = next((detector for detector in range(count) if detector not in detector_rounds), None)
        if missing is not None:
            raise InputError(f"detector_rounds has no round for D{missing}. Give one for every detector.")
        detector_rounds = [detector_rounds[detector] for detector in range(len(detector_rounds))]
    values = np.asarray(detector_rounds)
    if values.shape != (count,) or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"detector_rounds must hold one number for each of the {count} detectors.")
    return ranks(values)


def ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.int64)


def without_axis(point: Point, axis: int) -> Point:
    return point[:axis] + point[axis:][1:]


def find_rounds(points: list[Point], faults: Faults, sector: np.ndarray, axis: int | None = None) -> Rounds:
    """`faults` must show which detectors outside the `sector` go with which inside it. `axis` is the user's choice."""
    members = np.flatnonzero(sector)
    if not len(members):
        return Rounds(np.zeros(len(points), np.int64), None)
    finder = _Finder([points[member] for member in members], faults, members, _states_rounds(points))
    found = finder.best() if axis is None else finder.along(axis)
    if len(members) == len(points):
        return found
    rounds = _others_by_coordinate(points, members, found)
    if rounds is None or _reach(faults.detectors, rounds) > 2 * MAX_REACH:
        rounds = _others_by_order(faults, sector, found.of)
    return Rounds(rounds, found.axis)


def _states_rounds(points: list[Point]) -> bool:
    """Whether the last coordinate is plainly the round: it never falls, and the others name checks that come again."""
    if min(map(len, points)) < 2 or len(set(points)) < len(points):
        return False
    times = np.array([point[-1] for point in points])
    if not _is_in_order(times) or times[0] == times[-1]:
        return False
    checks = [{point[:-1] for point in same} for _, same in itertools.groupby(points, key=lambda point: point[-1])]
    return all(earlier <= later or later <= earlier for earlier, later in itertools.pairwise(checks))


class _Finder:
    def __init__(self, points: list[Point], faults: Faults, members: np.ndarray, is_stated: bool) -> None:
        self._points, self._members, self._is_stated = points, members, is_stated
        matrix = faults.detectors[:, members]
        seen = np.flatnonzero(np.diff(matrix.indptr))
        self._matrix, self._is_logical = matrix[seen], np.diff(faults.observables.indptr)[seen] > 0
        first, last = round_span(self._matrix, np.arange(len(members)))
        self._may_misread = (np.diff(self._matrix.indptr) == 2) & ~self._is_logical
        self._equal = inferred_rounds.equal_blocks(first, last, self._may_misread, len(members))
        self._inferred: np.ndarray = (
            inferred_rounds.finest_blocks(first, last, faults.probabilities[seen], len(members))
            if self._equal is None
            else self._equal
        )

    def best(self) -> Rounds:
        options = self._options()
        if self._is_one_round() and (self._is_stated or all(option.of is self._inferred for option in options)):
            return Rounds(np.zeros(len(self._points), np.int64), -1)
        if not options and self._may_misread.any():
            warnings.warn(
                "No rounds were found in this DEM, so it is decoded as one round. If it has several, give each "
                "detector's round as detector_rounds.",
                stacklevel=2,
            )
        return options[0] if options else Rounds(np.zeros(len(self._points), np.int64), None)

    def _is_one_round(self) -> bool:
        """Whether the last coordinate says so. If it is the same for every detector, misread checks may disprove it."""
        if min(map(len, self._points)) < 2 or len({point[-1] for point in self._points}) > 1:
            return False
        first, last = round_span(self._matrix, self._inferred)
        misread = self._matrix[(last > first) & (np.diff(self._matrix.indptr) == 2)]
        has_later_rounds = len(set(self._points)) < len(self._points) or 2 * len({*misread.indices}) > len(self._points)
        return self._is_stated or not has_later_rounds

    def along(self, axis: int) -> Rounds:
        for member, point in zip(self._members, self._points, strict=True):
            if not -len(point) <= axis < len(point):
                raise InputError(f"D{member} has coordinates {point}, so none at index {axis}. {_WAYS_OUT}")
        rounds, options = self._by_coordinate(axis, most_splits=2), self._options()
        reason = None
        if _reach(self._matrix, rounds) > MAX_REACH and (options or not _is_in_order(rounds)):
            reason = f"one fault flips detectors that are {_reach(self._matrix, rounds)} steps apart in it"
        elif options and not rounds.any() and not self._is_one_round():
            reason = "it never changes"
        elif options and rounds.any() and self._merit(rounds) < self._merit(options[0].of):
            reason = "it is a place, and does not follow the order of the detectors in time"
        if reason:
            raise InputError(f"Coordinate {axis} of the detectors cannot be the round: {reason}. {_WAYS_OUT}")
        return Rounds(rounds, axis)

    def _options(self) -> list[Rounds]:
        """Best first. Of equals, a coordinate beats inference, and the last coordinate beats the others."""
        lengths = {len(point) for point in self._points}
        axes = [*range(-1, -min(lengths) - 1, -1), *(range(min(lengths)) if len(lengths) > 1 else ())]
        options = [Rounds(self._by_coordinate(axis), axis) for axis in axes if self._is_shared(axis)]
        options = [option for option in options if option.of.any() and _reach(self._matrix, option.of) <= MAX_REACH]
        options.sort(key=lambda option: -int(option.of.max()))
        # Any order can be cut in two, so two unequal blocks are no sign of rounds.
        is_known = self._is_stated and any(option.axis == -1 for option in options)
        if not is_known and self._inferred.max() > (self._equal is None):
            options.append(Rounds(self._inferred, None))
        # Experiments side by side may be listed one after another. No fault joins them, where misreadings join rounds.
        if any(option.axis == -1 and self._has_misreadings(option.of) for option in options):
            options = [option for option in options if option.axis is not None and _reach(self._matrix, option.of)]
        return sorted(options, key=lambda option: self._merit(option.of), reverse=True)

    def _has_misreadings(self, rounds: np.ndarray) -> bool:
        """Whether most detectors share a fault with just one other, which differs in its last coordinate alone."""
        pairs = self._matrix[self._may_misread].indices.reshape(-1, 2).tolist()
        joined = {one for pair in pairs if len({self._points[at][:-1] for at in pair}) == 1 for one in pair}
        return 2 * len(joined) > len(rounds) == len(set(self._points)) and self._merit(rounds)[0]

    def _merit(self, rounds: np.ndarray) -> tuple[bool, bool]:
        """The observables can be flipped at any time, but not at any place. And circuits list detectors in order."""
        first = round_span(self._matrix, rounds)[0]
        flipped_in = len(np.unique(first[self._is_logical]))
        return flipped_in > 1 and 2 * flipped_in >= len(np.unique(first)), _is_in_order(rounds)

    def _is_shared(self, axis: int) -> bool:
        """A coordinate that no two detectors share counts rounds only if the others all name one check."""
        if len({point[axis] for point in self._points}) < len(self._points):
            return True
        return len(self._points[0]) > 1 and len({without_axis(point, axis) for point in self._points}) == 1

    def _by_coordinate(self, axis: int, most_splits: float = np.inf) -> np.ndarray:
        rounds = ranks(np.array([point[axis] for point in self._points]))
        if _is_in_order(-rounds):
            rounds = rounds.max() - rounds
        if not _is_in_order(rounds) or not rounds.any() or (self._is_stated and axis in (-1, len(self._points[0]) - 1)):
            return rounds
        checks = [without_axis(point, axis) for point in self._points]
        # A readout may carry the last round's time.
        for finer in (self._equal, _split_at_repeats(rounds, checks)):
            is_new = finer is not None and 0 < finer.max() - rounds.max() <= most_splits
            if finer is not None and is_new and _refines(finer, rounds) and self._looks_like_rounds(finer):
                return finer
        # A round's checks may be measured at several times.
        first, last = round_span(self._matrix, rounds)
        is_sliced = 2 * len(np.unique(self._matrix[last - first > 1].indices)) > len(rounds)
        if is_sliced and self._inferred.any() and _refines(rounds, self._inferred):
            named = set(zip(self._inferred.tolist(), checks, strict=True))
            if len(named) == len(checks) or len(set(checks)) == 1:
                return self._inferred
        return rounds

    def _looks_like_rounds(self, rounds: np.ndarray) -> bool:
        sizes = np.bincount(rounds)
        return _reach(self._matrix, rounds) <= 1 and 4 * sizes.min() >= sizes.max()


def _reach(matrix: sparse.csr_array, rounds: np.ndarray) -> int:
    first, last = round_span(matrix, rounds)
    return int((last - first).max(initial=0))


def _is_in_order(rounds: np.ndarray) -> bool:
    return bool((np.diff(rounds) >= 0).all())


def _refines(finer: np.ndarray, coarser: np.ndarray) -> bool:
    return bool((np.diff(finer) >= np.diff(coarser)).all())


def _split_at_repeats(rounds: np.ndarray, checks: list[Point]) -> np.ndarray:
    """Start a new round wherever a check comes up again."""
    is_start, seen = np.diff(rounds, prepend=0) > 0, set[Point]()
    for index, check in enumerate(checks):
        if is_start[index] or check in seen:
            is_start[index], seen = True, set()
        seen.add(check)
    return np.cumsum(is_start)


def _others_by_coordinate(points: list[Point], members: np.ndarray, found: Rounds) -> np.ndarray | None:
    axis = found.axis
    if axis is None or not all(-len(point) <= axis < len(point) for point in points):
        return None
    times = np.array([point[axis] for point in points])
    if times[members[np.argmin(found.of)]] > times[members[np.argmax(found.of)]]:
        times = -times
    known, first = np.unique(times[members], return_index=True)
    # A time between two rounds joins the earlier one where that keeps the detectors in order.
    places = np.searchsorted(known, times, "right") - 1, np.searchsorted(known, times)
    options = [found.of[first][np.clip(place, 0, len(known) - 1)] for place in places]
    for rounds in options:
        rounds[members] = found.of
    in_order = [rounds for rounds in options if _is_in_order(rounds)]
    is_exact = (found.of[first][np.searchsorted(known, times[members])] == found.of).all()
    return in_order[0] if in_order else options[0] if is_exact else None


def _others_by_order(faults: Faults, sector: np.ndarray, found: np.ndarray) -> np.ndarray:
    """Between two rounds, the detectors whose faults mostly show in the later one join that."""
    rounds = np.zeros(len(sector), np.int64)
    rounds[sector] = found
    gaps = np.cumsum(sector)
    before, after = found[np.maximum(gaps - 1, 0)], found[np.minimum(gaps, len(found) - 1)]
    inside = faults.detectors[:, np.flatnonzero(sector)]
    seen = np.flatnonzero(np.diff(inside.indptr))
    chances, touching = faults.probabilities[seen], faults.detectors[seen].T
    mass, moment = touching @ chances, touching @ (chances * round_span(inside, found)[0])
    # Each detector votes, and a gap's detectors are parted where that pleases the most.
    votes = np.where(~sector & (mass > 0), np.sign(moment - (before + 0.2) * mass), 0)
    for gap in np.flatnonzero(np.diff(found)) + 1:
        start, stop = np.searchsorted(gaps, (gap, gap + 1))
        tally = np.concatenate([[0], np.cumsum(votes[start + 1 : stop])])
        after[start : stop - int(np.argmin(tally[::-1]))] = before[start]
    return np.where(sector, rounds, after)
