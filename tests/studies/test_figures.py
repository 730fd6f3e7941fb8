"""Figures that hold several codes, and rates that were found in several ways."""

import pytest
from IPython.core.formatters import DisplayFormatter

import qtanner_sinter as qt
from tests.helpers import point
from tests.studies.rows import estimate


def legend_of(figure):
    (legend,) = figure.legends or [figure.axes[0].get_legend()]
    return legend


def counts_and_estimates(codes):
    rows = [point(p, p * p * n / 100, n=n, decoder="qtanner-window") for n in codes for p in (1e-5, 2e-3, 0.4)]
    return rows + [
        estimate(p, p**3, n=n, decoder="qtanner-window", reason=reason)
        for n in codes
        for p, reason in ((1e-4, "too few"), (2e-4, None))
    ]


@pytest.mark.parametrize(("size", "least_inches"), [(None, 3.1), ("column", 1.9), ((3.4, 3.4), 1.2)])
def test_a_long_legend_leaves_the_axes_their_room_and_clips_nothing(size, least_inches):
    figure = qt.plot_error_rates(counts_and_estimates(range(100, 700, 100)), per="qubit-round", size=size)
    figure.draw_without_rendering()
    (axes,) = figure.axes
    assert axes.bbox.height / figure.dpi > least_inches
    assert not isinstance(size, tuple) or tuple(figure.get_size_inches()) == size
    label, legend = axes.yaxis.label.get_window_extent(), legend_of(figure).get_window_extent()
    assert not label.overlaps(legend) and not axes.bbox.overlaps(legend)
    assert all(figure.bbox.contains(*corner) for box in (label, legend) for corner in box.corners())


def test_a_size_that_cannot_hold_the_legend_gets_advice():
    with pytest.warns(UserWarning, match="Give it a height of"):
        qt.plot_error_rates(counts_and_estimates([100, 200]), size=(3.4, 2))


def test_codes_of_one_size_get_a_marker_each_and_a_series_stays_a_curve():
    sizes = {"qt-288-16-16": 288, "qt-288-16-19": 288, "lift-144-8": 144, "lift-288-8": 288, "bb-144-12": 144}
    rows = [point(1e-3, 1e-4 * len(code) / n, n=n, code=code) for code, n in sizes.items()]
    lines = {line.get_label(): line for line in qt.plot_error_rates(rows, x="n").axes[0].lines}
    places = {label: list(line.get_xdata()) for label, line in lines.items()}
    assert places == {"bb-144-12": [144], "lift-*": [144, 288], "qt-288-16-16": [288], "qt-288-16-19": [288]}
    assert len({line.get_marker() for line in lines.values()}) == 4


def test_an_estimate_is_not_drawn_as_another_codes_of_its_size():
    figure = qt.plot_error_rates([point(1e-3, 1e-4, code="a"), estimate(1e-3, 1e-9, code="b")], x="n")
    assert [text.get_text() for text in legend_of(figure).get_texts()][:2] == ["a", "b"]


def test_each_break_even_line_says_its_k():
    rows = [point(p, p * p, n=n, k=k) for n, k in ((100, 2), (200, 30)) for p in (1e-3, 4e-3)]
    (axes,) = qt.plot_error_rates(rows).axes
    labels = {text.get_text(): text for text in axes.texts}
    for k, code in ((2, "c100"), (30, "c200")):
        p, level = labels[f"k={k}"].xy
        assert level == pytest.approx(1 - (1 - p) ** k, rel=0.01)
        (curve,) = (line for line in axes.lines if line.get_label() == code)
        (line,) = (line for line in axes.lines if line.get_ydata()[0] == pytest.approx(1 - 0.999**k))
        assert line.get_color() == curve.get_color() == labels[f"k={k}"].get_color()


@pytest.mark.parametrize("low", [0.0, 1e-30])
@pytest.mark.parametrize("best", [1e-10, 0.0])
def test_an_extrapolation_is_called_one_and_its_range_does_not_stretch_the_axes(best, low):
    far = estimate(1e-4, best, low=min(low, best), high=1e-7, method="spectrum")
    figure = qt.plot_error_rates([point(2e-3, 1e-4), far], per="shot", break_even=False)
    words, (axes,) = " ".join(text.get_text() for text in legend_of(figure).get_texts()), figure.axes
    assert "extrapolated, with its range" in words and "goes on below" in words
    assert not any(word in words for word in ("estimate", "99.5", "no failure"))
    floor = axes.get_ylim()[0]
    assert (best or 1e-7) / 100 < floor < (best or 1e-7) and axes.get_xlim()[0] < 1e-4
    assert [floor, 1e-7] in [list(line.get_ydata()) for line in axes.lines]
    assert [list(line.get_ydata()) for line in axes.lines if line.get_fillstyle() == "bottom"] == [[best]] * bool(best)


def test_a_range_that_ends_near_the_points_is_shown_whole():
    figure = qt.plot_error_rates([estimate(1e-4, 1e-10, low=1e-12, high=1e-3, method="spectrum")], per="shot")
    floor, top = figure.axes[0].get_ylim()
    assert floor < 1e-12 and top > 1e-3 and not any("goes on" in t.get_text() for t in legend_of(figure).get_texts())


def test_a_notebook_shows_a_figure_without_pyplot():
    budget = qt.error_budget(qt.memory_circuit("surface-2", rounds=1, p=0.05), "vacuous", max_errors=10, workers=1)
    for figure in (qt.plot_error_rates([point(1e-3, 1e-4), point(2e-3, 4e-4)]), budget.plot()):
        assert DisplayFormatter().format(figure)[0]["image/png"]
