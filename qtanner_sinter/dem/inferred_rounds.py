"""Rounds from the faults alone, for detectors that are listed in order of time.

Each fault is given by the index of its first and its last detector.
"""

import numpy as np


def equal_blocks(first: np.ndarray, last: np.ndarray, may_misread: np.ndarray, count: int) -> np.ndarray | None:
    """The smallest equal blocks that no fault leaves, or else the smallest of which none skips one."""
    farthest = _farthest(first, last, count)
    starts, sizes = np.arange(count), np.arange(1, count // 2 + 1)
    for reach in (0, 1):
        for size in sizes[(count % sizes == 0) & ((reach + 1) * sizes > (farthest - starts).max())]:
            # Any fault stays within two halves, so those count only if each check is misread into the second.
            is_vacuous = (
                reach and 2 * size == count and np.unique(first[may_misread & (last - first == size)]).size < size
            )
            if len(first) and not is_vacuous and (farthest // size - starts // size <= reach).all():
                return starts // size if not reach or _are_linked(first, last, size, count) else None
    return None


def _are_linked(first: np.ndarray, last: np.ndarray, size: int, count: int) -> bool:
    """Whether most detectors have a fault that ends one block later, as a misread check does."""
    return 2 * np.unique(first[last - first == size]).size > count - size


def finest_blocks(first: np.ndarray, last: np.ndarray, probabilities: np.ndarray, count: int) -> np.ndarray:
    """Blocks of any size, of which no fault skips one. They grow outwards from the cut that the fewest faults cross."""
    if count < 4 or not len(first):
        return np.zeros(count, np.int64)
    # Integers, so that equally good cuts tie.
    weights = np.rint(probabilities / max(probabilities.max(), 1e-300) * 2**20)
    middle = np.arange(count // 4, count - count // 4)
    anchor = int(middle[np.argmin(_crossing(first, last, weights, count)[middle])])
    later = _cuts_after(anchor, first, last, count)
    earlier = _cuts_after(count - anchor, count - 1 - last, count - 1 - first, count)
    is_start = np.zeros(count, bool)
    is_start[[anchor, *later, *(count - cut for cut in earlier)]] = True
    return np.cumsum(is_start)


def _farthest(first: np.ndarray, last: np.ndarray, count: int) -> np.ndarray:
    """For each detector, the last one that a fault which starts there flips."""
    farthest = np.arange(count)
    np.maximum.at(farthest, first, last)
    return farthest


def _crossing(first: np.ndarray, last: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """For the cut before each detector, the weight of the faults on both sides of it."""
    return np.cumsum(np.bincount(first + 1, weights, count + 1) - np.bincount(last + 1, weights, count + 1))


def _cuts_after(cut: int, first: np.ndarray, last: np.ndarray, count: int) -> list[int]:
    reached, spans = np.maximum.accumulate(_farthest(first, last, count)), last - first
    is_short = 2 * spans < np.quantile(spans, 0.9)
    within_round = _crossing(first[is_short], last[is_short], np.ones(is_short.sum()), count)
    cuts: list[int] = []
    while (least := max(int(reached[cut - 1]) + 1, cut + 1)) < count:
        # Checks that begin in a round are not reached from the one before, so the round may end a little later.
        is_clean = within_round[least : min(2 * least - cut, count)] == 0
        cut = least + int(np.argmax(is_clean))
        cuts.append(cut)
    return cuts
