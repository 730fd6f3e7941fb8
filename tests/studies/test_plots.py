import itertools

import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.studies.analyse import findings, rates
from tests.helpers import point, row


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


@pytest.mark.parametrize(("curves", "is_inside"), [(2, True), (7, False)])
def test_the_legend_leaves_the_axes_if_it_would_hide_a_point(curves, is_inside):
    ps = [0.001 * 1.3**step for step in range(9)]
    stats = [
        row(int(4**level * (p / 0.001 if is_inside else 1)) * 1000, 10**8, p=p, code=f"a code's name, {level}")
        for level in range(curves)
        for p in ps
    ]
    figure = qt.plot_error_rates(stats, per="shot")
    assert (figure.axes[0].get_legend() is None, len(figure.legends)) == (not is_inside, not is_inside)


def drawn_curves(stats):
    (axes,) = qt.plot_error_rates(stats, per="shot").axes
    return {line.get_label(): line.get_xydata().tolist() for line in axes.lines if line.get_marker() in list("osDX")}


def test_rows_of_one_task_are_added_up_and_discards_left_out():
    rows = [row(1, 100, p=0.1), row(29, 300, discards=200, p=0.1), row(3, 10, p=0.2)]
    assert list(drawn_curves(rows).values()) == [[[0.1, 0.15], [0.2, 0.3]]]


def test_the_band_is_the_likelihood_interval():
    (axes,) = qt.plot_error_rates([row(1, 10**6, p=0.1), row(1, 2, p=0.2)], per="shot").axes
    heights = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert (heights.min(), heights.max()) == pytest.approx((3.68e-10, (1 + 0.999**0.5) / 2), rel=1e-3, abs=0)


def two_curves(first, second):
    """With pseudo-thresholds of 0.004 and 0.002."""
    return [
        point(p, p**2 / threshold, **{"code": "mine", "strong_id": f"{p} {threshold}", **metadata})
        for threshold, metadata in ((0.004, first), (0.002, second))
        for p in (0.001, 0.005)
    ]


NEW = {"code_id": "c", "schedule_id": "s", "revision": 1, "format": 4}


@pytest.mark.parametrize(
    ("first", "second", "labels"),
    [
        (NEW, {**NEW, "schedule_id": "t"}, ["schedule id = s", "schedule id = t"]),
        (NEW, {**NEW, "code_id": "d", "schedule_id": "t"}, ["code id = c", "code id = d"]),
        (NEW, {**NEW, "code_id": "d", "schedule_id": "t", "code": "yours"}, ["mine", "yours"]),
        (NEW, {**NEW, "revision": 2}, ["revision = 1", "revision = 2"]),
        (NEW, {"format": 1}, ["newer rows", "older rows"]),
        ({"k": 2}, {"k": 3}, ["k = 2", "k = 3"]),
    ],
)
def test_curves_of_one_name_are_kept_apart_and_labelled_by_what_differs(first, second, labels):
    stats = two_curves(first, second)
    for rows in (stats, stats[::-1]):
        assert list(drawn_curves(rows)) == labels
        assert [line.partition(" (")[0] for line in findings.findings(rows, "round")] == [
            f"Pseudo-threshold of {label}: p = {p}" for label, p in zip(labels, (0.004, 0.002), strict=True)
        ]


def test_old_rows_that_cannot_be_told_apart_give_one_answer_in_any_order():
    stats = two_curves({}, {})
    with pytest.warns(UserWarning, match="cannot tell them apart"):
        drawn = [drawn_curves(rows) for rows in (stats, stats[::-1])]
    assert drawn[0] == drawn[1] and len(drawn[0]["mine"]) == 4
    for rows in itertools.permutations(stats):
        assert findings.findings(rows, "round") == [
            "Pseudo-threshold of mine: none, since its rows cannot be told apart"
        ]


def by_distance(**more):
    """Their rates a shot cross at p = 0.01."""
    return [
        row(round(8e4 * (p / 0.01) ** ((d + 1) / 2)), 10**6, d=d, r=3 * d, p=p, **more)
        for d in (3, 5, 7)
        for p in (0.004, 0.008, 0.012)
    ]


def test_rows_that_give_only_a_distance_and_their_rounds_cross_and_plot():
    (line,) = findings.findings(by_distance(), "shot")
    assert line.startswith("Crossing point: p = 0.01 ")
    a_round = qt.plot_error_rates(by_distance(), per="round").axes[0].lines[0].get_ydata()[0]
    assert a_round == pytest.approx(sinter.shot_error_rate_to_piece_error_rate(0.0128, pieces=9))
    lines = [line for line in qt.plot_error_rates(by_distance(), x="d").axes[0].lines if len(line.get_xdata())]
    assert [list(line.get_xdata()) for line in lines] == [[3, 5, 7]] * 3
    nameless = [row(10, 1000, size=size, p=p) for size in (1, 2) for p in (0.01, 0.02)]
    assert "no row's metadata gives the size" in findings.findings(nameless, "shot")[0]


def test_unlike_codes_are_not_joined_on_an_axis_of_size():
    rows = [point(0.001, 1e-3, n=n, code=code) for n, code in [(49, "surface-7"), (144, "bb-144-12-12")]]
    axes = qt.plot_error_rates(rows, x="n").axes[0]
    assert {text.get_text() for text in axes.get_legend().texts} >= {"surface-7", "bb-144-12-12"}
    assert max(len(line.get_xdata()) for line in axes.lines) == 1
