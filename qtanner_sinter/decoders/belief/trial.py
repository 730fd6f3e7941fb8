"""Try at set-up whether easy walks can be trusted on a graph.

On a code of short distance, however large, a few faults in one place look much like a few others, and a walk takes
whichever it meets first. So *bursts* of adjacent faults are decoded, with walks and without.
"""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.model import batch, shot_priors
from qtanner_sinter.decoders.belief.model.graph import Graph, as_matrix
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.stages.local_search import Walks
from qtanner_sinter.decoders.belief.workspace import Workspace
from qtanner_sinter.decoders.presets import BURST_SIZES, MOST_BURSTS, TOLERATED_MISSES, Preset

FEWEST_BURSTS, MOST_BITS = 256, 1 << 27


def trusts_walks(graph: Graph, preset: Preset, space: Workspace) -> bool:
    """For a problem that commits everything. In others, answers often differ only in what a later round settles."""
    walks = next(stage for stage in preset.stages if isinstance(stage, Walks))
    search = next(stage for stage in preset.stages if isinstance(stage, Search))
    search = search._replace(turns=search.turns._replace(most_turns=0))

    def answers(stage: Walks | Search, bursts: sparse.csr_array) -> judge.Answers:
        syndromes = (bursts @ as_matrix(graph)).toarray() & 1
        shots = batch.make(graph, syndromes, shot_priors.none(len(syndromes)), preset.rules)
        stage.run(shots, found := judge.blank(shots), space)
        return found

    def misses(columns: np.ndarray) -> int:
        """Answers that are heavier than the burst, and commit something else."""
        found = _totals(graph, set_bits(columns), len(weights))
        return int(((found[0] > weights) & (found[1] != effects)).sum())

    bursts = _bursts(graph, min(max(MOST_BITS // len(graph.weights), FEWEST_BURSTS), MOST_BURSTS))
    walked = answers(walks._replace(most_suspicion=np.inf), bursts)
    bursts = bursts[np.flatnonzero(~walked.is_open)]  # The hard ones go the same way with walks or without.
    weights, effects = _totals(graph, bursts.nonzero(), bursts.shape[0])
    excess = misses(walked.columns[~walked.is_open]) - TOLERATED_MISSES
    return excess <= 0 or excess <= TOLERATED_MISSES * misses(answers(search, bursts).columns)


def _bursts(graph: Graph, count: int) -> sparse.csr_array:
    """Each fault shares a row with the one before. They are drawn by their odds, alike on every machine."""
    shares = np.rint(2**24 * np.exp(-graph.weights / graph.scale)).astype(np.int64) + 1
    totals = np.concatenate([[0], np.cumsum(shares[graph.row_columns])])
    draws = (
        (index_hashes(np.arange(2 * max(BURST_SIZES) * count), 8) >> np.uint64(1))
        .astype(np.int64)
        .reshape(-1, 2, count)
    )
    low, high, faults = np.zeros(count, np.int64), totals[-1], []
    for for_column, for_row in draws:
        columns = graph.row_columns[np.searchsorted(totals, low + for_column % (high - low), side="right") - 1]
        starts = graph.column_starts[columns]
        rows = graph.column_rows[starts + for_row % (graph.column_starts[columns + 1] - starts)]
        low, high = totals[graph.row_starts[rows]], totals[graph.row_starts[rows + 1]]
        faults.append(columns)
    steps, owners = np.nonzero(np.arange(len(faults))[:, None] < np.resize(BURST_SIZES, count))
    places = owners, np.array(faults)[steps, owners]
    bursts = sparse.csr_array((np.ones(len(owners), np.uint8), places), (count, len(graph.weights)))
    bursts.data &= 1
    return bursts


def _totals(graph: Graph, blamed: tuple[np.ndarray, ...], count: int) -> tuple[np.ndarray, np.ndarray]:
    (shots, columns), effects = blamed, np.zeros(count, np.int64)
    np.bitwise_xor.at(effects, shots, graph.effects[columns])
    return np.bincount(shots, graph.weights[columns], count), effects
