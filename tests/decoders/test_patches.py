"""Solving the surroundings of a doubtful shot's heavy clusters again."""

import numpy as np
import pytest
import stim
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.model.graph import build_graph
from qtanner_sinter.decoders.belief.stages import patches, restarts
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import (
    compiled,
    failures,
    sample,
    workspace_for,
)


@pytest.mark.slow
@pytest.mark.parametrize("has_own_priors", [False, True])
def test_patched_answers_explain_the_shot_and_are_lighter(has_own_priors, monkeypatch):
    """Most answers have more columns than a patch, so the rest of each must be kept."""
    monkeypatch.setattr(patches, "PATCH_COLUMNS", 20)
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
    cascade = plain._parts.parts[0].cascade
    cascade.preset = cascade.preset.without(patches.Patches, restarts.Restarts)
    before, after = excess(plain), excess(qt.MatrixDecoder(checks, faults.probabilities))
    assert (after < before + 0.2).all()  # Weights are rounded.
    assert 2 * (after > 1).sum() <= (before > 1).sum() >= 6


@pytest.mark.slow
def test_a_tanner_code_fails_about_one_shot_in_a_hundred_near_its_threshold():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=6, p=0.0035, overlap=True, detectors="observables")
    assert failures("full", circuit, 4000) <= 48


def test_later_tries_finish_what_a_short_search_leaves_of_a_large_surface_code():
    """It has too many rows for OSD."""
    noise = dict.fromkeys(["after_clifford_depolarization", "before_measure_flip_probability"], 0.005)
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=23, rounds=23, **noise)
    events, actual = sample(circuit, 32)
    predicted, converged = compiled(qt.FullDecoder(legs=3), circuit).decode_batch(events, return_converged=True)
    assert converged.all() and (predicted != actual).sum() <= 2


def test_a_patch_is_the_worst_cluster_and_the_columns_nearest_to_it(monkeypatch):
    """On a ring, where columns 50 to 53 cancel each other's rows."""
    monkeypatch.setattr(patches, "PATCH_COLUMNS", 7)
    matrix = np.eye(100, dtype=np.uint8) + np.roll(np.eye(100, dtype=np.uint8), 1, axis=1)
    graph = build_graph(sparse.csr_array(matrix), np.full(100, 0.01), np.zeros(100, np.uint64))
    blamed = np.array([3, 20, 41, 47, 50, 51, 52, 53, 58, 70, 90])
    syndrome = (matrix[blamed].sum(axis=0) % 2).astype(np.uint8)
    assert sorted(patches.outside_patch(graph, syndrome, blamed, 0, patches.PATCH_COLUMNS, workspace_for(graph))) == [
        3,
        20,
        70,
        90,
    ]
    syndrome[10] = 1  # An unexplained row comes first.
    assert sorted(patches.outside_patch(graph, syndrome, blamed, 0, patches.PATCH_COLUMNS, workspace_for(graph))) == [
        51,
        52,
        53,
        58,
    ]
