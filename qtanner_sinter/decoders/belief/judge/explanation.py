"""An explanation: the columns that are blamed for a syndrome, and the rows that they leave unexplained."""

from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import Graph

UNRIVALLED = 1 << 30


class Explanation(NamedTuple):
    columns: np.ndarray  # The first `tally.blamed` are the blamed ones.
    margins: np.ndarray  # For each blamed column, how much heavier the lightest rival without it is.
    residual: np.ndarray  # 1 for each unexplained row.
    tally: Any  # A record of `blamed` and `unexplained`, which kernels can change in place.


def allocate(rows: int, columns: int) -> Explanation:
    tally = np.zeros(1, [("blamed", np.int64), ("unexplained", np.int64)]).view(np.recarray)[0]
    return Explanation(np.zeros(columns, np.uint32), np.zeros(columns, np.int64), np.zeros(rows, np.uint8), tally)


@kernel
def find_residual(graph: Graph, best: Explanation, syndrome: np.ndarray) -> int:
    """Work out what the blamed columns leave unexplained. Returns the syndrome's weight."""
    events = 0
    for row in range(len(syndrome)):
        best.residual[row] = syndrome[row]
        events += syndrome[row]
    best.tally.unexplained = events
    for column in best.columns[: best.tally.blamed]:
        flip(graph, best, column)
    return events


@inlined
def flip(graph: Graph, best: Explanation, column: int) -> None:
    """Flip a column's rows in the residual."""
    for entry in range(graph.column_starts[column], graph.column_starts[column + 1]):
        best.tally.unexplained += 1 - 2 * np.int64(best.residual[graph.column_rows[entry]])
        best.residual[graph.column_rows[entry]] ^= 1
