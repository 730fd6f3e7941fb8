"""The faults of a DEM as sparse matrices."""

import dataclasses

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import jit


@dataclasses.dataclass(frozen=True)
class Faults:
    """Independent faults, one a row, with the detectors and observables that each flips."""

    detectors: sparse.csr_array
    observables: sparse.csr_array
    probabilities: np.ndarray
    origins: np.ndarray | None = None  # If they are traced: the index of a DEM's error that each stands for.

    def __len__(self) -> int:
        return len(self.probabilities)

    def take(self, rows: np.ndarray) -> "Faults":
        origins = None if self.origins is None else self.origins[rows]
        return Faults(self.detectors[rows], self.observables[rows], self.probabilities[rows], origins)

    @staticmethod
    def stacked(parts: list["Faults"]) -> "Faults":
        origins = [part.origins for part in parts if part.origins is not None]
        return Faults(
            stack_rows([part.detectors for part in parts]),
            sparse.vstack([part.observables for part in parts], format="csr"),
            np.concatenate([part.probabilities for part in parts]),
            np.concatenate(origins) if len(origins) == len(parts) else None,
        )

    def effects(self) -> np.ndarray:
        """A hash of what each fault flips."""
        return fingerprints(self.detectors) ^ fingerprints(self.observables, salt=1)

    def with_new(self, others: "Faults") -> "Faults":
        """And those of the others that have an effect that none of these has."""
        # The default method overflows on 64-bit hashes in NumPy 2.0.0.
        is_new = ~np.isin(others.effects(), self.effects(), kind="sort")
        return Faults.stacked([self, others.take(np.flatnonzero(is_new))])

    def usual_flips(self) -> tuple[np.ndarray, np.ndarray]:
        """What the faults that are likelier than not flip together. Decoders take them to happen."""
        likely = self.take(np.flatnonzero(self.probabilities > 0.5))
        return likely.detectors.sum(axis=0) % 2 == 1, likely.observables.sum(axis=0) % 2 == 1

    def merged(self) -> "Faults":
        """One fault for each distinct effect. It has the origin of the likeliest."""
        _, first, group = np.unique(self.effects(), return_index=True, return_inverse=True)
        if self.origins is not None:
            order = np.lexsort((-self.probabilities, group))
            first = order[np.searchsorted(group[order], np.arange(len(first)))]
        return dataclasses.replace(self.take(first), probabilities=odd_probability(self.probabilities, group))


def round_span(faults: sparse.csr_array, rounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The first and last round of each fault that has a detector."""
    starts = faults.indptr[:-1][np.diff(faults.indptr) > 0]
    if not len(starts):
        return np.zeros(0, np.int64), np.zeros(0, np.int64)
    values = rounds.astype(np.int32)[faults.indices]
    return np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)


def stack_rows(matrices: list[sparse.csr_array]) -> sparse.csr_array:
    """One matrix under another, as wide as the widest."""
    width = max(matrix.shape[1] for matrix in matrices)
    widened = [sparse.csr_array((part.data, part.indices, part.indptr), (part.shape[0], width)) for part in matrices]
    return sparse.vstack(widened, format="csr")


def fingerprints(matrix: sparse.csr_array, salt: int = 0) -> np.ndarray:
    """A 64-bit hash of each row, linear over GF(2); an empty row gets zero."""
    hashes = index_hashes(np.arange(matrix.shape[1]), salt)
    return _xor_rows(matrix.indptr.astype(np.int64), matrix.indices.astype(np.int32, copy=False), hashes)


@jit
def _xor_rows(starts: np.ndarray, indices: np.ndarray, hashes: np.ndarray) -> np.ndarray:
    result = np.zeros(len(starts) - 1, np.uint64)
    for row in range(len(result)):
        for entry in range(starts[row], starts[row + 1]):
            result[row] ^= hashes[indices[entry]]
    return result


def odd_probability(probabilities: np.ndarray, group: np.ndarray) -> np.ndarray:
    """For each group of independent events, the chance that an odd number happen."""
    likely = probabilities > 0.5
    with np.errstate(divide="ignore"):
        log_bias = np.bincount(group, np.log1p(-2 * np.where(likely, 1 - probabilities, probabilities)))
    rare = -np.expm1(log_bias) / 2
    return np.where(np.bincount(group, likely) % 2 == 1, 1 - rare, rare)


def connected_parts(matrix: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
    """A label for each row and for each column, which two share if a chain of entries joins them."""
    rows, size = matrix.shape[0], sum(matrix.shape)
    starts = np.pad(matrix.indptr, (0, matrix.shape[1]), "edge").astype(np.int32)
    links = sparse.csr_array((np.ones(matrix.nnz), (matrix.indices + rows).astype(np.int32), starts), (size, size))
    labels = csgraph.connected_components(links, directed=False)[1]
    return labels[:rows], labels[rows:]
