"""What a permutation of the qubits does to the logical operators and to the checks."""

import dataclasses
from typing import Protocol

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.row_sums import as_sums


class CssCode(Protocol):
    def checks(self, basis: str) -> sparse.csr_matrix: ...

    def logicals(self, basis: str) -> sparse.csr_matrix: ...


@dataclasses.dataclass(frozen=True, eq=False)
class Automorphism:
    """Qubit i goes to `permutation[i]`. If `is_duality`, every qubit also takes an H."""

    code: CssCode
    permutation: np.ndarray = dataclasses.field(repr=False)
    is_duality: bool = False

    @property
    def logical_action(self) -> np.ndarray:
        """A k × k matrix A over GF(2). Logical X i becomes the product of the logical Xs j with A[i, j] = 1.

        The Zs follow the inverse of A's transpose. A duality then turns each logical X into Z, and each Z into X.
        """
        return self._images("X")

    @property
    def tableau(self) -> stim.Tableau:
        """The logical gate, on k qubits."""
        x, z = (self._images(basis).astype(bool) for basis in "XZ")
        none = np.zeros_like(x)
        if self.is_duality:
            return stim.Tableau.from_numpy(x2x=none, x2z=x, z2x=z, z2z=none)
        return stim.Tableau.from_numpy(x2x=x, x2z=none, z2x=none, z2z=z)

    def check_sources(self, basis: str) -> sparse.csr_matrix:
        """Row r lists the checks whose product, before the gate, is check r of `basis` after it.

        They are of the same basis, or for a duality of the other. A row has one entry wherever one is enough.
        """
        after = self.code.checks(basis)
        before = self.code.checks("Z" if (basis.upper() == "X") == self.is_duality else "X")
        return as_sums(after[:, self.permutation], before)

    def _images(self, basis: str) -> np.ndarray:
        partners = self.code.logicals("Z" if (basis == "X") != self.is_duality else "X")
        return gf2.product(self.code.logicals(basis), partners[:, self.permutation].T).toarray()


def count_gates(code: CssCode, permutations: np.ndarray) -> int:
    """How many logical actions some automorphisms have. Each is told by its product with 64 random columns."""
    lx, entries = code.logicals("X"), code.logicals("Z").tocoo()
    words = np.zeros(lx.shape[1], np.uint64)
    np.bitwise_xor.at(words, entries.col, index_hashes(entries.row))
    qubits, starts = lx.indices, lx.indptr[:-1]
    return len({np.bitwise_xor.reduceat(words[images[qubits]], starts).tobytes() for images in permutations})
