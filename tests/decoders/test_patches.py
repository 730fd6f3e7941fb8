"""Turns of the relay on the doubtful places of a long answer."""

import numpy as np
import pytest
import stim
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.judge import explanation
from qtanner_sinter.decoders.belief.stages import patches
from qtanner_sinter.dem.error_model import ErrorModel
from tests.helpers import build_graph, compiled, failures, sample, with_choices, workspace_for


@pytest.mark.slow
@pytest.mark.parametrize("has_own_priors", [False, True])
def test_patched_answers_explain_the_shot_and_are_lighter(has_own_priors, monkeypatch):
    """Most answers have more columns than a patch, so the rest of each must be kept."""
    dem = qt.memory_circuit("qt-144-12-11", rounds=8, p=0.004, detectors="observables").detector_error_model()
    faults, random = ErrorModel(dem).unroll().faults.merged(), np.random.default_rng(1)
    checks, shots = sparse.csr_matrix(faults.detectors.T), 40
    priors = faults.probabilities * (random.uniform(0.3, 1.7, (shots, len(faults))) if has_own_priors else 1)
    errors = random.random((shots, len(faults))) < priors
    syndromes = errors @ checks.T.astype(int) % 2

    def excess(**turns):
        with_choices(monkeypatch, turns={"patch_columns": 20, **turns})
        decoder = qt.MatrixDecoder(checks, faults.probabilities)
        found = decoder.decode_batch(syndromes, priors if has_own_priors else None).astype(int)
        assert (found @ checks.T % 2 == syndromes).all()
        return ((found - errors) * np.log(1 / priors - 1)).sum(axis=1)

    before, after = excess(most_turns=0, unsolved_turns=1), excess()
    assert 2 * (after > 1).sum() <= (before > 1).sum() >= 6


@pytest.mark.slow
def test_a_tanner_code_fails_about_one_shot_in_a_hundred_near_its_threshold():
    circuit = qt.memory_circuit("qt-144-12-11", rounds=6, p=0.0035, overlap=True, detectors="observables")
    assert failures("full", circuit, 4000) <= 48


def test_later_turns_finish_what_a_short_search_leaves_of_a_large_surface_code():
    """It has too many rows for OSD."""
    noise = dict.fromkeys(["after_clifford_depolarization", "before_measure_flip_probability"], 0.005)
    circuit = stim.Circuit.generated("surface_code:rotated_memory_z", distance=23, rounds=23, **noise)
    events, actual = sample(circuit, 32)
    predicted, converged = compiled(qt.FullDecoder(legs=3), circuit).decode_batch(events, return_converged=True)
    assert converged.all() and (predicted != actual).sum() <= 2


@pytest.mark.parametrize("length", [100, 10_000])
def test_a_patch_is_the_columns_nearest_to_a_row_however_long_the_ring(length):
    """Column i flips rows i and i + 1. Only the columns from 40 to 59 are suspects, and row 10 is unexplained."""
    ring = sparse.eye_array(length) + sparse.eye_array(length, k=1) + sparse.eye_array(length, k=1 - length)
    graph = build_graph(sparse.csr_array(ring, dtype=np.uint8), np.full(length, 0.01), np.zeros(length, np.uint64))
    blamed, space = [3, 20, 41, 47, 50, 51, 52, 53, 58, 70, 90], workspace_for(graph)
    syndrome = np.bincount([10, *blamed, *np.add(blamed, 1)], minlength=length).astype(np.uint8) & 1
    scores = np.where(np.isin(np.arange(length), range(40, 60)), -1, 5).astype(np.int8)
    (best, *_), patch = space.judging, space.room(patches.allocate)
    best.columns[:11], best.tally.blamed = blamed, 11
    explanation.find_residual(graph, best, syndrome)
    extent = patches.cut_out(graph, syndrome, scores, 0, 52, 9, patch, space.judging)
    assert sorted(best.columns[: best.tally.blamed]) == blamed[2:9] and best.tally.unexplained == 0
    assert sorted(patch.pool[: extent.pooled]) == list(range(40, 60))
    assert np.flatnonzero(patch.syndrome).tolist() == [41, 42, 47, 48, 50, 54, 58, 59]
    patches.put_back(extent, patch, space.judging)
    assert sorted(best.columns[: best.tally.blamed]) == blamed and best.tally.unexplained == 1
    assert not patch.syndrome.any() and not patch.pulls.any()
    patches.cut_out(graph, syndrome, scores, 0, 52, 4, patch, space.judging)
    assert sorted(best.columns[: best.tally.blamed]) == [50, 51, 52, 53]
