import itertools

import pytest

import qtanner_sinter as qt
from qtanner_sinter.studies import findings, rates, thresholds
from tests.helpers import point


def family(strengths):
    """Curves that all meet at p = 0.01."""
    return [[point(p, 0.002 * (p / 0.01) ** power, n=100 * power) for p in strengths] for power in (2, 3, 4)]


def test_thresholds_of_known_curves():
    curves = family([0.004, 0.008, 0.013, 0.025])
    crossing = thresholds.family_crossing(curves, "round")
    assert crossing.low < 0.01 < crossing.high and crossing.high / crossing.low < 1.1
    assert thresholds.pseudo_threshold(curves[1]).p == pytest.approx(0.01 * 5**0.5, rel=0.01)
    below = family([0.002, 0.004, 0.008])
    assert thresholds.family_crossing(below, "round") is None and thresholds.pseudo_threshold(below[0]) is None
    assert (
        findings.findings([stat for curve in below for stat in curve], "round")[-1]
        == "Crossing point: the data has none"
    )


def test_noise_is_no_crossing():
    curves = [
        [point(p, flip, n=n, shots=300) for p, flip in zip((1e-3, 2e-3), flips, strict=True)]
        for n, flips in ((1, (0.002, 0.003)), (2, (0.0018, 0.0033)))
    ]
    assert thresholds.family_crossing(curves, "shot") is None


@pytest.mark.parametrize("per", rates.UNITS)
def test_the_figure_names_its_unit_and_draws_bounds(per):
    stats = [point(0.001, 0), point(0.002, 1e-4), point(0.004, 0.02)]
    (axes,) = qt.plot_error_rates(stats, per=per).axes
    assert axes.get_ylabel().endswith(rates.UNITS[per])
    drawn = {line.get_marker(): line.get_xydata().tolist() for line in axes.lines if len(line.get_xdata())}
    assert drawn["v"] == [[0.001, rates.error_rate(stats[0], per).high]]
    assert drawn["o"] == [
        [p, rates.error_rate(stat, per).best] for p, stat in zip((0.002, 0.004), stats[1:], strict=True)
    ]
    assert 0.002 < drawn["*"][0][0] < 0.004


def test_tick_labels_do_not_overlap():
    figure = qt.plot_error_rates([point(p, p) for p in (2e-5, 1e-4, 1e-3, 1.5e-3, 2e-3, 3e-3, 4e-3, 5e-3)])
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in figure.axes[0].get_xticklabels() if label.get_text()]
    assert len(boxes) >= 4 and all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))
