"""A picture of a schedule on the local view."""

import numpy as np

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.circuits.memory import check_extraction
from qtanner_sinter.circuits.schedules.choice import schedule_for
from qtanner_sinter.circuits.schedules.layers import depth_of, lift_schedule, local_layers
from qtanner_sinter.circuits.schedules.morphing.picture import plot_morphing
from qtanner_sinter.codes.code import Code
from qtanner_sinter.codes.complex import SECTOR_CLASSES


def plot_schedule(code: Code, *, overlap: bool = False, extraction: str = "ancilla") -> Figure:
    """One grid for each local check, with the layer in which it touches each qubit of the local view.

    Args:
        code: A four-class Tanner code.
        overlap: Draw its schedule for rounds that overlap.
        extraction: With "morphing", draw instead the gates that contract each half of a round, layer by layer.

    >>> import qtanner_sinter as qt
    >>> len(qt.plot_schedule(qt.load_code("qt-60-2-8")).axes)
    12
    """
    check_extraction(extraction, True, overlap, None)
    if extraction == "morphing":
        return plot_morphing(code)
    schedule = schedule_for(code, overlap=overlap)
    if code.structure is None or "x" in schedule:
        raise InputError("Only a schedule on the local view of a four-class Tanner code can be drawn.")
    lift_schedule(code, schedule)
    layers, depth = local_layers(code, schedule), depth_of(schedule)
    height, width = code.structure.view_shape
    most = max(map(len, layers.values()))
    figure = Figure(figsize=(max(0.8 + 0.22 * width * most, 5), 1.4 + 0.95 * height), layout="constrained")
    figure.suptitle(f"{code.name}: the layer of each CX, of {depth}", parse_math=False)
    for row, (name, checks) in zip(figure.subplots(4, most, squeeze=False), layers.items(), strict=True):
        basis = "X" if name in SECTOR_CLASSES["X"] else "Z"
        row[0].set_ylabel(f"class {name} ({basis})")
        for axes in row[len(checks) :]:
            axes.set_visible(False)
        for axes, check in zip(row, checks, strict=False):
            grid = check.reshape(height, width)
            colours = "Oranges" if basis == "X" else "Blues"
            axes.imshow(np.ma.masked_equal(grid, 0), cmap=colours, vmin=-0.25 * depth, vmax=1.1 * depth)
            axes.set(xticks=[], yticks=[])
            for i, j in np.argwhere(grid):
                colour = "white" if grid[i, j] > 0.6 * depth else "black"
                axes.text(j, i, grid[i, j] - 1, ha="center", va="center", fontsize=8, color=colour)
    return figure
