"""What a search leaves for each shot of a batch."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief import splice
from qtanner_sinter.decoders.belief.graph import Graph


class Answers(NamedTuple):
    columns: np.ndarray  # The blamed ones, as bits.
    converged: np.ndarray
    margins: np.ndarray  # How much heavier the lightest rival is that would commit something else.
    tangles: np.ndarray  # The weight of the heaviest.
    iterations: np.ndarray


@kernel
def write(graph: Graph, best: splice.Best, doubt: int, spent: int, answers: Answers, shot: int) -> None:
    for column in best.columns[: best.sizes[0]]:
        if best.margins[column] >= doubt:
            answers.columns[shot, column >> 6] ^= 1 << (column & 63)
            answers.margins[shot] = min(answers.margins[shot], best.margins[column])
    answers.converged[shot], answers.iterations[shot] = best.sizes[1] == 0, spent
    answers.tangles[shot] = splice.heaviest_tangle(graph, best)[0]
