"""What a search leaves for each shot of a batch."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge.explanation import Explanation


class Answers(NamedTuple):
    columns: np.ndarray  # The blamed ones, as bits.
    converged: np.ndarray
    margins: np.ndarray  # How much heavier the lightest rival is that would commit something else.
    clusters: np.ndarray  # The weight of the heaviest.
    iterations: np.ndarray


@inlined
def write(best: Explanation, cluster: int, doubt: int, spent: int, answers: Answers, shot: int) -> None:
    for column in best.columns[: best.tally.blamed]:
        if best.margins[column] >= doubt:
            answers.columns[shot, column >> 6] ^= 1 << (column & 63)
            answers.margins[shot] = min(answers.margins[shot], best.margins[column])
    answers.converged[shot], answers.iterations[shot] = best.tally.unexplained == 0, spent
    answers.clusters[shot] = cluster


@kernel
def leave_offer(best: Explanation, answers: Answers, shot: int) -> None:
    """Keep an explanation that does not stand in the answer's place, until a later search takes it."""
    for column in best.columns[: best.tally.blamed]:
        answers.columns[shot, column >> 6] ^= 1 << (column & 63)


@kernel
def take_offer(answers: Answers, shot: int, columns: np.ndarray) -> int:
    """List it in `columns`, and return how many it has."""
    count = 0
    for place in range(answers.columns.shape[1]):
        word, answers.columns[shot, place] = answers.columns[shot, place], 0
        while word:
            columns[count], word = 64 * place + lowest_bit(word), word & word - 1
            count += 1
    return count
