"""The paper's decoders on a lifted product, through its Tanner code (Leverrier and Zémor, arXiv:2206.07571)."""

import dataclasses
from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.lifted_product import LiftedProduct
from qtanner_sinter.decoders.compiled import as_bits
from qtanner_sinter.decoders.paper.local_tables import Algorithm, Effects


class MappedAlgorithm(Algorithm):
    """The Tanner decoder corrects the squares. The blocks then follow from what is left of the syndrome, linearly."""

    def __init__(self, code: Code, basis: str, tanner: Algorithm) -> None:
        assert code.product_of is not None
        self._tanner, checks = tanner, code.checks(basis)
        self._to_tanner, self._to_blocks = LiftedProduct(code.product_of).maps(basis)
        self.rows, squares = np.arange(checks.shape[0]), code.product_of.views("00").size
        self._on_squares = checks[:, :squares]
        # Each square's flip, with the flips on the blocks that it brings.
        self._with_blocks = sparse.eye(code.n, squares, dtype=np.uint8, format="csr") + gf2.product(
            self._to_blocks, self._on_squares
        )

    def decode(self, syndrome: Any, iterations: int) -> Any:
        bits = as_bits(syndrome, self.rows.shape, "a syndrome").astype(np.uint8)
        found = self._tanner.decode(self._to_tanner @ bits & 1, iterations)
        return dataclasses.replace(
            found, correction=(self._with_blocks @ found.correction + self._to_blocks @ bits) & 1
        )

    def effects_of(self, checks: sparse.csr_matrix, observables: sparse.csr_matrix) -> Effects:
        """To the Tanner decoder, this code's checks are more observables."""
        both = sparse.vstack([checks, observables], "csr")
        tanner_checks = gf2.product(self._to_tanner, self._on_squares)
        return self._tanner.effects_of(tanner_checks, gf2.product(both, self._with_blocks)), gf2.product(
            both, self._to_blocks
        )

    def correct(self, effects: Effects, iterations: int, state: np.ndarray, frame: np.ndarray) -> np.ndarray:
        (of_squares, of_blocks), count = effects, len(self.rows)
        syndromes = np.ascontiguousarray(state[:, :count].T)
        flips = np.ascontiguousarray(np.packbits((of_blocks @ syndromes & 1).T, axis=1, bitorder="little"))
        self._tanner.correct(of_squares, iterations, np.ascontiguousarray((self._to_tanner @ syndromes & 1).T), flips)
        bits = np.unpackbits(flips, axis=1, count=of_blocks.shape[0], bitorder="little")
        state[:, :count] ^= bits[:, :count]
        frame ^= np.packbits(bits[:, count:], axis=1, bitorder="little")
        return np.count_nonzero(state, axis=1) == 0
