"""Figures of the single-shot measurements."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import sinter
from matplotlib.axes import Axes

from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.studies.analyse.curves import curves_of, families_of
from qtanner_sinter.studies.analyse.points import is_sustained, points_of
from qtanner_sinter.studies.analyse.rates import SUSTAINED, metadata_of
from qtanner_sinter.studies.analyse.thresholds import Crossing, family_crossing
from qtanner_sinter.studies.show.plots import plot_error_rates
from qtanner_sinter.studies.single_shot.history import History
from qtanner_sinter.studies.single_shot.response import Response


def weight_label(exact_shares: Sequence[float]) -> str:
    return "reduced weight" if min(exact_shares) == 1 else "reduced weight (upper bound)"


def _panels(rows: int, columns: int, title: str) -> tuple[Figure, np.ndarray]:
    figure = Figure(figsize=(1.5 + 3 * columns, 1 + 2.5 * rows), layout="constrained")
    figure.suptitle(title, parse_math=False)
    return figure, figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False)


def _mean_with_error(axes: Axes, x: Sequence[int] | np.ndarray, samples: np.ndarray, label: str) -> None:
    mean, error = samples.mean(axis=1), samples.std(axis=1, ddof=int(samples.shape[1] > 1)) / np.sqrt(samples.shape[1])
    (line,) = axes.plot(x, mean, ".-", label=label)
    axes.fill_between(x, mean - error, mean + error, color=line.get_color(), alpha=0.2)
    axes.grid(alpha=0.3)


def plot_responses(code_name: str, responses: Sequence[Response]) -> Figure:
    figure, panels = _panels(1, len(responses), f"{code_name}: the residual of one round (mean ± standard error)")
    for axes, response in zip(panels[0], responses, strict=True):
        for index, weight in enumerate(response.syndrome_weights):
            _mean_with_error(axes, response.data_weights, response.residuals[:, index], f"|D| = {weight}")
        axes.set_title(
            f"{response.decoder}\nfit α = {response.mean_alpha:.2f}, β = {response.mean_beta:.2f} a {response.per}",
            fontsize=10,
        )
        axes.set_xlabel("data error weight |e|")
    panels[0, 0].set_ylabel(weight_label([response.exact_share for response in responses]))
    panels[0, -1].legend(fontsize=8)
    return figure


def plot_iterations(code_name: str, responses: Mapping[int, Response]) -> Figure:
    figure, ((axes,),) = _panels(1, 1, f"{code_name}: qtanner-parallel, |D| = 0")
    axes.plot(list(responses), [response.alpha for response in responses.values()], "s--", label="bounds every sample")
    axes.plot(list(responses), [response.mean_alpha for response in responses.values()], "o-", label="least squares")
    axes.set(xlabel="iterations", ylabel="α", ylim=(0, None), xticks=list(responses))
    axes.grid(alpha=0.3)
    axes.legend(fontsize=8)
    return figure


def plot_histories(code_name: str, histories: Sequence[tuple[float, History]]) -> Figure:
    """From pairs of p and its history: a row for each decoder, and a column for each kind of noise."""
    decoders, noises = (list(dict.fromkeys(getattr(h, key) for _, h in histories)) for key in ("decoder", "noise"))
    figure, panels = _panels(len(decoders), len(noises), f"{code_name}: the residual over time (mean ± standard error)")
    for p, history in histories:
        axes = panels[decoders.index(history.decoder), noises.index(history.noise)]
        label = f"p = q = {p:g}" + (": |e| = {}, |D| = {}".format(*history.weights) if history.weights else "")
        _mean_with_error(axes, history.rounds, history.residuals, label)
        axes.set_title(f"{history.decoder}, {history.noise}", fontsize=9)
        axes.set_xscale("log")
        axes.set_yscale("symlog", linthresh=1)
    panels[0, 0].set_ylim(bottom=0)
    figure.supxlabel("rounds", fontsize=10)
    figure.supylabel(weight_label([history.exact_share for _, history in histories]), fontsize=10)
    for axes in panels[-1]:
        axes.legend(fontsize=7)
    return figure


def crossings_by_rounds(stats: list[sinter.TaskStats]) -> dict[int | str, Crossing | None]:
    """For one decoder and noise model, shortest first. The sustained one is the sustainable threshold."""
    families = [
        [curve.points for curve in family] for family in families_of(curves_of(points_of(stats), "p")[1]).values()
    ]
    found = {family[0][0].metadata["rounds"]: family_crossing(family, "round") for family in families}
    return dict(sorted(found.items(), key=lambda item: math.inf if item[0] == SUSTAINED else item[0]))


def plot_sustained(stats: list[sinter.TaskStats]) -> Figure:
    """For one decoder and noise model: the longest runs against p, and the crossing point against the rounds."""
    figure = Figure(figsize=(12, 5), layout="constrained")
    against_p, drift = figure.subplots(1, 2, width_ratios=(2, 1))
    crossings = crossings_by_rounds(stats)
    longest = [stat for stat in stats if is_sustained(stat)]
    plot_error_rates(longest or [s for s in stats if metadata_of(s)["rounds"] == list(crossings)[-1]], ax=against_p)
    for place, crossing in enumerate(crossings.values()):
        if crossing:
            drift.vlines(place, crossing.low, crossing.high, color="black")
            drift.plot(place, crossing.p or np.nan, "ko")
    drift.set_xticks(range(len(crossings)), list(map(str, crossings)))
    highest = max(metadata_of(stat)["p"] for stat in stats)
    drift.set(
        xlabel="rounds", ylabel="physical error rate p", xlim=(-0.5, len(crossings) - 0.5), ylim=(0, 1.1 * highest)
    )
    title = "the family's crossing point (95 %)" if any(crossings.values()) else "the data has no crossing point"
    drift.set_title(title, fontsize=10)
    drift.grid(alpha=0.3)
    return figure
