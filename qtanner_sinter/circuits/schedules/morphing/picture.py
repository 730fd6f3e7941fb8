"""A picture of a morphing schedule on the local view."""

import itertools
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.circuits.schedules.morphing.choice import morphing_schedule_for
from qtanner_sinter.circuits.schedules.morphing.contraction import Contraction, four_class_structure
from qtanner_sinter.codes.code import Code

COLOURS = {"X": "#d55e00", "Z": "#0072b2", "both": "black"}
LEGEND = (
    "Each arrow is a CX, from control to target. Black ones act on the lines that both classes share.\n"
    "Orange ones act in the views of the X class, and blue ones in those of the Z class."
)


def plot_morphing(code: Code) -> Figure:
    structure, schedule = four_class_structure(code), morphing_schedule_for(code)
    halves, (height, width) = Contraction.of_tanner_code(code, schedule).halves, structure.view_shape
    columns = 1 + max(map(len, schedule.gates.values()))
    inches = max(0.5 + (0.27 * width + 0.2) * columns, 7), 1.6 + 0.56 * height
    figure = Figure(figsize=inches, layout="constrained")
    figure.suptitle(f"{code.name}: each half of a round runs these layers, measures, and undoes them", parse_math=False)
    figure.supxlabel(LEGEND, fontsize=8)
    for row, half in zip(figure.subplots(2, columns), halves, strict=True):
        x_class, z_class = half.classes.values()
        for axes in row:
            axes.set(xticks=[], yticks=[], xlim=(-0.7, width - 0.3), ylim=(height - 0.3, -0.7), aspect="equal")
            axes.plot(*np.indices((width, height)).reshape(2, -1), ".", color="grey", markersize=4)
        row[0].set_ylabel(f"classes {x_class} (X), {z_class} (Z)", fontsize=9)
        layers = itertools.zip_longest(schedule.gates[x_class], schedule.gates[z_class], fillvalue=list[int]())
        for number, (axes, parts) in enumerate(zip(row, layers, strict=False), 1):
            axes.set_title(f"layer {number}", fontsize=9)
            for basis, part in zip("XZ", parts, strict=True):
                _draw_gates(axes, part, width, COLOURS[basis], share_rows=x_class[0] == z_class[0])
        row[-1].set_title("measured", fontsize=9)
        for basis, name in half.classes.items():
            for position in np.flatnonzero(np.isin(structure.views(name)[0], half.qubits[basis])):
                box = {"boxstyle": "circle,pad=0.15", "color": COLOURS[basis]}
                place = position % width, position // width
                row[-1].text(*place, basis, color="white", ha="center", va="center", fontsize=8, bbox=box)
    return figure


def _draw_gates(axes: Axes, positions: list[int], width: int, colour: str, *, share_rows: bool) -> None:
    points = [(position % width, position // width) for position in positions]
    for control, target in zip(points[::2], points[1::2], strict=True):
        is_shared = control[share_rows] == target[share_rows]
        bend = f"arc3,rad={0.6 / np.abs(np.subtract(control, target)).sum():.2f}"
        look: dict[str, Any] = {"arrowstyle": "-|>", "mutation_scale": 7, "linewidth": 0.8, "shrinkA": 1, "shrinkB": 1}
        axes.add_patch(
            FancyArrowPatch(
                control, target, connectionstyle=bend, color=COLOURS["both"] if is_shared else colour, **look
            )
        )
