"""Choose between explanations that are about as light by the total probability of each one's *class*.

A class is all the explanations that commit the same. The lightest may stand alone in its class, while a rival has many
nearly equal variants. Those are reached by swaps, lightest first.
"""

import heapq
import math

import numpy as np

from qtanner_sinter.basics.bits import as_words, set_bits
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import clusters
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model.batch import Batch, select
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph, entries_of, flipped_by
from qtanner_sinter.decoders.belief.model.index import NONE, Index
from qtanner_sinter.decoders.belief.stages import swaps
from qtanner_sinter.decoders.belief.workspace import Workspace

NEAR = TYPICAL_WEIGHT // 2  # A rival that is heavier by more is hardly ever likelier.
COUNTED, EXPANDED = (
    TYPICAL_WEIGHT,
    5 * TYPICAL_WEIGHT // 8,
)  # How much heavier than its class's lightest a variant may be.
MOST_EXPANDED = 48


def choose(batch: Batch, answers: Answers, met: dict[int, list[np.ndarray]], index: Index, space: Workspace) -> None:
    """Give each shot the likeliest class among its answer's and those of the other explanations that it has `met`."""
    for shot, rivals in met.items():
        if answers.converged[shot] and answers.margins[shot] < NEAR:
            _choose(batch, answers, shot, np.array(rivals), index, space)


def _choose(batch: Batch, answers: Answers, shot: int, rivals: np.ndarray, index: Index, space: Workspace) -> None:
    select(batch, shot)
    graph, blamed, outcomes = batch.graph, set_bits(answers.columns[[shot]])[1], []
    for cluster in _near_clusters(graph, blamed, rivals ^ answers.columns[shot], space):
        is_ours = np.isin(cluster, blamed, kind="sort")
        shared = _neighbours(graph, cluster, np.setdiff1d(blamed, cluster))
        shared = shared[: max(swaps.MOST_COLUMNS - 2 - max(is_ours.sum(), (~is_ours).sum()), 0)]
        ours, theirs = (
            class_weight(graph, index, np.append(cluster[side], shared), space) for side in (is_ours, ~is_ours)
        )
        outcomes.append((ours - theirs, cluster))
    if outcomes:
        gain, cluster = max(outcomes, key=lambda outcome: outcome[0])
        answers.columns[shot] ^= as_words(cluster, answers.columns.shape[1]) * (gain > 0)
        answers.margins[shot] = abs(gain)
        judge.reassess(batch, answers, shot, space.judging)


def class_weight(graph: Graph, index: Index, columns: np.ndarray, space: Workspace) -> int:
    """The weight of one explanation that would be as likely as `columns` and its variants together."""
    lightest, start = int(graph.weights[columns].sum()), tuple(sorted(columns.tolist()))
    weights, waiting = {start: lightest}, [(lightest, start)]
    for _ in range(MOST_EXPANDED):
        if not waiting or waiting[0][0] > lightest + EXPANDED:
            break
        weight, members = heapq.heappop(waiting)
        limit, table = lightest + COUNTED - weight, space.table
        count = swaps.list_swaps(graph, index, np.array(members, np.uint32), limit, True, table, space.judging.scratch)
        for one, other, loss, group, is_rival in table[:count].tolist():
            kept = [column for place, column in enumerate(members) if not group >> place & 1]
            variant = tuple(sorted(kept + [column for column in (one, other) if column != NONE]))
            if not is_rival and variant not in weights:
                weights[variant], lightest = weight + loss, min(lightest, weight + loss)
                heapq.heappush(waiting, (weight + loss, variant))
    # Rounded at each step, so that no machine's exp() changes a prediction.
    total = sum(round(2**16 * math.exp((lightest - weight) / graph.scale)) for weight in weights.values())
    return lightest - round(graph.scale * math.log(total / 2**16))


def _near_clusters(graph: Graph, blamed: np.ndarray, differences: np.ndarray, space: Workspace) -> list[np.ndarray]:
    """For each other class, the cluster of differences that leads there most lightly, if that is near."""
    nearest: dict[int, tuple[int, np.ndarray]] = {}
    for difference in np.unique(differences, axis=0):
        columns, scratch = set_bits(difference[None])[1], space.judging.scratch
        scratch.totals[: len(columns)] = graph.weights[columns] * np.where(np.isin(columns, blamed, kind="sort"), -1, 1)
        clusters.find(graph.column_starts, graph.column_rows, columns.astype(np.uint32), scratch)
        for label in np.unique(scratch.labels[: len(columns)]):
            cluster, loss = columns[scratch.labels[: len(columns)] == label], int(scratch.totals[label])
            effect = int(np.bitwise_xor.reduce(graph.effects[cluster]))
            if effect and loss < nearest.get(effect, (NEAR,))[0] and not flipped_by(graph, cluster).any():
                nearest[effect] = loss, cluster
    return [cluster for _, cluster in nearest.values()]


def _neighbours(graph: Graph, cluster: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Those of `others` that share rows with the cluster, the most first."""
    owners, rows = entries_of(graph.column_starts, graph.column_rows, others)
    is_shared = np.isin(rows, entries_of(graph.column_starts, graph.column_rows, cluster)[1])
    counts = np.bincount(owners[is_shared], minlength=len(others))
    return others[np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]]
