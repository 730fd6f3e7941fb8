"""The best explanation so far of each shot of a batch. Every stage reads it, improves on it and stores it again."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import lowest_bit
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import clusters, explanation, splice
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.confidence import SUREST, confidence_of, suspicion_of
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.graph import Graph, Size


class Answers(NamedTuple):
    columns: np.ndarray  # The blamed ones, as bits.
    doubtful: np.ndarray  # Those of them that have a close rival.
    converged: np.ndarray  # Whether they explain the syndrome.
    margins: np.ndarray  # How much heavier the lightest rival of any other is.
    iterations: np.ndarray  # That the first search took, and 0 before it.
    confidence: np.ndarray
    credits: np.ndarray  # Added to the confidence, when a stage decides who gets more effort.
    is_open: np.ndarray  # Whether the shot has yet to be searched.
    is_proven: np.ndarray  # Whether nothing can be lighter.


class Work(NamedTuple):
    """Space in which to judge one shot."""

    best: Explanation
    attempt: np.ndarray  # Room for a list of columns.
    events: np.ndarray  # And of rows.
    scratch: Scratch


def allocate(size: Size) -> Work:
    rows, columns = size.rows, size.columns
    lists = np.zeros(columns, np.uint32), np.zeros(rows, np.uint32)
    return Work(explanation.allocate(rows, columns), *lists, clusters.allocate(rows, columns))


def blank(batch: Batch) -> Answers:
    """Right for a shot with no events."""
    shots, words = len(batch.syndromes), (len(batch.usual_weights) + 63) // 64
    bits = np.zeros((shots, words), np.int64), np.zeros((shots, words * bool(batch.rules.doubt)), np.int64)
    evidence = np.full(shots, UNRIVALLED), np.zeros(shots, np.int64), np.full(shots, SUREST)
    states = np.ones(shots, np.bool_), np.zeros(shots, np.bool_)
    return Answers(*bits, np.ones(shots, np.bool_), *evidence, np.zeros(shots), *states)


def unproven(answers: Answers) -> np.ndarray:
    return (~answers.is_proven).nonzero()[0]


@kernel
def list_bits(words: np.ndarray, columns: np.ndarray) -> int:
    """Returns how many it listed."""
    count = 0
    for place in range(len(words)):
        word = words[place]
        while word:
            columns[count], count, word = 64 * place + lowest_bit(word), count + 1, word & word - 1
    return count


@inlined
def load(batch: Batch, answers: Answers, shot: int, best: Explanation) -> None:
    """Select the shot, and make its answer `best`, whose residual is not worked out."""
    select(batch, shot)
    best.tally.blamed, best.tally.unexplained = (
        list_bits(answers.columns[shot], best.columns),
        1 - answers.converged[shot],
    )
    for column in best.columns[: best.tally.blamed]:
        is_doubtful = batch.rules.doubt and answers.doubtful[shot, column >> 6] >> (column & 63) & 1
        best.margins[column] = 0 if is_doubtful else answers.margins[shot]


@inlined
def store(batch: Batch, answers: Answers, shot: int, work: Work) -> float:
    """Make `work.best` the answer of the selected shot. Returns its suspicion."""
    graph, best, margin = batch.graph, work.best, UNRIVALLED
    for place in range(answers.columns.shape[1]):
        answers.columns[shot, place] = 0
    for place in range(answers.doubtful.shape[1]):
        answers.doubtful[shot, place] = 0
    blamed = best.columns[: best.tally.blamed]
    for column in blamed:
        answers.columns[shot, column >> 6] |= 1 << (column & 63)
        if best.margins[column] < batch.rules.doubt:
            answers.doubtful[shot, column >> 6] |= 1 << (column & 63)
        else:
            margin = min(margin, best.margins[column])
    excess = clusters.greatest_excess(
        graph.column_starts, graph.column_rows, graph.weights, graph.credit, blamed, work.scratch
    )
    answers.converged[shot], answers.margins[shot] = not best.tally.unexplained, margin
    answers.confidence[shot] = confidence_of(
        batch.rules, margin, excess, answers.iterations[shot], answers.converged[shot]
    )
    return suspicion_of(graph, excess)


@inlined
def offer(batch: Batch, answers: Answers, shot: int, iterations: int, work: Work) -> float:
    """Store `work.best`, spliced with what an earlier stage found."""
    if answers.iterations[shot]:
        explanation.find_residual(batch.graph, work.best, batch.syndromes[shot])
        splice.absorb(
            batch.graph, work.best, work.attempt[: list_bits(answers.columns[shot], work.attempt)], work.scratch
        )
    answers.iterations[shot] = iterations
    return store(batch, answers, shot, work)


@inlined
def answer_suspicion(graph: Graph, work: Work) -> float:
    blamed, weights = work.best.columns[: work.best.tally.blamed], graph.weights
    excess = clusters.greatest_excess(
        graph.column_starts, graph.column_rows, weights, graph.credit, blamed, work.scratch
    )
    return suspicion_of(graph, excess)


@kernel
def absorb_each(
    batch: Batch, answers: Answers, shots: np.ndarray, attempts: np.ndarray, gains: np.ndarray, work: Work
) -> None:
    """Splice an attempt, as bits, into the answer of each of `shots`."""
    for place in range(len(shots)):
        load(batch, answers, shots[place], work.best)
        explanation.find_residual(batch.graph, work.best, batch.syndromes[shots[place]])
        attempt = work.attempt[: list_bits(attempts[place], work.attempt)]
        gains[place] = splice.absorb(batch.graph, work.best, attempt, work.scratch)
        store(batch, answers, shots[place], work)
