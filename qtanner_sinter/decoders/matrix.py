"""The soft decoder on a plain check matrix."""

from typing import Any

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.decoders.belief.model.graph import weights_of
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.parts import PartsMaker
from qtanner_sinter.decoders.compiled import as_bits
from qtanner_sinter.decoders.presets import MATRIX_ITERATIONS
from qtanner_sinter.decoders.soft import FullDecoder
from qtanner_sinter.dem.error_model import MAX_DETECTORS, MAX_ENTRIES
from qtanner_sinter.dem.faults import fingerprints

CHUNK_ENTRIES = 1 << 22


class MatrixDecoder:
    """The search of `qtanner-full`, for a check matrix and priors, without Stim.

    Args:
        checks: A (checks, errors) matrix of 0s and 1s, dense or sparse.
        priors: The probability of each error, or one for all.
        observables: An (observables, errors) matrix. With it, a correction is given as its effect on the observables.
        iterations: As for `FullDecoder`.
        legs: Likewise.
        solutions: Likewise.
        effort: Likewise.

    >>> import qtanner_sinter as qt
    >>> decoder = qt.MatrixDecoder([[1, 1, 0], [0, 1, 1]], 0.1)
    >>> decoder.decode_batch([[1, 0]]).astype(int).tolist()
    [[1, 0, 0]]
    >>> decoder.decode_batch([[1, 0]], priors=[[0.01, 0.4, 0.4]]).astype(int).tolist()
    [[0, 1, 1]]
    """

    def __init__(
        self,
        checks: Any,
        priors: Any,
        observables: Any = None,
        *,
        iterations: int = MATRIX_ITERATIONS,
        legs: int = FullDecoder.legs,
        solutions: int = 2,
        effort: str = "default",
    ) -> None:
        request = FullDecoder(iterations=iterations, legs=legs, solutions=solutions, effort=effort).request_for(
            "history"
        )
        self._checks = _bit_matrix(checks, "checks")
        self.num_checks, self.num_errors = self._checks.shape
        self._observables = None if observables is None else _bit_matrix(observables, "observables")
        if self._observables is None:
            effects = index_hashes(np.arange(self.num_errors))
        elif self._observables.shape[1] == self.num_errors:
            effects = fingerprints(self._observables.T.tocsr())
        else:
            raise InputError(f"observables has {self._observables.shape[1]} columns, and checks has {self.num_errors}.")
        chances = _probabilities(priors, (self.num_errors,))
        self._likely = chances > 0.5
        self._parts = PartsMaker(request)(self._checks.T.tocsr(), np.minimum(chances, 1 - chances), effects)

    def decode_batch(
        self, syndromes: Any, priors: Any = None, *, return_converged: bool = False, return_confidence: bool = False
    ) -> Any:
        """Each shot's correction, (shots, errors), or its effect, (shots, observables).

        Args:
            syndromes: (shots, checks), of 0s and 1s.
            priors: (shots, errors), in place of the constructor's. Those should still be typical, since they set the
                scale of the fixed-point weights.
            return_converged: Also say whether each correction has the given syndrome.
            return_confidence: Also give, last, a score for each shot. Higher is surer.
        """
        bits = as_bits(syndromes, (None, self.num_checks), "syndromes")
        chances = None if priors is None else _probabilities(priors, (len(bits), self.num_errors))
        step = max(CHUNK_ENTRIES // (self.num_errors + 1), 32)
        parts = [
            self._decode(
                bits[start : start + step],
                None if chances is None else chances[start : start + step],
                return_confidence,
            )
            for start in range(0, max(len(bits), 1), step)
        ]
        results, converged, confidence = map(np.concatenate, zip(*parts, strict=True))
        extras = [converged] * bool(return_converged) + [confidence] * bool(return_confidence)
        return (results, *extras) if extras else results

    def _decode(self, bits: np.ndarray, chances: np.ndarray | None, probes: bool) -> tuple[np.ndarray, ...]:
        syndromes, given = bits.astype(np.uint8, order="C"), None
        if chances is None:
            syndromes ^= self._checks @ self._likely.astype(np.uint8) & 1
        else:
            columns = np.tile(np.arange(self.num_errors, dtype=np.uint32), len(bits))
            weights = weights_of(chances, self._parts.scales).ravel()
            given = ShotPriors(np.arange(len(bits) + 1) * self.num_errors, columns, weights)
        answers = self._parts.solve(syndromes, given, probes=probes)
        results = np.unpackbits(answers.columns.view(np.uint8), axis=1, count=self.num_errors, bitorder="little")
        if chances is None:
            results ^= self._likely
        if self._observables is not None:
            results = np.ascontiguousarray((self._observables @ results.T).T & 1)
        return results.view(np.bool_), answers.converged, answers.confidence


def _bit_matrix(matrix: Any, name: str) -> sparse.csr_array:
    try:
        result = sparse.csr_array(matrix if sparse.issparse(matrix) else np.asarray(matrix, float), copy=True)
        result.check_format(full_check=True)
    except (ValueError, TypeError):
        raise InputError(f"{name} must be a matrix of 0s and 1s, with rows of equal length.") from None
    result.sum_duplicates()
    result.eliminate_zeros()
    if result.ndim != 2 or (result.data != 1).any():
        raise InputError(f"{name} must be a two-dimensional matrix of 0s and 1s.")
    if max(result.shape) > MAX_DETECTORS or result.nnz > MAX_ENTRIES:
        raise InputError(f"{name} may have up to {MAX_DETECTORS:,} rows or columns, and {MAX_ENTRIES:,} entries.")
    return result.astype(np.uint8)


def _probabilities(values: Any, shape: tuple[int, ...]) -> np.ndarray:
    try:
        array = np.broadcast_to(np.asarray(values, float), shape)
    except (ValueError, TypeError):
        raise InputError(f"priors must be numbers of shape {shape}, one for each column of the checks.") from None
    if not ((array >= 0) & (array <= 1)).all():
        raise InputError("priors must be probabilities, from 0 to 1, and not log-likelihood ratios.")
    return array
