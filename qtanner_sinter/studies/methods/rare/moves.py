"""Metropolis moves that trade a fault for others nearby. Each leaves the distribution of all sets as it is."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import jit, kernel
from qtanner_sinter.dem.faults import Faults


class Neighbours(NamedTuple):
    """A neighbour of a fault is drawn by choosing one of its detectors, and then a fault there by its pull."""

    starts: np.ndarray
    detectors: np.ndarray
    detector_starts: np.ndarray
    faults: np.ndarray
    running_pulls: np.ndarray  # Within each detector, as a share of its total.
    totals: np.ndarray
    pulls: np.ndarray
    weights: np.ndarray
    effects: np.ndarray
    by_effect: np.ndarray
    sorted_effects: np.ndarray


def neighbours_of(faults: Faults, weights: np.ndarray) -> Neighbours:
    # Between even and true odds: likely faults are tried more, and rare ones are still tried.
    pulls, across = np.exp(-np.minimum(weights, 20) / 2), faults.detectors.T.tocsr()
    totals, running = across @ pulls, np.cumsum(pulls[across.indices])
    owners = np.repeat(np.arange(len(totals)), np.diff(across.indptr))
    shares = (running - np.append(0, running)[across.indptr[:-1]][owners]) / totals[owners]
    lists = (part.astype(np.int64) for matrix in (faults.detectors, across) for part in (matrix.indptr, matrix.indices))
    effects = faults.effects()
    return Neighbours(*lists, shares, totals, pulls, weights, effects, np.argsort(effects), np.sort(effects))  # type: ignore[call-arg]


def traded(
    sets: sparse.csr_array, near: Neighbours, level: float, tries: np.ndarray, keeps_effect: bool, seed: int
) -> sparse.csr_array:
    """Each set after its number of `tries`.

    A try swaps a fault for a neighbour. With `keeps_effect` it splits a fault in two that flip the same, or joins two,
    so that a decoder cannot tell and a failing set still fails.
    """
    lists = sets.indptr.astype(np.int64), sets.indices.astype(np.int64)
    starts, members = _trade(*lists, near, level, tries.astype(np.int64), keeps_effect, np.random.default_rng(seed))
    result = sparse.csr_array((np.ones(len(members), bool), members, starts), sets.shape)
    result.sort_indices()
    return result


@kernel
def _chance(near: Neighbours, fault: int, other: int) -> float:
    """That `other` is drawn as the neighbour of `fault`."""
    total, ours = 0.0, near.detectors[near.starts[fault] : near.starts[fault + 1]]
    for detector in ours:
        for theirs in near.detectors[near.starts[other] : near.starts[other + 1]]:
            total += (detector == theirs) / near.totals[detector]
    return total * near.pulls[other] / max(len(ours), 1)


@kernel
def _chance_of_either(near: Neighbours, fault: int, one: int, other: int) -> float:
    return _chance(near, fault, one) + _chance(near, fault, other)


@jit
def _trade(
    starts: np.ndarray,
    members: np.ndarray,
    near: Neighbours,
    level: float,
    tries: np.ndarray,
    keeps_effect: bool,
    random: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    new_starts, new_members = np.zeros(len(starts), np.int64), np.empty(len(members) + 64, np.int64)
    places, current = np.full(len(near.weights), -1), np.empty(len(near.weights), np.int64)
    for row in range(len(starts) - 1):
        size = starts[row + 1] - starts[row]
        for place in range(size):
            current[place] = members[starts[row] + place]
            places[current[place]] = place
        for _ in range(tries[row] if size else 0):
            fault = current[int(random.random() * size)]
            degree = near.starts[fault + 1] - near.starts[fault]
            if not degree:
                continue
            detector = near.detectors[near.starts[fault] + int(random.random() * degree)]
            low, high = near.detector_starts[detector], near.detector_starts[detector + 1]
            other = near.faults[low + np.searchsorted(near.running_pulls[low : high - 1], random.random())]
            if keeps_effect:
                size = _split_or_join(near, level, current, places, size, fault, other, random.random())
            elif places[other] < 0:
                odds = np.exp(level * (near.weights[fault] - near.weights[other])) * _chance(near, other, fault)
                if random.random() * _chance(near, fault, other) < odds:
                    size = _toggle(current, places, _toggle(current, places, size, fault), other)
        if new_starts[row] + size > len(new_members):
            new_members = np.concatenate((new_members, np.empty(len(new_members) + size, np.int64)))
        for place in range(size):
            new_members[new_starts[row] + place], places[current[place]] = current[place], -1
        new_starts[row + 1] = new_starts[row] + size
    return new_starts, new_members[: new_starts[-1]]


@kernel
def _toggle(current: np.ndarray, places: np.ndarray, size: int, fault: int) -> int:
    if places[fault] < 0:
        current[size], places[fault] = fault, size
        return size + 1
    last = current[size - 1]
    current[places[fault]], places[last] = last, places[fault]
    places[fault] = -1
    return size - 1


@jit
def _split_or_join(
    near: Neighbours,
    level: float,
    current: np.ndarray,
    places: np.ndarray,
    size: int,
    fault: int,
    other: int,
    uniform: float,
) -> int:
    wanted = near.effects[fault] ^ near.effects[other]
    at = np.searchsorted(near.sorted_effects, wanted)
    if at == len(near.effects) or near.sorted_effects[at] != wanted:
        return size
    third = near.by_effect[at]
    if places[other] >= 0 and places[third] >= 0:
        return size
    splits = places[other] < 0 and places[third] < 0
    whole, one, two = (
        (fault, other, third) if splits else (other, fault, third) if places[other] < 0 else (third, fault, other)
    )
    joined_size = size if splits else size - 1
    to_split = _chance_of_either(near, whole, one, two) / joined_size
    to_join = (_chance_of_either(near, one, whole, two) + _chance_of_either(near, two, whole, one)) / (joined_size + 1)
    as_split = np.exp(level * (near.weights[whole] - near.weights[one] - near.weights[two])) * to_join
    if (uniform * to_split < as_split) if splits else (uniform * as_split < to_split):
        return _toggle(current, places, _toggle(current, places, _toggle(current, places, size, whole), one), two)
    return size
