"""Write rows over GF(2) as sparse sums of others."""

import functools
from collections.abc import Iterable

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2


def as_sums(targets: sparse.csr_matrix, rows: sparse.csr_matrix) -> sparse.csr_matrix:
    """A matrix S with S · rows = targets. Nearby rows are tried first, which keeps it sparse."""
    words, wanted = ([int.from_bytes(row.tobytes(), "little") for row in gf2.pack(part)] for part in (rows, targets))
    places: dict[int, list[int]] = {}
    for index, word in enumerate(words):
        places.setdefault(word, []).append(index)
    overlaps = sparse.csr_matrix(targets.astype(np.int32) @ rows.T).sorted_indices()
    everything = functools.cache(lambda: _Span(words, range(len(words))))
    sums = sparse.lil_matrix((len(wanted), len(words)), dtype=np.uint8)
    for index, word in enumerate(wanted):
        if word and (same := places.get(word)):
            sums[index, same[0]] = 1
            same.append(same.pop(0))  # Repeated rows take turns, so that S is a permutation if it can be.
        elif word:
            near = overlaps[index]
            nearest_first = near.indices[np.argsort(-near.data, kind="stable")].tolist()
            sums[index, _Span(words, nearest_first).parts(word) or everything().parts(word)] = 1
    return sums.tocsr()


class _Span:
    def __init__(self, words: list[int], members: Iterable[int]) -> None:
        self._by_length: dict[int, tuple[int, frozenset[int]]] = {}
        for member in members:
            rest, parts = self._reduced(words[member])
            if rest:
                self._by_length[rest.bit_length()] = rest, parts ^ {member}

    def parts(self, word: int) -> list[int]:
        """The members that add up to the word, or none if it lies outside."""
        rest, parts = self._reduced(word)
        return [] if rest else sorted(parts)

    def _reduced(self, word: int) -> tuple[int, frozenset[int]]:
        parts: frozenset[int] = frozenset()
        while pivot := self._by_length.get(word.bit_length()):
            word, parts = word ^ pivot[0], parts ^ pivot[1]
        return word, parts
