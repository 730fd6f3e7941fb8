"""Rotated surface codes, as baselines that run through the same generator and noise as the rest."""

import itertools
import math
from typing import Any

from qtanner_sinter.basics.errors import whole_number
from qtanner_sinter.codes.complex import MAX_QUBITS

# The corner that a check's ancilla meets in each layer. A fault halfway spreads to the last two corners, which lie
# across the logical operator of its kind and not along it, so the circuit keeps the code's distance.
_CORNERS = {"x": ((0, 0), (0, -1), (-1, 0), (-1, -1)), "z": ((0, 0), (-1, 0), (0, -1), (-1, -1))}


def surface_recipe(distance: int) -> dict[str, Any]:
    """The qubits stand on a square, row by row. The checks are the squares of a chessboard between them."""
    side = whole_number("A surface code's distance", distance, 2, math.isqrt(MAX_QUBITS))
    checks: dict[str, list[list[int]]] = {"x": [], "z": []}
    schedule: dict[str, list[list[int]]] = {"x": [], "z": []}
    for row, column in itertools.product(range(side + 1), repeat=2):
        kind = "x" if (row + column) % 2 else "z"
        if (column if kind == "x" else row) in (0, side):  # Each edge of the square has checks of one kind.
            continue
        layers = {
            (row + down) * side + column + right: layer
            for layer, (down, right) in enumerate(_CORNERS[kind])
            if 0 <= row + down < side and 0 <= column + right < side
        }
        checks[kind].append(sorted(layers))
        schedule[kind].append([layers[qubit] for qubit in sorted(layers)])
    return {
        "format": 1,
        "name": f"surface-{side}",
        "description": "A rotated surface code, a baseline. It is no Tanner code.",
        "distance_bound": side,
        "matrices": {"n": side * side, **checks},
        "schedule": schedule,
    }
