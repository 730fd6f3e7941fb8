import numpy as np
import pytest
from scipy import optimize, stats

from qtanner_sinter.studies.analyse.findings import findings
from qtanner_sinter.studies.analyse.points import points_of
from qtanner_sinter.studies.analyse.thresholds import family_crossing, pseudo_threshold
from tests.helpers import point, row

TRIALS = 200
MOST_MISSES = stats.binom.ppf(0.99, TRIALS, 0.05)


def family(strengths, powers=(2, 3, 4), **settings):
    """Curves that all meet at p = 0.01."""
    return [
        points_of(point(p, 0.002 * (p / 0.01) ** power, n=100 * power, **settings) for p in strengths)
        for power in powers
    ]


def test_thresholds_of_known_curves():
    curves = family([0.004, 0.008, 0.013, 0.025])
    crossing = family_crossing(curves, "round")
    assert crossing.p == pytest.approx(0.01, rel=1e-3) and 0.0097 < crossing.low < 0.01 < crossing.high < 0.0103
    assert pseudo_threshold(curves[1]).p == pytest.approx(0.01 * 5**0.5, rel=1e-3)
    below = family([0.002, 0.004, 0.008])
    assert family_crossing(below, "round") is None and pseudo_threshold(below[0]) is None
    assert findings([p.stat for curve in below for p in curve], "round")[-1] == "Crossing point: the data has none"


@pytest.mark.parametrize("discards", [0, 10**5])
def test_the_interval_is_at_95_per_cent(discards):
    """One point is all but exact, so the ends follow from Clopper and Pearson's limits for the other."""
    curve = points_of(
        [
            row(40, 10**5 + discards, discards=discards, p=0.001, rounds=1, k=1),
            row(4 * 10**10, 10**12, p=0.01, rounds=1, k=1),
        ]
    )
    limits = np.log(np.array(stats.binomtest(40, 10**5).proportion_ci(0.95)) / 0.001)
    high, low = 0.001 * 10 ** (limits / (limits - np.log(4)))
    crossing = pseudo_threshold(curve)
    assert (crossing.low, crossing.high) == pytest.approx((low, high), rel=0.015)
    assert crossing.p == pytest.approx(0.001 * 10 ** (np.log(2.5) / np.log(10)))
    assert "if straight between points" in str(crossing)


def test_a_point_with_no_failure_gives_a_range_and_no_estimate():
    def curve(*strengths):
        return points_of(point(p, 0.004 * (p / 0.004) ** 6, shots=1000) for p in strengths)

    crossing = pseudo_threshold(curve(0.001, 0.006))
    assert crossing.p is None and crossing.low < 0.004 and crossing.high == pytest.approx(0.006, rel=0.02)
    assert str(crossing).startswith("between p = ")
    assert pseudo_threshold(curve(0.001, 0.003, 0.006)).p == pytest.approx(0.004, rel=0.01)


@pytest.mark.parametrize("failures_below", [0.2, 1, 2, 30])
def test_a_pseudo_thresholds_interval_holds_the_true_value(failures_below):
    random, shots = np.random.default_rng(0), round(failures_below / (15 * 0.004 / 2**6))
    found = [
        pseudo_threshold(
            points_of(point(p, 0.004 * (p / 0.004) ** 6, shots=max(shots, 300), random=random) for p in (0.002, 0.006))
        )
        for _ in range(TRIALS)
    ]
    assert sum(map(bool, found)) > TRIALS / 2
    assert sum(not crossing.low < 0.004 < crossing.high for crossing in found if crossing) <= MOST_MISSES


@pytest.mark.parametrize(
    ("shots", "strengths", "per"),
    [*((shots, [0.004, 0.025], "qubit-round") for shots in (100, 1300, 2600)), (10**6, [0.004, 0.015, 0.025], "round")],
)
def test_a_crossings_interval_holds_the_true_value(shots, strengths, per):
    """At the lower p, the larger code expects 0.1, 1, 2 or 800 failures."""
    random = np.random.default_rng(0)
    found = [family_crossing(family(strengths, (1, 4), shots=shots, random=random), per) for _ in range(TRIALS)]
    assert sum(not crossing.low < 0.01 < crossing.high for crossing in found if crossing) <= MOST_MISSES
    assert shots == 100 or sum(map(bool, found)) > TRIALS / 2


def test_the_interval_allows_for_a_curve_that_bends():
    def flip(p):
        return 1 / (30 + (0.02 / p) ** 3)

    crossing = pseudo_threshold(points_of(point(p, flip(p), shots=10**12) for p in (0.001, 0.002, 0.005, 0.01)))
    true = optimize.brentq(lambda p: flip(p) - p, 0.002, 0.005)
    assert (
        crossing.p > 1.03 * true
        and 0.85 * true < crossing.low < true < crossing.high
        and "straight" not in str(crossing)
    )


@pytest.mark.parametrize(("first", "last"), [(0.01, 0.02), (0.02, 0.01)])
def test_a_familys_interval_spans_the_drift_between_its_pairs(first, last):
    """The first two sizes meet at p = `first`, and the last two at `last`."""
    laws = {1: lambda p: 10 * first * p, 2: lambda p: 10 * p**2, 3: lambda p: 10 / last * p**3}
    curves = [points_of(point(p, law(p), n=n, shots=10**12) for p in (0.005, 0.015, 0.03)) for n, law in laws.items()]
    crossing = family_crossing(curves, "qubit-round")
    assert (crossing.low, crossing.p, crossing.high) == pytest.approx((0.01, 0.0002**0.5, 0.02), rel=1e-3)


def test_noise_is_no_crossing():
    curves = [
        points_of(point(p, flip, n=n, shots=300) for p, flip in zip((1e-3, 2e-3), flips, strict=True))
        for n, flips in ((1, (0.002, 0.003)), (2, (0.0018, 0.0033)))
    ]
    assert family_crossing(curves, "shot") is None


@pytest.mark.parametrize("discards", [0, 10**5])
@pytest.mark.parametrize(("errors", "crosses"), [(8900, True), (9100, False)])
def test_points_where_both_codes_fail_nine_shots_in_ten_are_left_out(errors, crosses, discards):
    def curve(n, *counts):
        return points_of(
            row(count, 10**4 + discards, discards=discards, n=n, p=p)
            for p, count in zip((0.1, 0.2), counts, strict=True)
        )

    assert bool(family_crossing([curve(1, 500, errors), curve(2, 100, 9900)], "shot")) == crosses


@pytest.mark.parametrize(("first", "ends"), [(0.03, (0.01, 0.02)), (0.002, (0.005, 0.01))])
def test_a_pair_that_crosses_outside_the_data_opens_the_interval(first, ends):
    laws = {1: lambda p: 10 * first * p, 2: lambda p: 10 * p**2, 3: lambda p: 1000 * p**3}
    curves = [points_of(point(p, law(p), n=n, shots=10**12) for p in (0.005, 0.012, 0.02)) for n, law in laws.items()]
    crossing = family_crossing(curves, "qubit-round")
    assert (crossing.low, crossing.high) == pytest.approx(ends, rel=1e-3)
    assert "or beyond: the data has none of n = 1 and 2" in str(crossing)
