"""Search a doubtful shot again and again, each time with a little noise on the weights, which sends it another way.

Near the threshold most failures are one cluster that has a lighter explanation. So only a *patch* of the answer is
given up, the columns around such a cluster, and their syndrome is small enough for long legs and OSD.
"""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import as_words, set_bits
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import clusters
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.judge.splice import PROGRESS
from qtanner_sinter.decoders.belief.model import batch as batches
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import LARGEST_WEIGHT, TYPICAL_WEIGHT, Graph, entries_of, flipped_by
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.stages import first_pass
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.workspace import Workspace

PATCH_COLUMNS = 48  # It doubles every other turn. An answer of under twice that is given up whole.
RANKS = (0, 0, 1, 0, 0, 2)  # Which cluster each turn takes, from the heaviest.
NOISE = (index_hashes(np.arange(4096), 5) % np.uint64(181)).astype(np.int32) + 934  # 1024, ± 9 %.


class Turn(NamedTuple):
    penalty: float  # On the blamed columns' weights, which draws out rivals.
    search: Search
    columns: int = PATCH_COLUMNS


class Patches(NamedTuple):
    below: float  # The confidence below which a shot is doubtful.
    patience: float  # A shot that is d points below that may have this times d² turns in a row without progress.
    most_turns: int
    turns: tuple[Turn, ...]  # In a cycle.
    most_doublings: int = 3

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        shots, idle = judge.unproven(answers), np.zeros(len(answers.credits))
        if len(idle) and answers.confidence.min() >= self.below:
            return
        for turn in range(self.most_turns):
            doubts = np.maximum(self.below - answers.confidence[shots] - answers.credits[shots], 0)
            shots = shots[idle[shots] < self.patience * doubts * doubts]
            if not len(shots) and (turn or len(idle)):
                break
            size = PATCH_COLUMNS << min(turn // 2, self.most_doublings)
            own = self.turns[turn % len(self.turns)]._replace(columns=size)
            gains, attempts = np.zeros(len(shots), np.int64), attempt(batch, answers, shots, turn, own, space)
            judge.absorb_each(batch, answers, shots, attempts, gains, space.judging)
            idle[shots] = np.where(gains > PROGRESS, 0, idle[shots] + 1)


def attempt(
    batch: Batch, answers: Answers, shots: np.ndarray, turn: int, settings: Turn, space: Workspace
) -> np.ndarray:
    """Another explanation of each of `shots`, as bits."""
    graph, blamed = batch.graph._replace(weights=batch.usual_weights), answers.columns[shots]
    syndromes, kept = batch.syndromes[shots], np.zeros_like(blamed)
    for place in np.flatnonzero(np.bitwise_count(blamed.view(np.uint64)).sum(axis=1) > 2 * settings.columns):
        outside = outside_patch(graph, syndromes[place], set_bits(blamed[[place]])[1], turn, settings.columns, space)
        syndromes[place] ^= flipped_by(graph, outside)
        kept[place] = as_words(outside, blamed.shape[1])
    factors = NOISE[(np.arange(len(graph.weights)) * (2 * turn + 1) + 7919 * turn) % len(NOISE)]
    own = _penalised(batch, shots, blamed ^ kept, settings.penalty)
    own.data = _times(own.data, factors[own.indices])
    noisy = batches.make(graph._replace(weights=_times(graph.weights, factors)), syndromes, ShotPriors.from_matrix(own))
    found = judge.blank(noisy)
    first_pass.solve(
        noisy, found, np.arange(len(shots)), settings.search, space.room(first_pass.allocate), space.judging
    )
    return found.columns ^ kept


def _times(weights: np.ndarray, factors: np.ndarray) -> np.ndarray:
    return np.clip(weights * factors >> 10, 1, LARGEST_WEIGHT).astype(np.int16)


def _penalised(batch: Batch, shots: np.ndarray, blamed: np.ndarray, penalty: float) -> sparse.csr_array:
    """For each of `shots` a row of its own weights, which include those of the columns that it blamed."""
    own = batch.priors.as_matrix(len(batch.usual_weights))[shots]
    places, columns = set_bits(blamed)
    if not len(places):
        return own
    given = own[places, columns]
    heavier = (np.where(given, given, batch.usual_weights[columns]) * penalty).astype(np.int32)
    return own.maximum(sparse.csr_array((heavier, (places, columns)), own.shape))


def outside_patch(
    graph: Graph, syndrome: np.ndarray, blamed: np.ndarray, turn: int, size: int, space: Workspace
) -> np.ndarray:
    """The patch starts from the unexplained rows, or else from a cluster, and takes the columns most tied to them."""
    scratch, inside = space.judging.scratch, syndrome != flipped_by(graph, blamed)
    if not inside.any():
        clusters.greatest_excess(
            graph.column_starts, graph.column_rows, graph.weights, graph.credit, blamed.astype(np.uint32), scratch
        )
        labels = scratch.labels[: len(blamed)]
        heads = np.unique(labels)
        head = heads[np.argsort(-scratch.totals[heads], kind="stable")[RANKS[turn % len(RANKS)] % len(heads)]]
        inside[entries_of(graph.column_starts, graph.column_rows, blamed[labels == head])[1]] = True
    owners, rows = entries_of(graph.column_starts, graph.column_rows, blamed)
    rings, ties, ring, edge = np.full(len(blamed), np.inf), np.zeros(len(blamed)), 0, np.flatnonzero(inside)
    while len(edge) and np.isfinite(rings).sum() < size:
        columns, shared = np.unique(entries_of(graph.row_starts, graph.row_columns, edge)[1], return_counts=True)
        strengths = np.maximum(2 * TYPICAL_WEIGHT - graph.weights[columns], 1) * shared**2
        members, tied = entries_of(graph.column_starts, graph.column_rows, columns)
        by_row = np.bincount(tied, strengths[members], len(inside))
        pulls = np.bincount(owners, by_row[rows], len(blamed)) / np.bincount(owners, None, len(blamed)).clip(1)
        is_new = np.isinf(rings) & (pulls > 0)
        rings[is_new], ties[is_new], ring = ring, pulls[is_new], ring + 1
        edge = np.flatnonzero((by_row > 0) & ~inside)
        inside[edge] = True
    return blamed[np.lexsort((-ties, rings))[size:]]
