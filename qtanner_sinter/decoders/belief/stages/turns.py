"""Give each doubtful place of an answer *turns* of the relay, until none has earned another.

A place's first turn is plain. Later ones put noise on the weights, which sends the search another way. In a short
answer every turn takes the whole, and in a long one a patch.
"""

from typing import Any, NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import clusters
from qtanner_sinter.decoders.belief.judge.answers import Work
from qtanner_sinter.decoders.belief.judge.confidence import confidence_of, suspicion_of
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import Size
from qtanner_sinter.decoders.belief.stages import patches, relay, suspects

TAKEN, IDLE, SPENT, IS_TROUBLED = range(4)  # For each row: turns, the last ones without progress, and so on.
UNKNOWN = -1000  # Below every score.


class Turns(NamedTuple):
    least_suspicion: float  # Of a cluster that gets a first turn, though the first pass converged.
    below: float  # The confidence below which a place gets more.
    patience: float  # A place that is d points below that may have this times d² turns in a row without progress.
    most_turns: int  # After the first.
    unsolved_turns: int  # A place that is still unexplained gets so many in any case, and then OSD on the whole.
    whole_columns: int  # An answer of no more is searched whole.
    patch_columns: int
    most_doublings: int  # Of those, one every other turn.
    pool_per_event: int  # Suspects that patches may draw on.
    columns_per_trouble: int  # An answer with fewer for each row that the first pass left is searched whole first.


class Space(NamedTuple):
    history: np.ndarray
    everything: np.ndarray  # The pool of the whole.
    patch: patches.Patch
    ensemble: relay.Ensemble


def allocate(size: Size) -> Space:
    history, everything = np.zeros((size.rows, 4), np.int32), np.arange(size.columns, dtype=np.uint32)
    return Space(history, everything, patches.allocate(size), relay.allocate(*size))


@inlined
def improve(
    batch: Batch,
    syndrome: np.ndarray,
    extra: int,
    credit: float,
    settings: Turns,
    relays: np.ndarray,
    space: Space,
    work: Work,
) -> int:
    """Improve `work.best`, given `space.history`. Returns the most iterations behind any place's first turn.

    `relays` has the settings of the first turn, and then a cycle of the others'.
    """
    graph, best, history, patch = batch.graph, work.best, space.history[: len(syndrome)], space.patch
    everything, scores = space.everything[: len(graph.weights)], space.ensemble.ranking.scores
    events, troubles, most_spent, cut = 0, 0, history[0, SPENT], UNKNOWN
    for row in range(len(syndrome)):
        events, troubles = events + syndrome[row], troubles + history[row, IS_TROUBLED]
    is_widespread = troubles * settings.columns_per_trouble > best.tally.blamed
    while True:
        centre = _worst_place(batch, history, credit, settings, work)
        if centre < 0:
            break
        turn, spent = history[centre, TAKEN], history[centre, SPENT]
        size = settings.patch_columns << min(max(turn - 1, 0) // 2, settings.most_doublings)
        is_whole = best.tally.blamed <= max(2 * size, settings.whole_columns) or (is_widespread and not turn)
        extent, seen, pool = patches.Extent(0, 0, 0, 0), syndrome, everything
        if not is_whole:
            if cut == UNKNOWN:
                cut = suspects.cut_for(scores, len(graph.weights), extra + events * settings.pool_per_event)
            extent = patches.cut_out(graph, syndrome, scores, cut, centre, size, patch, work)
            seen, pool = patch.syndrome[: len(syndrome)], patch.pool[: extent.pooled]
        own = relays[(turn - 1) % (len(relays) - 1) + 1 if turn else 0]
        share = extra * (best.tally.blamed + 1) // (best.tally.blamed + extent.kept + 1)
        iterations, has_gained = relay.improve(graph, seen, pool, share, own, turn, space.ensemble, work)
        has_failed = best.tally.unexplained > 0
        patches.put_back(extent, patch, work)
        if has_failed and not (turn or is_whole):
            is_widespread = True
            continue
        spent += iterations * (turn == 0)
        most_spent = max(most_spent, spent)
        # The outer rows of a patch had only part of their surroundings searched.
        for place in range(len(syndrome) if is_whole else extent.rows // 2 + 1):
            row = place if is_whole else patch.rows[place]
            if history[row, TAKEN] <= turn:
                idle = 0 if has_gained or not turn else history[row, IDLE] + 1
                history[row, TAKEN], history[row, IDLE], history[row, SPENT] = turn + 1, idle, spent
    if best.tally.unexplained and settings.unsolved_turns:
        suspects.rescore(graph, syndrome, everything, 0.0, space.ensemble.ranking)
        relay.offer_osd(graph, syndrome, everything, 0, len(everything), space.ensemble, work)
    return most_spent


@inlined
def _worst_place(batch: Batch, history: np.ndarray, credit: float, settings: Turns, work: Work) -> int:
    """A row of it, or −1. First turns come first."""
    graph, best, scratch, worst, most = batch.graph, work.best, work.scratch, -1, 0.0
    for row in range(len(history)):
        if history[row, IS_TROUBLED] | best.residual[row] and not history[row, TAKEN]:
            return row
        if best.residual[row]:
            if history[row, TAKEN] <= settings.unsolved_turns:
                return row
            confidence = confidence_of(batch.rules, UNRIVALLED, 0, history[row, SPENT], False)
            doubt = _doubt(history[row], confidence + credit, settings)
            worst, most = row if doubt > most else worst, max(doubt, most)
    blamed = best.columns[: best.tally.blamed]
    clusters.greatest_excess(graph.column_starts, graph.column_rows, graph.weights, graph.credit, blamed, scratch)
    for place in range(len(blamed)):
        first: Any = np.int64(graph.column_rows[graph.column_starts[blamed[place]]])
        excess = scratch.totals[scratch.labels[place]]
        if not history[first, TAKEN] and suspicion_of(graph, excess) >= settings.least_suspicion:
            return first
        confidence = confidence_of(batch.rules, best.margins[blamed[place]], excess, history[first, SPENT], True)
        doubt = _doubt(history[first], confidence + credit, settings)
        worst, most = first if doubt > most else worst, max(doubt, most)
    return worst


@kernel
def _doubt(past: np.ndarray, confidence: float, settings: Turns) -> float:
    """Or 0, if it has had its turns."""
    doubt = max(settings.below - confidence, 0.0)
    return doubt * (past[TAKEN] <= settings.most_turns and past[IDLE] < settings.patience * doubt * doubt)
