"""The method "auto" against exact rates, and the bounds that it rests on."""

import numpy as np
import pytest
import stim
from scipy import stats

import qtanner_sinter as qt
from benchmarks.estimates import exact_rate, small_circuit
from qtanner_sinter.studies.limits import Limits
from qtanner_sinter.studies.methods.rare.auto.bounds import Level, slowest_fall
from qtanner_sinter.studies.methods.rare.auto.plan import fewest_faults, next_step
from qtanner_sinter.studies.methods.rare.estimate import open_estimator
from qtanner_sinter.studies.methods.rare.store import AutoRecord
from qtanner_sinter.studies.run import batches, engine
from qtanner_sinter.studies.show.results import Results
from tests.helpers import generated, sample
from tests.studies.test_estimates import CHAIN, SMALL, BlindSpot, Careless


@pytest.fixture(autouse=True)
def on_threads(monkeypatch):
    monkeypatch.setattr(engine, "WorkerPool", engine.ThreadRunner)


@pytest.mark.parametrize("case", SMALL)
def test_the_range_holds_an_exact_rate_far_below_what_can_be_counted(case):
    exact, rate = exact_rate(*SMALL[case]), qt.estimate_rate(*SMALL[case], decodes=100_000, seed=1)
    assert exact / 1.5 < rate.low <= exact <= rate.high and rate.method == "auto"
    assert rate.high < (100 * exact if case in ("equal", "hyperedges", "a likely fault") else 1e-5)
    assert rate.best is None or rate.best == pytest.approx(exact, rel=0.5, abs=0)


@pytest.mark.parametrize("decodes", [1, 2, 3, 5, 9, 14, 40])
def test_a_run_ends_on_however_small_a_share_of_the_work(decodes):
    """A race or a cost divides the work among many tasks."""
    study = qt.Study(codes="surface-2", p=1e-6, decoders="full")
    (task,) = study.tasks()
    with open_estimator([study], 1, None, None, None) as estimator:
        rate = estimator.estimate(task, qt.FullDecoder(), Limits(shots=decodes), 1, "auto")
    assert rate.low < 1e-4 and rate.high > 1e-6


def test_enough_failures_end_it_as_a_count():
    rate = qt.estimate_rate(small_circuit(CHAIN, [1e-2] * 9), Careless(), decodes=10**9, seed=1)
    assert rate.method == "count" and rate.low < 1e-2 < rate.high and rate.decodes < 20_000 and rate.floor is None


def test_without_support_there_is_no_central_value_in_any_report(tmp_path):
    rate = qt.estimate_rate(
        small_circuit(CHAIN, [1e-3] * 9, 1e-12), "full", decodes=20_000, seed=1, metadata={"p": 3e-3}
    )
    assert (
        rate.best is None and str(rate).startswith("[") and f"[{rate.low:.1e}, {rate.high:.1e}]" in str(Results([rate]))
    )
    header, row = Results([rate]).numbers()
    assert row[header.index("per_shot")] == "" and row[header.index("per_shot_high")] == pytest.approx(
        rate.high, rel=1e-5
    )
    assert all(line.get_marker() != "o" for line in Results([rate]).plot().axes[0].lines)


@pytest.mark.slow
def test_failures_that_no_logical_fault_explains_lower_the_slope():
    """The floor's failing sets have 21 faults, and the decoder also fails on one set of three."""
    chain = np.eye(40, 41, dtype=int) + np.eye(40, 41, 1, dtype=int)
    rate = qt.estimate_rate(small_circuit(chain, [4e-3] * 41), BlindSpot(), decodes=600_000, seed=1)
    assert 0 < rate.low <= 4e-3**3 * 0.996**38 * (1 + 1e-6) <= rate.high * (1 + 1e-6) and len(rate.lightest) == 3


@pytest.mark.parametrize("factor", [2, 10, 40])
def test_a_count_that_is_brought_down_stays_above_a_long_chains_rate(factor):
    """A chain has no slack: every failure has the fewest faults, and its failures overlap most."""
    shots, raised = 10**14, stats.binom.sf(10, 21, -np.expm1(-2 * factor * 5e-3) / 2)
    level = Level(factor, 5e-3, shots, round(raised * shots))
    assert 1 < level.brought_down(11) / stats.binom.sf(10, 21, -np.expm1(-2 * 5e-3) / 2) < 1e5


@pytest.mark.parametrize(("shots", "errors", "climbs"), [(500, 0, True), (2, 0, False), (30, 1, False)])
def test_the_noise_is_not_raised_past_a_level_that_is_slow_or_fails(shots, errors, climbs):
    levels = [Level(1, shots=10_000, seconds=1), Level(3, shots=shots, errors=errors, seconds=0.1)]
    record = AutoRecord(seed=1, levels=levels, floored=10, most_factor=40, failing=[list(range(12))])
    assert (next_step(record, Limits(seconds=10)).level == 2) == climbs


@pytest.mark.parametrize(("found", "fall"), [(4e-9, 3), (1e-6, 4)])
def test_a_wide_range_allows_for_a_failing_set_that_was_missed(found, fall):
    """From a run on qt-288-16-19 that found no set under 4 faults. A long count gives 98 failures in 25 million."""
    levels = [Level(1, shots=15_715), Level(7.53, shots=3960, errors=6)]
    record = AutoRecord(seed=1, levels=levels, failing=[[1, 2, 3, 4]], lower_bound=found)
    assert fewest_faults(record) == fall and levels[1].brought_down(4) < 98 / 25e6 < levels[1].brought_down(3)


def test_counts_that_fall_slowly_overrule_the_known_failing_sets():
    levels = [Level(1, 0, 10**6, 1000), Level(2, 0, 10**6, 4000)]
    assert (slowest_fall(levels, 5, 0), slowest_fall(levels, 1, 0)) == (2, 1)


@pytest.mark.parametrize("noise", ["HERALDED_ERASE(0.02) 0", "I_ERROR[loss](0.02) 0"])
def test_erasure_and_loss_are_counted(noise):
    rate = qt.estimate_rate(stim.Circuit(f"R 0\n{noise}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"), "vacuous", seed=1)
    assert rate.method == "count" and rate.low < 0.01 < rate.high


def test_a_spectrum_does_not_serve_a_noise_that_it_never_reached():
    study = qt.Study(
        codes="dihedral-36-8-3", rounds=3, p=[1e-5, 0.02], decoders="full", max_shots=2000, max_errors=2000
    )
    high, (*_, counted) = (
        qt.estimate_rates(study, method="spectrum", decodes=2000, seed=1)[1],
        qt.collect(study, seed=1),
    )
    assert high.spectrum.scale == 1 and high.best == pytest.approx(counted.errors / counted.shots, rel=0.1)


def test_later_shots_come_from_the_dem_and_have_stims_statistics():
    circuit = generated("surface_code:rotated_memory_x", p=0.01, distance=3, rounds=3)
    (task,) = qt.Study(circuits=circuit, decoders="vacuous").tasks()
    sampler = batches._fault_sampler(batches.PackedTask.of(task, None).circuit)
    packed = sampler.effects(sampler.shots(200_000, np.random.default_rng(1)))
    ours = np.hstack(
        [np.unpackbits(part, axis=1, count=n, bitorder="little") for part, n in zip(packed, (24, 1), strict=True)]
    )
    pairs = [
        bits.T @ bits for bits in (ours.astype(np.float32), np.hstack(sample(circuit, 200_000)).astype(np.float32))
    ]
    assert np.abs((pairs[0] - pairs[1]) / np.sqrt(pairs[0] + pairs[1])).max() < 4
    inexact = stim.Circuit("PAULI_CHANNEL_1(0.1, 0, 0.1) 0\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (task,) = qt.Study(circuits=inexact, decoders="vacuous").tasks()
    assert batches._fault_sampler(batches.PackedTask.of(task, None).circuit) is None
