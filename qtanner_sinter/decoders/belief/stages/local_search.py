"""The first stage: walk, and keep what came easily.

A walk that goes wrong has nearly always wandered first. So its *effort*, the number of flips in one cluster of the
columns that it trod on, tells whether to trust it there. The events of the other clusters are walked again.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief import presets as rules
from qtanner_sinter.decoders.belief.judge import clusters, splice
from qtanner_sinter.decoders.belief.judge.answers import Answers, leave_offer, write
from qtanner_sinter.decoders.belief.judge.clusters import Scratch
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED, Explanation
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.presets import Policy
from qtanner_sinter.decoders.belief.stages import look_up, swaps, walk
from qtanner_sinter.decoders.belief.stages.walk import Tables, Walker

UNFINISHED = 1 << 30  # The effort of a cluster that has an unexplained row.
SAMPLED_ROWS = 32


class Terms(NamedTuple):
    """On which a walk on one graph stands."""

    tables: Tables
    most_effort: int
    pairs: look_up.Limits


class Work(NamedTuple):
    walker: Walker
    best: Explanation
    scratch: Scratch
    events: np.ndarray


def terms_for(graph: Graph, policy: Policy) -> Terms | None:
    """None if the graph is not to be walked on."""
    if not policy.walks or (reach := reach_of(graph)) < policy.least_reach:
        return None
    bold = rules.boldness(policy, reach)
    shares = math.sqrt(bold) * policy.first_penalty, bold * policy.new_penalty, bold * policy.penalty_step
    limits = look_up.Limits(policy.pair_events, int(policy.pair_weight * TYPICAL_WEIGHT))
    return Terms(walk.build_tables(graph, shares), rules.most_effort(policy, reach), limits)


def reach_of(graph: Graph) -> int:
    """How many rows are typically within two columns of a row. It stands in for the distance, which is dear to find."""
    if not len(graph.row_order):
        return 0
    ones, shape = np.ones(len(graph.row_columns), np.bool_), (len(graph.row_starts) - 1, len(graph.weights))
    rows = sparse.csr_array((ones, graph.row_columns, graph.row_starts), shape)
    columns, sample = rows.T.tocsr(), rows[graph.row_order[:: len(graph.row_order) // SAMPLED_ROWS + 1]]
    return int(np.median(np.diff((sample @ columns @ rows @ columns).indptr)))


def allocate(rows: int, columns: int, best: Explanation, scratch: Scratch) -> Work:
    return Work(walk.allocate(rows, columns), best, scratch, np.zeros(rows, np.uint8))


@kernel
def solve(
    graph: Graph,
    index: swaps.Index,
    terms: Terms,
    syndromes: np.ndarray,
    given: ShotPriors,
    work: Work,
    policy: Policy,
    doubt: int,
    answers: Answers,
    is_answered: np.ndarray,
) -> None:
    """Answer the easy shots. For each of the others, leave the walk's explanation as an offer."""
    best = work.best
    for shot in range(len(syndromes)):
        if is_answered[shot]:
            continue
        # The index is sorted by weight, which a shot's priors would change.
        may_be_pair = terms.pairs.events and given.starts[shot] == given.starts[shot + 1]
        if may_be_pair and look_up.explain(graph, index, best, syndromes[shot], terms.pairs, doubt):
            write(best, splice.heaviest_cluster(graph, best, work.scratch), doubt, 1, answers, shot)
            is_answered[shot] = True
            continue
        shot_priors.exchange(given, shot, graph.weights)
        effort = explain(graph, terms, work, syndromes[shot], policy)
        if effort <= terms.most_effort:
            swaps.lighten(graph, index, best, policy.swap_pool, doubt, work.scratch)
            is_answered[shot] = True
            write(best, splice.heaviest_cluster(graph, best, work.scratch), doubt, 1 + effort // 2, answers, shot)
        else:
            leave_offer(best, answers, shot)
        shot_priors.exchange(given, shot, graph.weights)


@inlined
def explain(graph: Graph, terms: Terms, work: Work, syndrome: np.ndarray, policy: Policy) -> int:
    """Put an explanation in `work.best`, whose residual is not kept. Returns the greatest effort behind it."""
    starts, rows, walker, best = graph.column_starts, graph.column_rows, work.walker, work.best
    events, flips = work.events[: len(syndrome)], walker.flips
    for row in range(len(syndrome)):
        events[row] = syndrome[row]
    size, greatest, marks = 0, 0, work.scratch.column_marks
    for seed in range(policy.walks):
        count, unexplained = walk.walk(graph, terms.tables, walker, events, seed, policy.turns, policy.turns_per_event)
        trodden = walker.trodden[:count]
        effort = clusters.heaviest(starts, rows, flips, trodden, work.scratch)
        effort, best.tally.unexplained = UNFINISHED if unexplained else effort, unexplained
        if effort <= terms.most_effort or seed == policy.walks - 1:
            for column in trodden:
                size, flips[column] = _toggle(best, marks, size, column, flips[column] & 1), 0
            greatest = max(greatest, effort)
            break
        _mark_unfinished(graph, walker, trodden, work.scratch)
        for place in range(count):
            column, effort = trodden[place], work.scratch.totals[work.scratch.labels[place]]
            if flips[column] & 1 and effort <= terms.most_effort:
                size, greatest = _toggle(best, marks, size, column, 1), max(greatest, effort)
                for entry in range(starts[column], starts[column + 1]):
                    events[rows[entry]] ^= 1
            flips[column] = 0
    _close(best, marks, size)
    return greatest


@inlined
def _mark_unfinished(graph: Graph, walker: Walker, trodden: np.ndarray, scratch: Scratch) -> None:
    for place in range(len(trodden)):
        for entry in range(graph.column_starts[trodden[place]], graph.column_starts[trodden[place] + 1]):
            if walker.residual[graph.column_rows[entry]] & walk.UNEXPLAINED:
                scratch.totals[scratch.labels[place]] = UNFINISHED


@inlined
def _toggle(best: Explanation, marks: np.ndarray, size: int, column: int, bit: int) -> int:
    """Two walks may blame one column, which is then not blamed. A listed column's mark is 3 if it is blamed, or 2."""
    mark = marks[column]
    best.columns[np.uint64(size)], marks[column] = column, mark ^ bit | 2
    return size + (mark == 0)


@inlined
def _close(best: Explanation, marks: np.ndarray, size: int) -> None:
    kept = np.uint64(0)
    for column in best.columns[:size]:
        best.columns[kept], best.margins[column] = column, UNRIVALLED
        kept += np.uint64(marks[column] & 1)
        marks[column] = 0
    best.tally.blamed = kept
