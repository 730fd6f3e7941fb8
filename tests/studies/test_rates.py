import math

import numpy as np
import pytest
import sinter
from scipy import stats

from benchmarks import harness
from qtanner_sinter.studies.analyse import rates
from qtanner_sinter.studies.show import table
from tests.helpers import point, row


def test_units():
    stat = point(0.01, 0.01)
    assert rates.error_rate(stat, "qubit-round").best == pytest.approx(0.01, rel=1e-3)
    assert rates.error_rate(stat, "round").best == pytest.approx(1 - 0.99**3, rel=1e-3)
    for per in rates.UNITS:
        fit = rates.error_rate(stat, per)
        assert fit.low < rates.break_even(stat, per) < fit.high


def test_a_saturated_rate_a_round_is_a_lower_bound():
    stat = point(0.1, 0.49, k=12, shots=100)
    assert table.write_rate(stat, "round").startswith("> ") and table.write_rate(stat, "shot").startswith("1.00e+00")


@pytest.mark.parametrize(("errors", "shots"), [(1, 10**6), (2, 10**12), (1, 2), (7, 10), (5000, 10**5), (999, 1000)])
def test_each_end_is_a_thousand_times_less_likely_than_the_best(errors, shots):
    fit = rates.likelihood_interval(errors, shots)
    best = stats.binom.pmf(errors, shots, errors / shots)
    assert fit.low < fit.best == errors / shots < fit.high
    assert best / stats.binom.pmf(errors, shots, [fit.low, fit.high]) == pytest.approx([1000, 1000], rel=1e-6)


def test_the_ends_for_no_failure_one_failure_and_no_success():
    assert rates.likelihood_interval(0, 10**15).high == pytest.approx(math.log(1000) / 10**15, rel=1e-9, abs=0)
    assert rates.likelihood_interval(0, 10).low == 0
    assert rates.likelihood_interval(1, 10**6).low == pytest.approx(3.680e-10, rel=1e-3, abs=0)
    assert rates.likelihood_interval(3, 3) == sinter.Fit(low=pytest.approx(0.1), best=1, high=1)


@pytest.mark.parametrize("expected_failures", [0.002, 0.009, 0.1, 1, 2, 7.5, 60])
def test_intervals_hold_the_true_rate(expected_failures):
    """Summed over every count, so nothing is left to chance."""
    shots, counts = 10**5, range(150)
    rate = expected_failures / shots
    chances = stats.binom.pmf(counts, shots, rate)
    fits = [rates.likelihood_interval(errors, shots) for errors in counts]
    assert chances @ [fit.low <= rate <= fit.high for fit in fits] > 0.999
    assert chances @ [low <= rate <= high for low, high in (harness.interval(e, shots) for e in counts)] > 0.95


@pytest.mark.parametrize("max_errors", [1, 2, 20])
def test_intervals_hold_the_true_rate_when_a_run_stops_at_its_error_limit(max_errors):
    shots = max_errors + np.random.default_rng(0).negative_binomial(max_errors, 1e-3, 3000)
    fits = [rates.likelihood_interval(max_errors, int(count)) for count in shots]
    assert np.mean([fit.low <= 1e-3 <= fit.high for fit in fits]) > 0.998


@pytest.mark.parametrize("shot_rate", [0, 1e-5, 0.3, 0.6, 0.99, 1])
@pytest.mark.parametrize(("rounds", "k"), [(1, 1), (1, 4), (7, 1), (12, 12)])
def test_a_rate_a_round_is_sinters(shot_rate, rounds, k):
    expected = sinter.shot_error_rate_to_piece_error_rate(shot_rate, pieces=rounds, values=k)
    assert rates.convert(shot_rate, row(0, 1, rounds=rounds, k=k), "round") == pytest.approx(expected, rel=1e-8)


def test_tiny_rates_keep_their_precision():
    assert rates.convert(1.2e-15, row(0, 1, rounds=12, k=10), "qubit-round") == pytest.approx(1e-17, rel=1e-9, abs=0)


def test_break_even_by_hand():
    stat = row(0, 1, p=0.1, rounds=2, k=2)
    assert [rates.break_even(stat, per) for per in rates.UNITS] == pytest.approx([1 - 0.82**2, 0.19, 0.1])


@pytest.mark.parametrize(
    ("k", "errors", "is_bound"), [(1, 4800, False), (1, 4850, True), (2, 7300, False), (2, 7380, True)]
)
def test_a_rate_is_saturated_once_its_interval_reaches_that_of_random_observables(k, errors, is_bound):
    assert rates.is_saturated(row(errors, 10**4, k=k, rounds=3), "round") == is_bound


def test_the_tables_rate_a_round_is_that_of_the_whole_block():
    """Two observables that each flip with 0.1 in each of two rounds: 1 − 0.82² a shot, and 1 − 0.9² a round."""
    assert table.table_of([row(3276, 10**4, k=2, rounds=2)]).rows[1][-2].startswith("1.90e-01")


def test_the_table_by_hand():
    """18 % of the shots that were kept fail, and 2 · 0.1 · 0.9 = 0.18, so a round fails 10 % of the time."""
    stats = [row(1800, 30_000, discards=20_000, k=1, rounds=2), row(0, 1000, k=1, rounds=2, p=0.5)]
    kept, none = map(" ".join, table.table_of(stats).rows[1:])
    assert kept == "2 - d 1 30,000 20,000 1,800 1.80e-01 [1.7e-01, 1.9e-01] 1.00e-01 [9.1e-02, 1.1e-01] 1.0e-01"
    assert none == "2 0.5 d 1 1,000 0 0 < 6.9e-03 < 3.5e-03 < 3.5e-03"
