import collections
import math

import numpy as np
import pytest
import sinter
from scipy import linalg

import qtanner_sinter as qt
from qtanner_sinter.studies.analyse.findings import findings
from qtanner_sinter.studies.methods.sustained import fit
from qtanner_sinter.studies.methods.sustained.ladder import Ladder
from qtanner_sinter.studies.methods.sustained.saturation import ALIKE_COUNT, PAIRS_COUNT
from qtanner_sinter.studies.show.results import Results
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.helpers import failures, row


class Task:
    def __init__(self, rounds, k):
        self.json_metadata = {"rounds": rounds, "k": k}


def climbed(chance, k, random, max_errors=200, max_shots=100_000):
    """Follow a ladder on a process in which a run of so many rounds fails with `chance(rounds)`."""
    ladder, counts = Ladder(lambda rounds: Task(rounds, k), max_shots, [max_errors]), {}

    def total(task):
        errors, shots = counts.get(task, (0, 0))
        pairs = {PAIRS_COUNT: errors // 2, ALIKE_COUNT: errors // 2 // (2**k - 1)}
        return row(errors, shots).with_edits(custom_counts=collections.Counter(pairs))

    while goals := ladder.next_goals(total):
        for goal in goals:
            errors, shots = counts.get(goal.tasks[0], (0, 0))
            while not goal.limits.are_met_by(shots, errors):
                more = min(max(64, shots // 4), goal.limits.shots - shots)
                errors, shots = (
                    errors + int(random.binomial(more, chance(goal.tasks[0].json_metadata["rounds"]))),
                    shots + more,
                )
            counts[goal.tasks[0]] = errors, shots
    return fit.fit_runs(ladder.runs(total), k)[0]


def memory(rate, k, *, delay=0, readout=0):
    """Its hazard rises to `rate` over about `delay` rounds, and a failure leaves the observables random."""

    def chance(rounds):
        exposure = rounds - delay * -math.expm1(-rounds / delay) if delay else rounds
        return (1 - 0.5**k) * (1 - (1 - readout) * (1 - rate / (1 - 0.5**k)) ** exposure)

    return chance


@pytest.mark.parametrize(
    ("rate", "k", "chance"),
    [
        (3e-3, 12, memory(3e-3, 12, delay=25)),
        (1e-5, 8, memory(1e-5, 8, delay=100)),
        (0.05, 8, memory(0.05, 8, delay=3)),
        (1e-3, 1, memory(1e-3, 1, delay=10)),
        (2e-4, 20, memory(2e-4, 20, readout=0.3)),
        (1 - (1 - 1e-3) ** 4, 4, lambda rounds: 1 - ((1 + (1 - 2e-3) ** rounds) / 2) ** 4),
    ],
    ids=["slow start", "rare", "near threshold", "one observable", "bad readout", "independent observables"],
)
def test_the_interval_holds_a_known_rate(rate, k, chance):
    random = np.random.default_rng(0)
    found = [climbed(chance, k, random) for _ in range(60)]
    settled = [one for one in found if one.settled]
    assert len(settled) >= 55 and all(one.low < rate < one.high for one in settled)
    assert np.median([one.best for one in settled]) == pytest.approx(rate, rel=0.15)
    assert np.mean([one.high < 3 * one.low for one in settled]) > 0.7


@pytest.mark.parametrize("lifetime", [20, 150, 3000])
def test_a_rate_that_keeps_rising_is_not_settled(lifetime):
    random = np.random.default_rng(0)
    found = [
        climbed(lambda rounds: -math.expm1(-((rounds / lifetime) ** 2)) * 4095 / 4096, 12, random) for _ in range(60)
    ]
    assert sum(one.reason == fit.RISING for one in found) >= 56


def test_no_failure_gives_a_bound_and_random_observables_give_nothing():
    quiet = climbed(lambda rounds: 0, 12, np.random.default_rng(0), max_shots=1000)
    assert (quiet.best, quiet.rounds, quiet.reason) == (0, 1024, fit.FEW)
    assert quiet.high == pytest.approx(math.log(1000) / 1000 / 768, rel=0.01)
    lost = climbed(lambda rounds: 1, 12, np.random.default_rng(0))
    assert (lost.low, lost.high, lost.reason) == (0, 1, fit.RANDOM) and math.isnan(lost.best)


@pytest.mark.filterwarnings("ignore:.*plain CSS")
def test_a_circuit_whose_rate_is_known():
    """With no decoding, an observable on two qubits flips with 2p(1 − p) in each round."""
    code = qt.code_from_matrices([[1, 1, 1, 1]], [[1, 1, 0, 0], [0, 0, 1, 1]])
    settings = {"p": 1e-3, "noise": "code-capacity", "max_errors": 3000, "seed": 1}
    rate = qt.sustained_rate(code, sinter.BUILT_IN_DECODERS["vacuous"], **settings)
    assert code.lz.nnz == 2 and rate.settled and 0.0016 < rate.low < 2e-3 * 0.999 < rate.high < 0.0023
    assert rate == qt.sustained_rate(code, sinter.BUILT_IN_DECODERS["vacuous"], **settings, workers=1)


@pytest.mark.slow
def test_the_interval_holds_the_rate_of_a_run_twice_as_long():
    """Any longer, and nearly all memories are lost, so that the count says little of the rate."""
    rate = qt.sustained_rate("qt-60-2-8", p=0.002, seed=0)
    rounds, shots = 2 * rate.rounds, 3000
    circuit = qt.memory_circuit("qt-60-2-8", rounds=rounds, p=0.002, detectors="observables")
    long = sinter.shot_error_rate_to_piece_error_rate(
        failures("single-shot", circuit, shots) / shots, pieces=rounds, values=2
    )
    assert rate.settled and rate.low < long < rate.high < 3 * rate.low


def test_out_of_time_is_not_settled():
    rate = qt.sustained_rate("qt-60-2-8", "qtanner-window", p=1e-3, seconds=0, seed=0)
    assert (rate.settled, rate.rounds) == (False, 16) and "not settled: the runs are too short" in str(rate)


@pytest.mark.slow
def test_collect_resumes_for_every_per_round_decoder_and_plots(tmp_path):
    decoders = [name for name in qt.sinter_decoders() if name not in ("qtanner-full", "qtanner-correlated")]
    settings = {
        "codes": "qt-60-2-8",
        "p": 0.015,
        "noise": "phenomenological",
        "rounds": "sustained",
        "decoders": decoders,
    }
    out, study = tmp_path / "s.csv", qt.Study(**settings, max_errors=40)
    qt.collect(qt.Study(**settings, max_errors=40, max_shots=64), out=out, seed=0)
    stats = qt.collect(study, out=out, seed=0)
    before = out.read_bytes()
    assert str(qt.collect(study, out=out)) == str(Results(stats)) and out.read_bytes() == before
    assert sorted(str(Results(read_stats(out))).splitlines()) == sorted(str(Results(stats)).splitlines())
    assert str(stats).count("sustained (") >= 2 and "understate" not in str(Results(stats))
    (axes,) = qt.plot_error_rates(out).axes
    legend = axes.get_legend() or axes.figure.legends[0]
    assert set(decoders) <= {text.get_text() for text in legend.get_texts()} and "sustained" in axes.get_title()


def runs_of(p, chance, **metadata):
    return [
        row(
            round(10**8 * chance(rounds)),
            10**8,
            decoder="qtanner-window",
            p=p,
            k=1,
            rounds=rounds,
            sustained=True,
            **metadata,
        )
        for rounds in (64, 256, 1024)
    ]


def test_a_sustained_curve_and_its_threshold():
    stats = [run for p in (1e-4, 4e-4) for run in runs_of(p, memory(p**2 / 2e-4, 1, delay=4, readout=0.01))]
    assert findings(stats, "round")[0].startswith("Pseudo-threshold of qtanner-window: p = 0.0002 ")
    assert qt.plot_error_rates(stats).axes[0].lines[0].get_ydata() == pytest.approx([5e-5, 8e-4], rel=1e-3)
    assert qt.plot_error_rates(stats, x="rounds").axes[0].lines[0].get_xdata().tolist() == [64, 256, 1024]


def test_an_unsettled_point_is_a_lower_bound_in_the_table_and_the_plot():
    stats = runs_of(0.01, lambda rounds: 0.1 * (rounds / 1024) ** 2)
    assert (
        "> 1.4e-04 (1)" in (text := str(Results(stats))) and "(1) Not settled: it still rises with the rounds" in text
    )
    legend = qt.plot_error_rates(stats).axes[0].get_legend()
    assert "not settled: lower bound" in [text.get_text() for text in legend.get_texts()]


@pytest.mark.parametrize(
    ("decoder", "rounds", "warns"),
    [("qtanner-single-shot", 12, True), ("qtanner-window:window=2", 2000, False), ("qtanner-full", 12, False)],
)
def test_a_short_run_of_a_per_round_decoder_says_that_it_may_understate(decoder, rounds, warns):
    stats = [row(5, 100, decoder=decoder, p=0.01, k=2, rounds=rounds)]
    for text in (str(Results(stats)), qt.plot_error_rates(stats).axes[0].get_title()):
        assert ("From only 12 rounds" in text and "may understate" in text) == warns


@pytest.mark.parametrize(
    ("settings", "message"),
    [({"decoder": "qtanner-full"}, "per-round decoder"), ({"decoder": 3}, "a name or"), ({"p": None}, "strength")],
)
def test_bad_input(settings, message):
    with pytest.raises(qt.InputError, match=message):
        qt.sustained_rate("qt-60-2-8", **{"p": 1e-3, **settings})


def walked(patterns, rate, k, random, *, counts_pairs):
    """Follow a ladder on a memory in which each round fails with chance `rate`, in one of the `patterns`."""
    ladder, totals = Ladder(lambda rounds: Task(rounds, k), 100_000, [200]), {}

    def total(task):
        return totals.get(task, row(0, 0))

    while goals := ladder.next_goals(total):
        for goal in goals:
            while not goal.limits.are_met_by(total(goal.tasks[0]).shots, total(goal.tasks[0]).errors):
                counts = random.binomial(goal.tasks[0].json_metadata["rounds"], rate, 128)
                wrong = np.zeros(128, np.int64)
                np.bitwise_xor.at(wrong, np.repeat(range(128), counts), random.choice(patterns, counts.sum()))
                alike = (failed := wrong[wrong > 0])[:-1:2] == failed[1::2]
                custom = collections.Counter(
                    {PAIRS_COUNT: len(alike), ALIKE_COUNT: int(alike.sum())} if counts_pairs else {}
                )
                totals[goal.tasks[0]] = total(goal.tasks[0]) + row(0, 0).with_edits(
                    shots=128, errors=len(failed), custom_counts=custom
                )
    return fit.fit_runs(ladder.runs(total), k)[0]


@pytest.mark.parametrize("counts_pairs", [True, False], ids=["new rows", "stored rows"])
@pytest.mark.parametrize("rate", [3e-4, 4.67e-3, 0.03])
@pytest.mark.parametrize(
    "patterns",
    [[1], [1, 2], [1] * 63 + [*range(1, 64)], [1] * 600 + [*range(1, 64)], [1, 2, 4, 8, 16, 32], [*range(1, 64)]],
    ids=["one weak", "two weak", "half weak", "mostly weak", "one at a time", "random"],
)
def test_the_interval_holds_whichever_way_the_observables_fail(patterns, rate, counts_pairs):
    random = np.random.default_rng(1)
    found = [walked(patterns, rate, 6, random, counts_pairs=counts_pairs) for _ in range(8)]
    assert all(one.low < rate < one.high for one in found)
    if counts_pairs:
        assert np.median([one.best for one in found]) == pytest.approx(rate, rel=0.25)
        assert np.median([one.high for one in found]) < 2.5 * rate


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_a_weak_logical_qubit_fails_as_its_three_bits_say():
    chains = [np.eye(size - 1, size, dtype=int) + np.eye(size - 1, size, 1, dtype=int) for size in (3, 15, 15, 15)]
    code = qt.code_from_matrices(np.zeros((0, 48), int), linalg.block_diag(*chains))
    rate = qt.sustained_rate(code, "qtanner-window", noise="code-capacity", p=0.04, seed=1)
    assert rate.low < 3 * 0.04**2 - 2 * 0.04**3 < rate.high < 3 * rate.low


def test_discards_are_shown_and_never_settle():
    runs = [row(r // 4, 10_000, discards=8 * r, rounds=r, k=2, sustained=True) for r in (64, 256, 1024)]
    assert "10,752" in str(Results(runs)) and "Not settled: discards grow" in str(Results(runs))
