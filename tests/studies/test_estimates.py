import dataclasses
import functools
import json
from pathlib import Path

import numpy as np
import pymatching
import pytest
import sinter
import stim
from scipy import stats

import qtanner_sinter as qt
from benchmarks.estimates import exact_rate, small_circuit
from qtanner_sinter.basics.thread_runner import ThreadRunner
from qtanner_sinter.studies.methods.rare import moves
from qtanner_sinter.studies.methods.rare.model import Model, Source
from qtanner_sinter.studies.methods.rare.noise import independent_model
from qtanner_sinter.studies.methods.rare.splitting.pilot import Pilot
from qtanner_sinter.studies.methods.rare.splitting.pooling import pooled
from qtanner_sinter.studies.methods.rare.splitting.records import Plan, Replica
from qtanner_sinter.studies.methods.rare.sweep import sweep
from qtanner_sinter.studies.run import engine
from tests.helpers import HAMMING, compiled, generated, sample

split = functools.partial(qt.estimate_rate, method="splitting")
CHAIN = np.eye(8, 9, dtype=int) + np.eye(8, 9, 1, dtype=int)
UNEQUAL = [1e-3, 3e-5, 2e-2, 4e-4, 1e-2, 2e-3, 1e-4, 5e-3, 7e-4]
SMALL = {
    "equal": (small_circuit(CHAIN, [1.5e-3] * 9), "qtanner-full"),
    "unequal": (small_circuit(CHAIN, UNEQUAL), "pymatching"),
    "hyperedges": (small_circuit(HAMMING, [1e-7, 3e-6, 1e-6, 2e-7, 5e-7, 1e-7, 4e-8]), "qtanner-full"),
    "a rare light fault": (small_circuit(CHAIN, [1e-3] * 9, everywhere=1e-12), "qtanner-full"),
    "a likely fault": (small_circuit(CHAIN, [0.999, *[1e-3] * 8]), "qtanner-full"),
}


@pytest.mark.parametrize("case", SMALL)
def test_the_estimate_agrees_with_enumeration(case):
    circuit, decoder = SMALL[case]
    exact, rate = exact_rate(circuit, decoder), split(circuit, decoder, decodes=100_000, seed=1, workers=1)
    assert exact < 2e-11 and rate.reliable and rate.low <= exact <= rate.high < 3 * rate.low
    assert 0 < rate.lower_bound <= exact * (1 + 1e-9) and rate.blame == "code"


@pytest.mark.slow
def test_the_estimate_agrees_with_sampling_where_shots_have_many_faults():
    circuit = generated("repetition_code:memory", p=0.003, distance=5, rounds=150)
    rate = split(circuit, "pymatching", decodes=40_000, seed=1)
    events, actual = sample(circuit, 100_000)
    sampled = (pymatching.Matching(circuit.detector_error_model()).decode_batch(events) != actual).sum()
    assert rate.low < sampled / 100_000 < rate.high < 8 * rate.low


class Careless(sinter.Decoder):
    """Sees only the first detector."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return bit_packed_detection_event_data[:, :1] & 1


def test_a_careless_decoder_is_blamed_and_its_fault_named():
    rate = split(small_circuit(CHAIN, [1e-9] * 9), Careless(), decodes=50_000, seed=1)
    assert rate.best == pytest.approx(1e-9, rel=0.05) and rate.blame == "decoder"
    assert rate.lightest == ["X1 after 0 TICKs: flips D0 D1"]


@pytest.mark.parametrize(("budget", "size"), [(20_000, 2), (40_000, 3)])
def test_a_sweep_tries_every_set_of_the_sizes_that_its_budget_covers(budget, size):
    """`Careless` fails just where the second bit flips."""
    chain = np.eye(59, 60, dtype=int) + np.eye(59, 60, 1, dtype=int)
    model = Model(independent_model(small_circuit(chain, [0.02] * 60)), Careless())
    tried = sweep(model, 5, budget)
    assert tried.size == size and len(tried.likeliest[0]) == 1
    assert sum(tried.odds) * 0.98**60 == pytest.approx(0.02 * stats.binom.cdf(size - 1, 59, 0.02))


class BlindSpot(sinter.Decoder):
    """Takes the majority of a chain of 41 bits, but errs where just bits 3, 18 and 30 flipped."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        events = np.unpackbits(bit_packed_detection_event_data, axis=1, count=40, bitorder="little")
        unlike_first = events.cumsum(axis=1) & 1
        blind = (unlike_first == np.isin(np.arange(1, 41), [3, 18, 30])).all(axis=1)
        return ((unlike_first.sum(axis=1) > 20) ^ blind).astype(np.uint8)[:, None]


@pytest.mark.slow
def test_a_light_failing_set_that_no_replica_meets_is_found_by_trying_all():
    chain = np.eye(40, 41, dtype=int) + np.eye(40, 41, 1, dtype=int)
    rate = split(small_circuit(chain, [1e-3] * 41), BlindSpot(), decodes=30_000, seed=1, workers=1)
    assert not rate.reliable and len(rate.lightest) == 3 and rate.blame == "decoder"
    assert rate.lower_bound == pytest.approx(1e-9 * 0.999**38) and rate.best >= rate.lower_bound


@pytest.mark.parametrize(("fall", "reliable"), [(1e-6, True), (1e-4, False)])
def test_the_interval_allows_for_failures_that_no_sampled_shot_showed(fall, reliable):
    """A kind of failure that 1,600 shots miss with probability 0.5 % has a rate of 0.0033."""
    plan, replicas = Plan(0.5, 100, 10, 2), [Replica(rate, 20, 0.5, 10, [], 1) for rate in [1e-9, 2e-9] * 8]
    without, result = pooled(plan, replicas, 0.0), pooled(plan, replicas, 0.0, fall)
    assert result["high"] - without["high"] == pytest.approx(0.0033 * fall, rel=0.01)
    assert result["reliable"] == reliable and (reliable or "lighter failing sets" in result["reason"])


@pytest.mark.parametrize("keeps_effect", [False, True])
def test_moves_leave_the_distribution_of_sets_alone(keeps_effect):
    dem = generated("surface_code:rotated_memory_z", p=0.03, distance=3, rounds=2).detector_error_model()
    model = Model(dem, compiled("full", dem))
    sets = Source(model.chances(0.8), np.random.default_rng(0)).draw(40_000)
    moved = moves.traded(sets, model.neighbours, 0.8, np.full(40_000, 60), keeps_effect, 1)
    deviations = (moved.sum(axis=0) - 40_000 * model.chances(0.8)) / np.sqrt(40_000 * model.chances(0.8))
    assert (moved != sets).nnz > sets.nnz / 4 and deviations.std() < 1.2 and abs(deviations.mean()) < 0.25
    assert all(map(np.array_equal, model.effects(sets), model.effects(moved))) == keeps_effect


@pytest.mark.parametrize(
    ("rates", "roots", "renewed", "bound", "reason"),
    [
        ([1e-9, 2e-9] * 8, 20, 0.5, 0, None),
        ([1e-12] * 15 + [3e-8], 20, 0.5, 0, "replicas disagree"),
        ([1e-9, 2e-9] * 8, 2, 0.5, 0, "too few failing sets"),
        ([1e-9, 2e-9] * 2, 20, 0.5, 0, "only 4 replica"),
        ([1e-9, 9e-9] * 8, 20, 0.01, 0, "not mixed"),
        ([1e-12, 2e-12] * 8, 20, 0.5, 1e-9, "missed what matters"),
    ],
)
def test_what_makes_an_estimate_unreliable(rates, roots, renewed, bound, reason):
    result = pooled(Plan(0.5, 100, 10, 2), [Replica(rate, roots, renewed, 10, [], 1) for rate in rates], bound)
    assert result["reliable"] == (reason is None) and (reason or "") in (result["reason"] or "")
    assert bound <= result["low"] <= result["best"] <= result["high"]


@pytest.mark.slow
def test_a_seed_repeats_on_any_workers_and_after_an_interruption(tmp_path):
    def interrupt(message):
        if message[0].isdigit() and int(message.split()[0]) >= 3:
            raise KeyboardInterrupt

    circuit, out, settings = SMALL["equal"][0], tmp_path / "e.json", {"decodes": 40_000, "seed": 3}
    with pytest.raises(KeyboardInterrupt):
        split(circuit, **settings, out=out, progress=interrupt)
    ((saved),) = json.loads(out.read_text())["tasks"].values()
    whole = split(circuit, **settings, workers=1)
    assert 3 <= len(saved["replicas"]) < whole.replicas and split(circuit, **settings, out=out, workers=3) == whole
    assert split(circuit, decodes=80_000, out=out).replicas > whole.replicas


def test_a_pauli_channel_becomes_independent_faults_exactly():
    chances = np.arange(10, 25) / 1000
    circuit = stim.Circuit(
        f"PAULI_CHANNEL_2({','.join(map(str, chances))}) 0 1\nM 0 1\nDETECTOR rec[-2]\nDETECTOR rec[-1]"
    )
    first = {}
    for error in (item for item in independent_model(circuit) if item.type == "error"):
        first[tuple(target.val for target in error.targets_copy())] = error.args_copy()[0]
    quiet = np.prod([1 - chance for chance in first.values()]) + np.prod(list(first.values()))
    assert quiet == pytest.approx(1 - chances.sum() + chances[[2, 11, 14]].sum(), rel=1e-12)


@pytest.mark.parametrize(
    ("noise", "message"),
    [
        ("HERALDED_ERASE(0.1) 0", "erasure"),
        ("E(0.1) X0\nELSE_CORRELATED_ERROR(0.1) Y0", "chain"),
        ("PAULI_CHANNEL_1(0.1,0,0.1) 0", "rarer"),
    ],
)
def test_exclusive_noise_is_not_taken_for_independent(noise, message):
    with pytest.raises(qt.InputError, match=message):
        independent_model(stim.Circuit(f"{noise}\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "mine.json").write_text('{"n": 4}')
    for name, message in (("mine.json", "not a file of estimates"), ("stats.csv", "Only counts go into a CSV")):
        with pytest.raises(qt.InputError, match=message):
            split(SMALL["equal"][0], out=tmp_path / name)
    assert (tmp_path / "mine.json").read_text() == '{"n": 4}'


def test_a_file_of_format_1_still_opens():
    figure = qt.plot_error_rates(Path(__file__).parents[1] / "stored" / "format-1-estimates.json", per="shot")
    (point,) = (line for line in figure.axes[0].lines if line.get_marker() == "o")
    assert point.get_xdata() == [1e-4] and point.get_markerfacecolor() == "white"


@pytest.mark.slow
def test_a_decoder_that_is_too_slow_for_splitting_is_sampled_and_bounded(monkeypatch):
    """The clock ticks a second for each failing set, and hardly at all for the others."""
    circuit, clock, fails = small_circuit(CHAIN, [1e-3] * 9), [0.0], Model.fails

    def slow_fails(model, sets):
        failed = fails(model, sets)
        clock[0] += failed.sum() + 1e-3 * len(failed)
        return failed

    monkeypatch.setattr(Model, "fails", slow_fails)
    monkeypatch.setattr(Pilot, "_clock", lambda _: clock[0])
    model = Model(independent_model(circuit), compiled("full", circuit))
    hurried, patient = (Pilot(model, time, True, 20, np.random.default_rng(0)).plan() for time in (600, 600_000))
    assert hurried.level == 1 and patient.level < 1 and not patient.shortfall
    result = pooled(hurried, [Replica(0.0, 0, 1.0, 0, [], hurried.shots)] * 20, 0.0)
    assert not result["reliable"] and "slow to decode" in result["reason"] and 0 < result["high"] < 1e-4


def test_the_trial_of_a_slow_decoder_leaves_most_of_the_time_for_sampling(monkeypatch):
    """As in a search, a shot's cost grows steeply with its faults."""
    chain = np.eye(40, 41, dtype=int) + np.eye(40, 41, 1, dtype=int)
    circuit, clock, fails = small_circuit(chain, [0.02] * 41), [0.0], Model.fails

    def slow_fails(model, sets):
        clock[0] += 1e-4 * (1 + np.diff(sets.indptr) ** 3.0).sum()
        return fails(model, sets)

    monkeypatch.setattr(Model, "fails", slow_fails)
    monkeypatch.setattr(Pilot, "_clock", lambda _: clock[0])
    model = Model(independent_model(circuit), compiled("full", circuit))
    plan = Pilot(model, 60, True, 20, np.random.default_rng(0)).plan()
    assert plan.level == 1 and clock[0] < 60 / 4


def test_set_up_decodes_hard_shots_so_that_no_budget_pays_for_compiling(monkeypatch):
    failures, after_set_up, fails = [], [], Model.fails

    def counted(model, sets):
        failed = fails(model, sets)
        failures.append(failed.sum())
        return failed

    def note(message):
        if message.startswith("choosing"):
            after_set_up.append(sum(failures))

    monkeypatch.setattr(Model, "fails", counted)
    monkeypatch.setattr(engine, "WorkerPool", ThreadRunner)
    circuit = qt.memory_circuit("qt-60-2-8", rounds=2, p=1e-4)
    split(circuit, "qtanner-single-shot", decodes=2000, seed=1, progress=note)
    assert after_set_up[0] > 0


def test_a_failing_pair_is_found_in_a_circuit_with_too_many_pairs():
    circuit = generated("surface_code:rotated_memory_z", p=1e-4, distance=9, rounds=3)
    first = circuit.num_qubits
    circuit += stim.Circuit(f"X_ERROR(2e-6) {first} {first + 1} {first + 2}\nM {first} {first + 1} {first + 2}")
    circuit += stim.Circuit("DETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(1) rec[-1]")
    rate = split(circuit, "pymatching", decodes=20_000, seed=1, workers=1)
    assert rate.lower_bound == pytest.approx(3 * 2e-6**2, rel=0.05) and rate.high > 3 * 2e-6**2
    assert len(rate.lightest) == 2


def test_a_channel_that_rounding_spoils_is_still_independent():
    p = 1.234e-3
    noise = f"PAULI_CHANNEL_1({p * (1 - p)}, {p * p}, {p * (1 - p)}) 0 1 2"
    readout = "M 0 1 2\nDETECTOR rec[-1] rec[-2]\nDETECTOR rec[-2] rec[-3]\nOBSERVABLE_INCLUDE(0) rec[-1]"
    rate = split(stim.Circuit(f"{noise}\n{readout}"), decodes=5000, seed=1, workers=1)
    assert rate.lower_bound == pytest.approx(3 * p**2 - 2 * p**3, rel=0.01)


def test_an_estimate_that_met_no_failure_does_not_print_as_zero():
    circuit = generated("repetition_code:memory", p=1e-3)
    rate = split(circuit, "pymatching", decodes=2000, workers=1, seed=1)
    rate = dataclasses.replace(rate, reliable=True)
    assert str(rate).startswith(f"{rate.best:.2e} [") and rate.best > 0
    empty = dataclasses.replace(rate, best=0.0, low=0.0, reliable=False, reason="no failing set")
    assert str(empty).startswith("< ") and "NOT reliable" in str(empty)
    assert f"{rate.best:.2e}" not in str(dataclasses.replace(rate, reliable=False, reason="no"))
