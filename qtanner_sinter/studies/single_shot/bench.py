"""Drive any per-round decoder with chosen errors, and see what is left on the data qubits."""

import collections
import dataclasses
from collections.abc import Iterable, Iterator

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.codes.code import Code, parse_basis
from qtanner_sinter.codes.complex import SECTOR_CLASSES
from qtanner_sinter.codes.reduced_weight import ReducedWeight
from qtanner_sinter.decoders.paper.decoders import PaperDecoder
from qtanner_sinter.decoders.registry import decoder_from_spec
from qtanner_sinter.decoders.soft import SHORTEST_WINDOW, FullDecoder, TwoShotDecoder, WindowDecoder
from qtanner_sinter.dem.phenomenological import phenomenological_model

Errors = tuple[np.ndarray, np.ndarray]  # One round's data errors e and syndrome errors D, with a row for each shot.


class Bench:
    """`p` and `q` are the error rates that a soft decoder is told to expect."""

    def __init__(self, code: Code, decoder: str, basis: str, p: float, q: float) -> None:
        self.name, self._decoder = decoder_from_spec(decoder)
        if isinstance(self._decoder, FullDecoder):
            raise InputError(f"{self.name} is not a per-round decoder, so it leaves no residual to measure.")
        self.checks, self.reduced_weight = code.checks(basis), ReducedWeight(code, parse_basis(basis))
        windowed = isinstance(self._decoder, (WindowDecoder, TwoShotDecoder))
        self._window: int = (self._decoder.window or max(SHORTEST_WINDOW, self._decoder.commit + 1)) if windowed else 1
        if isinstance(self._decoder, WindowDecoder):
            self._decoder = dataclasses.replace(self._decoder, window=self._window)
        self._commit: int = self._decoder.commit if windowed else 1
        self.lag = self._window - 1
        if isinstance(self._decoder, PaperDecoder):
            self._decoder, self._compiled = dataclasses.replace(self._decoder, code=code, basis=basis), None
        else:
            self._compiled = self._decoder.compile_decoder_for_dem(dem=self._model(max(p, 1e-6), max(q, 1e-6)))

    def _model(self, p: float, q: float) -> stim.DetectorErrorModel:
        """Endless phenomenological noise in which each qubit is an observable, so the frame is the correction."""
        qubits = sparse.identity(self.checks.shape[1], np.uint8, "csr")
        return phenomenological_model(self.checks, qubits, p, q, 10**9, noisy_readout=True)

    def _syndromes(self, errors: np.ndarray) -> np.ndarray:
        return (self.checks @ errors.T.astype(np.uint8)).T & 1

    def residuals(self, rounds: Iterable[Errors], shots: int) -> Iterator[tuple[int, np.ndarray]]:
        """Whenever the decoder commits: how many rounds it has corrected, and their errors plus its correction."""
        stream = self._compiled.stream(shots) if self._compiled else None
        total, correction = np.zeros((2, shots, self.checks.shape[1]), bool)
        previous = np.zeros((shots, self.checks.shape[0]), np.uint8)
        recent: collections.deque[np.ndarray] = collections.deque(maxlen=self._window)
        for seen, (data, readings) in enumerate(rounds, 1):
            total = total ^ data
            recent.append(total)
            if stream:
                measured = self._syndromes(total) ^ readings
                correction, previous = stream.push(measured ^ previous), measured
            else:
                for shot, syndrome in enumerate(self._syndromes(total ^ correction) ^ readings):
                    if syndrome.any():
                        correction[shot] ^= self._decoder.decode_syndrome(syndrome).correction.view(bool)
            if seen >= self._window and (seen - self._window) % self._commit == 0:
                yield seen - self._window + self._commit, recent[self._commit - 1] ^ correction

    def one_round(self, errors: Errors, random: np.random.Generator) -> np.ndarray:
        """The residuals of one faulty round. A window's later rounds get other syndrome errors of the same weight."""
        data, readings = errors
        later = [(np.zeros_like(data), random.permuted(readings, axis=1)) for _ in range(self.lag)]
        return next(self.residuals([errors, *later], len(data)))[1]


def of_weight(weights: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    """A random vector of each weight."""
    if weights.max() > length:
        raise InputError(f"A weight of {weights.max()} does not fit in {length} places.")
    return random.permuted(np.arange(length) < weights[:, None], axis=1)


def on_vertices(counts: np.ndarray, code: Code, basis: str, random: np.random.Generator) -> np.ndarray:
    """A syndrome error for each count: on that many random vertices, any nonzero pattern of wrong checks."""
    if code.structure is None:
        raise InputError("Only a four-class Tanner code has vertices. Count this code's syndrome errors per bit.")
    sizes = np.repeat(
        [len(code.structure.words[name]) for name in SECTOR_CLASSES[parse_basis(basis)]], code.structure.order
    )
    vertex_of, starts = np.repeat(np.arange(len(sizes)), sizes), np.cumsum(sizes) - sizes
    errors, missing = np.zeros((len(counts), len(vertex_of)), bool), of_weight(counts, len(sizes), random)
    while missing.any():
        errors |= missing[:, vertex_of] & (random.random(errors.shape) < 0.5)
        missing &= ~np.logical_or.reduceat(errors, starts, axis=1)
    return errors[:, np.argsort(code.structure.rows(parse_basis(basis)))]
