"""How well a code suits single-shot decoding, cheaply: its failures on a stand-in for its circuit.

The stand-in needs no schedule. It has only data errors and misread checks, as likely as the depth of a round and the
weight of each check make them. The circuit's score is instead that of `qtanner-full` on a few real rounds, and
the morphing score is the single-shot decoder's on a real morphing circuit.
"""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim

from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.circuits.schedules.morphing.climbing import cheapest_schedule
from qtanner_sinter.circuits.schedules.morphing.contraction import four_class_structure
from qtanner_sinter.circuits.schedules.morphing.lines import Words, words_of
from qtanner_sinter.codes import local_codes
from qtanner_sinter.codes.code import Code, MorphingSchedule
from qtanner_sinter.codes.complex import CLASSES, TannerStructure
from qtanner_sinter.decoders.soft import FullDecoder, SingleShotDecoder
from qtanner_sinter.dem.phenomenological import phenomenological_model

ROUNDS, SHOTS_AT_ONCE = 40, 64
CIRCUIT_ROUNDS, MORPHING_ROUNDS = 4, 12
ERRORS, MOST_SHOTS = 40, 2048
# Hooks, and errors that show in only part of a round, about double the harm of a circuit's noise.
HARM = 2
CLIMBS = 4


def least_depth(code: Code) -> int:
    weights = [np.diff(matrix.indptr).max() for matrix in (code.hx, code.hz)]
    return int(max(*weights, (code.hx.sum(axis=0) + code.hz.sum(axis=0)).max()))


def stand_in(code: Code, basis: str, p: float) -> stim.DetectorErrorModel:
    """Of the 3 Paulis on an idle qubit, 2 flip it, and of the 15 after a gate, 8 flip the ancilla."""
    checks = code.checks(basis)
    on_data = min(HARM * p * 2 / 3 * (least_depth(code) + 2), 0.4)
    on_checks = np.minimum(HARM * p * (2 + 8 / 15 * np.diff(checks.indptr)), 0.4)
    return phenomenological_model(checks, code.logicals(basis), on_data, on_checks, ROUNDS, noisy_readout=False)


def _failures_a_round(
    dem: stim.DetectorErrorModel, decoder: sinter.Decoder, rounds: int, seed: int, most: int
) -> float:
    """To about 16 %. A bad code is found out in a few dozen shots."""
    compiled, sampler = decoder.compile_decoder_for_dem(dem=dem), dem.compile_sampler(seed=seed)
    shots = errors = 0
    while errors < ERRORS and shots < most:
        events, actual, _ = sampler.sample(max(SHOTS_AT_ONCE, shots // 2), bit_packed=True)
        errors += int((compiled.decode_batch(events, bit_packed=True) != actual).any(axis=1).sum())
        shots += len(events)
    return -math.log1p(-(errors + 0.5) / (shots + 1)) / rounds


class _Unchecked(SingleShotDecoder):
    def _inspect(self, *_: object) -> None:
        """A candidate that fails on single faults needs no warning: it just scores badly."""


def basis_score(code: Code, basis: str, p: float, seed: int) -> float:
    return _failures_a_round(stand_in(code, basis, p), _Unchecked(), ROUNDS, seed, MOST_SHOTS)


def circuit_basis_score(code: Code, basis: str, p: float, seed: int) -> float:
    circuit = memory_circuit(code, rounds=CIRCUIT_ROUNDS, p=p, basis=basis, detectors="observables", overlap=True)
    return _failures_a_round(circuit.detector_error_model(), FullDecoder(), CIRCUIT_ROUNDS, seed, 4 * MOST_SHOTS)


def cheap_schedule(structure: TannerStructure) -> MorphingSchedule:
    """The cost hardly depends on the generators, so all codes with the same local codes share one schedule."""
    return _schedule_for(tuple(tuple(map(words_of, structure.checks[name])) for name in CLASSES), structure.view_shape)


def with_morphing_schedule(code: Code) -> Code:
    """Unless it stores one."""
    schedule = code.morphing_schedule or cheap_schedule(four_class_structure(code))
    return dataclasses.replace(code, morphing_schedule=schedule)


@functools.lru_cache(maxsize=256)
def _schedule_for(words: tuple[tuple[Words, ...], ...], shape: tuple[int, int]) -> MorphingSchedule:
    order = max(shape) + 1
    left, right = ((np.arange(order) + np.arange(count)[:, None]) % order for count in shape)
    checks = {
        name: (local_codes.as_rows(np.array(a), shape[0]), local_codes.as_rows(np.array(b), shape[1]))
        for name, (a, b) in zip(CLASSES, words, strict=True)
    }
    return cheapest_schedule(TannerStructure(left, right, checks), CLIMBS)


def morphing_basis_score(code: Code, basis: str, p: float, seed: int) -> float:
    settings: dict[str, Any] = {"basis": basis, "detectors": "observables", "extraction": "morphing"}
    circuit = memory_circuit(with_morphing_schedule(code), rounds=MORPHING_ROUNDS, p=p, **settings)
    dem = circuit.detector_error_model()
    return _failures_a_round(dem, _Unchecked(), MORPHING_ROUNDS, seed, 2 * MOST_SHOTS)


def _both_bases(score: Callable[..., float], code: Code, p: float, seed: int = 0, *, enough: float = math.inf) -> float:
    """The mean; lower is better. It is not a rate to quote. It stops once it must exceed `enough`."""
    half = score(code, "Z", p, seed) / 2
    return 2 * half if half > enough else half + score(code, "X", p, seed) / 2


single_shot_score = functools.partial(_both_bases, basis_score)
SCORES = {
    "single-shot": single_shot_score,
    "circuit": functools.partial(_both_bases, circuit_basis_score),
    "morphing": functools.partial(_both_bases, morphing_basis_score),
}
