"""Which qubits meet in each step of a round. The steps are read from the circuit, so they cannot differ from it."""

import math

import numpy as np
import stim
from matplotlib.axes import Axes

from qtanner_sinter.basics.errors import InputError
from qtanner_sinter.basics.figure import Figure
from qtanner_sinter.circuits.builder import MEASUREMENTS, RESETS
from qtanner_sinter.circuits.drawing.canvas import Canvas
from qtanner_sinter.circuits.drawing.layout import layout_of
from qtanner_sinter.circuits.memory import memory_circuit
from qtanner_sinter.circuits.schedules.morphing.picture import COLOURS
from qtanner_sinter.codes.code import Code

MAX_DATA_QUBITS, MAX_STEPS = 2500, 64
ENOUGH_ROUNDS = 1000  # For a loop, however far the rounds overlap.
Step = dict[str, np.ndarray]  # The qubits of each gate.


def steps_of_a_round(code: Code, *, extraction: str, overlap: bool) -> list[Step]:
    circuit = memory_circuit(code, rounds=ENOUGH_ROUNDS, noise="none", extraction=extraction, overlap=overlap)
    loop = next(item for item in circuit if isinstance(item, stim.CircuitRepeatBlock))
    steps: list[dict[str, list[int]]] = [{}]
    for item in loop.body_copy():
        if item.name == "TICK":
            steps.append({})
        elif item.name in ("CX", *RESETS.values(), *MEASUREMENTS.values()):
            steps[-1].setdefault(item.name, []).extend(target.value for target in item.targets_copy())
    return [{gate: np.array(qubits) for gate, qubits in step.items()} for step in steps if step]


def plot_steps(code: Code, qubit: int, *, extraction: str, overlap: bool) -> Figure:
    if code.n > MAX_DATA_QUBITS:
        raise InputError(
            f"{code.name} has {code.n:,} data qubits, and for drawing layers the limit is {MAX_DATA_QUBITS:,}. "
            "`qtanner schedule --picture` draws a Tanner code's layers on one local view, at any size."
        )
    steps = steps_of_a_round(code, extraction=extraction, overlap=overlap)
    if len(steps) > MAX_STEPS:
        raise InputError(f"A round of {code.name} has {len(steps)} steps, and a picture holds up to {MAX_STEPS}.")
    canvas = Canvas(code, layout_of(code, ancillas=extraction == "ancilla"), 2.4)
    panel = canvas.inches + np.array([0.15, 0.35])
    rows = math.ceil(len(steps) / math.ceil(math.sqrt(len(steps) * panel[1] / panel[0])))
    columns = math.ceil(len(steps) / rows)
    figure = Figure(figsize=(max(panel[0] * columns, 7), panel[1] * rows + 1), layout="constrained")
    figure.suptitle(f"{code.name}: the {len(steps)} steps of a round", parse_math=False)
    figure.supxlabel(_legend(code, canvas, qubit), fontsize=8)
    layer, stressed = 0, _stressed_qubits(code, qubit)
    for index, step in enumerate(steps):
        axes = figure.add_subplot(rows, columns, index + 1)
        does = [f"CX layer {layer}"] * ("CX" in step)
        does += [word for word, gates in (("measure", MEASUREMENTS), ("reset", RESETS)) if {*step} & {*gates.values()}]
        canvas.start(axes, ", ".join(does))
        _draw_step(canvas, axes, step, qubit, stressed)
        layer += "CX" in step
    return figure


def _stressed_qubits(code: Code, qubit: int) -> np.ndarray:
    """All the tiles of a Tanner code take the same gates, so one stands for the rest, whose lines would hide it."""
    if code.structure is None:
        return np.arange(code.n)
    tiles = code.structure.views("00")
    return tiles[(tiles == qubit).any(axis=1)].ravel()


def _draw_step(canvas: Canvas, axes: Axes, step: Step, qubit: int, stressed: np.ndarray) -> None:
    pairs = step.get("CX", np.zeros(0, np.int64)).reshape(-1, 2)
    kinds, is_stressed = canvas.kinds[pairs.max(axis=1)], np.isin(pairs, stressed).any(axis=1)
    for part, strength in ((~is_stressed, 1.2), (is_stressed, 8)):
        alpha = min(strength / math.sqrt(part.sum() + 1), 0.9)
        for kind, colour in (("data", "#007a5a"), ("X", COLOURS["X"]), ("Z", COLOURS["Z"])):
            canvas.lines(axes, pairs[part & (kinds == kind)], colour, width=0.8, alpha=alpha)
    own = pairs[(pairs == qubit).any(axis=1)]
    canvas.lines(axes, own, COLOURS["both"], width=1.6)
    canvas.dots(axes, own.ravel(), COLOURS["both"])
    for basis in "XZ":
        for gate, hollow in ((MEASUREMENTS[basis], False), (RESETS[basis], True)):
            if gate in step:
                canvas.dots(axes, step[gate], COLOURS[basis], hollow=hollow)
    canvas.ring(axes, qubit)


def _legend(code: Code, canvas: Canvas, qubit: int) -> str:
    marks = "Circles are data qubits, and squares are ancillas. " * bool((canvas.kinds != "data").any())
    wraps = "\nOpposite edges are joined, as a torus." * (canvas.layout.torus is not None)
    tiles = (
        "\nEach tile is a local view of class 00. The gates on that qubit's tile are dark, and the others' are alike."
    )
    return (
        f"{marks}Each line is a CX, and the black one acts on qubit {qubit}.\n"
        "Orange is X, and blue is Z. Qubits in full colour are measured, and hollow ones are reset."
        f"{wraps}{tiles if code.structure else ''}"
    )
