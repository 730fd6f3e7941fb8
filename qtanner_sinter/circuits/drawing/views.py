"""The local views that hold one qubit, or for a code without any, the checks on it."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.circuits.drawing.canvas import PALE, Canvas
from qtanner_sinter.circuits.drawing.layout import layout_of
from qtanner_sinter.circuits.schedules.morphing.picture import COLOURS
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import SECTOR_CLASSES
from qtanner_sinter.codes.two_class import two_class_views

MOST_CHECKS = 6  # Of each basis.
VIEWS_LEGEND = (
    "Above: all the data qubits, with the view's in colour. Below: the view, with each qubit's number.\n"
    "A check is a word a, from the left, times a word b, from the top: it acts where both have a dot."
)


class View(NamedTuple):
    title: str
    basis: str
    qubits: np.ndarray  # As a grid.
    a: np.ndarray
    b: np.ndarray


def views_holding(code: Code, qubit: int) -> list[View]:
    if code.structure:
        structure = code.structure
        classes = [(basis, name, structure.views(name)) for basis, names in SECTOR_CLASSES.items() for name in names]
    elif code.notes.get("form") == "two-class":
        structure = code.notes["cover"]
        classes = list(zip("XZ", ("00", "01"), two_class_views(structure.left, structure.right), strict=True))
    else:
        return []
    return [
        View(
            f"{basis} vertex {vertex}" + (f" of class {name}" if code.structure else ""),
            basis,
            views[vertex].reshape(structure.view_shape),
            *structure.checks[name],
        )
        for basis, name, views in classes
        for vertex in np.flatnonzero((views == qubit).any(axis=1))
    ]


def plot_views(code: Code, views: list[View], qubit: int) -> Figure:
    height = max(len(view.qubits) + len(view.b) for view in views) + 1
    width = max(view.qubits.shape[1] + len(view.a) for view in views) + 1
    cell = 0.1 + 0.065 * max(len(str(code.n - 1)), 3)
    canvas = Canvas(code, layout_of(code, ancillas=False), 2.4)
    inches = len(views) * (max(canvas.inches[0], cell * width) + 0.15), canvas.inches[1] + cell * height + 1.2
    figure = Figure(figsize=(max(inches[0], 7), inches[1]), layout="constrained")
    figure.suptitle(f"{code.name}: the local views that hold qubit {qubit}", parse_math=False)
    figure.supxlabel(VIEWS_LEGEND, fontsize=8)
    panels = figure.subplots(2, len(views), height_ratios=[canvas.inches[1], cell * height], squeeze=False)
    for (above, below), view in zip(panels.T, views, strict=True):
        canvas.start(above, view.title)
        canvas.dots(above, view.qubits.ravel(), COLOURS[view.basis])
        canvas.ring(above, qubit)
        below.set(xlim=(view.qubits.shape[1] - width, view.qubits.shape[1]), aspect="equal")
        below.set(ylim=(len(view.qubits), len(view.qubits) - height))
        _draw_grid(below, view, qubit)
    return figure


def _draw_grid(axes: Axes, view: View, qubit: int) -> None:
    axes.set_axis_off()
    for (i, j), number in np.ndenumerate(view.qubits):
        is_chosen = number == qubit
        edge = COLOURS["both"] if is_chosen else "white"
        axes.add_patch(Rectangle((j - 0.5, i - 0.5), 1, 1, fc=PALE[view.basis], ec=edge, zorder=1 + is_chosen))
        axes.text(j, i, str(number), ha="center", va="center", fontsize=8)
    for words, is_on_top in ((view.a, False), (view.b, True)):
        for index, word in enumerate(words):
            line = np.array([np.full(len(word), 0.75 * (index - len(words)) - 0.3), np.arange(len(word))])
            x, y = line[::-1] if is_on_top else line
            axes.plot(x, y, color=PALE["data"], linewidth=0.6)
            axes.plot(x[word == 1], y[word == 1], "o", color=COLOURS[view.basis], markersize=5)


def plot_checks(code: Code, qubit: int) -> Figure:
    canvas = Canvas(code, layout_of(code, ancillas=True), 2.4)
    checks = {basis: code.checks(basis)[:, qubit].nonzero()[0] for basis in "XZ"}
    most = max(map(len, checks.values()))
    columns = int(np.clip(most, 1, MOST_CHECKS))
    inches = (canvas.inches + np.array([0.15, 0.35])) * (columns, 2)
    figure = Figure(figsize=(max(inches[0], 6), inches[1] + 0.8), layout="constrained")
    which = f"first {MOST_CHECKS} checks of each basis" if most > MOST_CHECKS else "checks"
    figure.suptitle(f"{code.name}: the {which} on qubit {qubit}", parse_math=False)
    wraps = " Opposite edges are joined, as a torus." * (canvas.layout.torus is not None)
    figure.supxlabel(f"Circles are data qubits, and squares are checks.{wraps}", fontsize=8)
    for row, basis, first in zip(
        figure.subplots(2, columns, squeeze=False), "XZ", (code.n, code.n + code.hx.shape[0]), strict=True
    ):
        for axes in row[len(checks[basis]) :]:
            axes.set_visible(False)
        for axes, check in zip(row, checks[basis], strict=False):
            members = code.checks(basis)[check].indices
            canvas.start(axes, f"{basis} check {check}")
            canvas.lines(axes, np.array([(first + check, member) for member in members]), COLOURS[basis], width=1)
            canvas.dots(axes, np.append(members, first + check), COLOURS[basis])
            canvas.ring(axes, qubit)
    return figure
