"""Try at set-up whether easy walks can be trusted on a graph.

On a code of short distance, however large, a few faults in one place look much like a few others, and a walk takes
whichever it meets first. So *bursts* of adjacent faults are decoded, with walks and without.
"""

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.cascade import Cascade
from qtanner_sinter.decoders.belief.model import batch, shot_priors
from qtanner_sinter.decoders.belief.model.graph import Graph, as_matrix
from qtanner_sinter.decoders.belief.stages.local_search import Walks
from qtanner_sinter.decoders.presets import Preset

SIZES = np.array([3, 4, 5])
FEWEST_BURSTS, MOST_BURSTS, MOST_BITS = 256, 2048, 1 << 27
TOLERATED = 2  # Walks may miss this many bursts, and this many more for each that is missed without them.


def trusts_walks(cascade: Cascade) -> bool:
    """For a problem that commits everything. In others, answers often differ only in what a later round settles."""
    graph, preset = cascade.graph, presets.brief(cascade.preset)
    bursts = _bursts(graph, min(max(MOST_BITS // len(graph.weights), FEWEST_BURSTS), MOST_BURSTS))
    is_hard = cascade.run_stages(_batch_of(graph, bursts), Preset((preset.stage(Walks),))).is_open
    bursts = bursts[np.flatnonzero(~is_hard)]  # The hard ones go the same way with walks or without.
    shots, (weights, effects) = _batch_of(graph, bursts), _totals(graph, bursts.nonzero(), bursts.shape[0])

    def misses(preset: Preset) -> int:
        """Answers that are heavier than the burst, and commit something else."""
        found = _totals(graph, set_bits(cascade.run_stages(shots, preset).columns), len(weights))
        return int(((found[0] > weights) & (found[1] != effects)).sum())

    excess = misses(preset) - TOLERATED
    return excess <= 0 or excess <= TOLERATED * misses(presets.unwalked(preset))


def _batch_of(graph: Graph, bursts: sparse.csr_array) -> batch.Batch:
    return batch.make(graph, (bursts @ as_matrix(graph)).toarray() & 1, shot_priors.none(bursts.shape[0]))


def _bursts(graph: Graph, count: int) -> sparse.csr_array:
    """Each fault shares a row with the one before. They are drawn by their odds, alike on every machine."""
    shares = np.rint(2**24 * np.exp(-graph.weights / graph.scale)).astype(np.int64) + 1
    totals = np.concatenate([[0], np.cumsum(shares[graph.row_columns])])
    draws = (index_hashes(np.arange(2 * SIZES.max() * count), 8) >> np.uint64(1)).astype(np.int64).reshape(-1, 2, count)
    low, high, faults = np.zeros(count, np.int64), totals[-1], []
    for for_column, for_row in draws:
        columns = graph.row_columns[np.searchsorted(totals, low + for_column % (high - low), side="right") - 1]
        starts = graph.column_starts[columns]
        rows = graph.column_rows[starts + for_row % (graph.column_starts[columns + 1] - starts)]
        low, high = totals[graph.row_starts[rows]], totals[graph.row_starts[rows + 1]]
        faults.append(columns)
    steps, owners = np.nonzero(np.arange(len(faults))[:, None] < np.resize(SIZES, count))
    places = owners, np.array(faults)[steps, owners]
    bursts = sparse.csr_array((np.ones(len(owners), np.uint8), places), (count, len(graph.weights)))
    bursts.data &= 1
    return bursts


def _totals(graph: Graph, blamed: tuple[np.ndarray, ...], count: int) -> tuple[np.ndarray, np.ndarray]:
    (shots, columns), effects = blamed, np.zeros(count, np.int64)
    np.bitwise_xor.at(effects, shots, graph.effects[columns])
    return np.bincount(shots, graph.weights[columns], count), effects
