"""Solving the surroundings of a doubtful shot's heavy clusters again."""

import numpy as np
import pytest
import stim
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.cascade import Solver
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.matrix import FIRST_PASS
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import compiled, failures, sample


@pytest.mark.parametrize("has_own_priors", [False, True])
def test_reworked_answers_explain_the_shot_and_are_lighter(has_own_priors):
    """The problem has more rows than a patch, so the rest of each answer must be kept."""
    dem = qt.memory_circuit("qt-144-12-11", rounds=8, p=0.004, detectors="observables").detector_error_model()
    faults, random = ErrorModel(dem).unroll().faults.merged(), np.random.default_rng(1)
    checks, shots = sparse.csr_matrix(faults.detectors.T), 40
    priors = faults.probabilities * (random.uniform(0.3, 1.7, (shots, len(faults))) if has_own_priors else 1)
    errors = random.random((shots, len(faults))) < priors
    syndromes = errors @ checks.T.astype(int) % 2

    def excess(decoder):
        found = decoder.decode_batch(syndromes, priors if has_own_priors else None).astype(int)
        assert (found @ checks.T % 2 == syndromes).all()
        return ((found - errors) * np.log(1 / priors - 1)).sum(axis=1)

    plain = qt.MatrixDecoder(checks, faults.probabilities)
    plain._solver = Solver(Policy(FIRST_PASS, qt.FullDecoder.legs, 2, retry_below=0.0))
    plain._solver.reserve(plain._graph)
    before, after = excess(plain), excess(qt.MatrixDecoder(checks, faults.probabilities))
    assert (after < before + 0.2).all()  # Weights are rounded.
    assert 2 * (after > 1).sum() <= (before > 1).sum() >= 6


@pytest.mark.slow
def test_a_tanner_code_fails_under_one_shot_in_a_hundred_near_its_threshold():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=6, p=0.0035, overlap=True, detectors="observables")
    assert failures("full", circuit, 1000) <= 10


def test_later_tries_finish_what_a_short_search_leaves_of_a_large_surface_code():
    """It has too many rows for OSD."""
    noise = dict.fromkeys(["after_clifford_depolarization", "before_measure_flip_probability"], 0.005)
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=23, rounds=23, **noise)
    events, actual = sample(circuit, 32)
    predicted, converged = compiled(qt.FullDecoder(legs=3), circuit).decode_batch(events, return_converged=True)
    assert converged.all() and (predicted != actual).sum() <= 2
