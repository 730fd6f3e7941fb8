"""Which round each detector belongs to, and which check."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import InputError

MAX_REACH = 3  # No fault of a memory experiment flips detectors more than this many rounds apart.
_WAYS_OUT = (
    "Pass round_coordinate= (the index of the coordinate that counts rounds) or detector_rounds= "
    "(each detector's round) to the decoder, or use qtanner-full, which needs no rounds."
)


def round_span(faults: sparse.csr_array, rounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last round of each fault that has a detector."""
    starts = faults.indptr[:-1][np.diff(faults.indptr) > 0]
    if not len(starts):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    values = rounds.astype(np.int32)[faults.indices]
    return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)


def rounds_from_map(detector_rounds: Sequence[int] | Mapping[int, int] | np.ndarray, count: int) -> np.ndarray:
    if isinstance(detector_rounds, Mapping):
        missing = next((detector for detector in range(count) if detector not in detector_rounds), None)
        if missing is not None:
            raise InputError(f"detector_rounds has no round for D{missing}. Give one for every detector.")
        detector_rounds = [detector_rounds[detector] for detector in range(len(detector_rounds))]
    values = np.asarray(detector_rounds)
    if values.shape != (count,) or values.dtype.kind not in "iuf" or not np.isfinite(values).all():
        raise InputError(f"detector_rounds must hold one number for each of the {count} detectors.")
    return _ranks(values)


def rounds_from_axis(coordinates: list[tuple[float, ...]], axis: int) -> np.ndarray:
    for detector, point in enumerate(coordinates):
        if not -len(point) <= axis < len(point):
            raise InputError(f"D{detector} has coordinates {point}, so none at index {axis}. {_WAYS_OUT}")
    return _ranks(np.array([point[axis] for point in coordinates]))


def find_round_axis(coordinates: list[tuple[float, ...]], faults: sparse.csr_array) -> int:
    """0 or −1: the end of the coordinates that never falls, that detectors share, and in which faults are local."""
    if not coordinates:
        return -1
    if () in coordinates:
        raise InputError(f"D{coordinates.index(())} has no coordinates, so its round is missing. {_WAYS_OUT}")
    plausible = {}
    for axis in (0, -1):
        rounds = rounds_from_axis(coordinates, axis)
        first, last = round_span(faults, rounds)
        # A coordinate that no two detectors share counts rounds only if the others all name one check.
        one_check = len({without_axis(point, axis) for point in coordinates}) == 1 and len(coordinates[0]) > 1
        shared = rounds[-1] + 1 < len(rounds) or (one_check and (last - first <= 1).all())
        if rounds[-1] > 0 and shared and (np.diff(rounds) >= 0).all() and (last - first <= MAX_REACH).all():
            plausible[axis] = rounds
    if not plausible:
        raise InputError(
            "The round coordinate is missing: neither the first nor the last detector coordinate counts up "
            f"round by round. {_WAYS_OUT}"
        )
    if len(plausible) == 2 and (plausible[0] != plausible[-1]).any():
        raise InputError(f"The round is ambiguous: the first and the last detector coordinate both fit. {_WAYS_OUT}")
    return min(plausible)


def without_axis(point: tuple[float, ...], axis: int) -> tuple[float, ...]:
    return point[:axis] + point[axis:][1:]


def checks_by_position(rounds: np.ndarray) -> np.ndarray:
    """Number the detectors within each round, in order."""
    order = np.argsort(rounds, kind="stable")
    checks = np.empty(len(rounds), np.int64)
    checks[order] = np.arange(len(rounds)) - np.searchsorted(rounds[order], rounds[order])
    return checks


def checks_by_coordinates(points: list[tuple[float, ...]], rounds: np.ndarray) -> np.ndarray | None:
    """Number the distinct points in sorted order; None if one stands twice in a round."""
    number = {point: index for index, point in enumerate(sorted(set(points)))}
    checks = np.array([number[point] for point in points], np.int64)
    return checks if len(np.unique(rounds * len(number) + checks)) == len(points) else None


def _ranks(values: np.ndarray) -> np.ndarray:
    return np.unique(values, return_inverse=True)[1].astype(np.int64)
