"""Belief propagation in which each view is one node, with exact messages (arXiv:2603.05486), and then OSD.

The short cycles inside a view mislead the other searches most on a large code near its threshold. The beliefs here
seldom settle either, but their mean is a far better order for OSD. Only exactly rounded operations are used, so that no
prediction depends on the processor.
"""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import highest_bit
from qtanner_sinter.basics.hashes import index_hashes
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge import explanation
from qtanner_sinter.decoders.belief.judge.answers import Answers, Work
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.views import Views, find_views
from qtanner_sinter.decoders.belief.stages import first_pass, relay, turns
from qtanner_sinter.decoders.belief.workspace import Workspace

# Beyond these, rounding would swamp a message.
LEAST_ODDS, MOST_ODDS, LEAST_BIAS, LEAST_CHANCE = 1e-11, 1e6, 1e-3, 1e-11


class Inference(NamedTuple):
    below: float  # The confidence below which a shot gets a turn.
    turns: int
    sweeps: int
    view_rows: int  # The most. The work on a view doubles with each.
    osd_columns_per_row: int
    credit: float  # The confidence that every shot gains, when it is decided who gets patches.

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        """Each turn takes the views in other orders."""
        views, shots = space.table(find_views, self.view_rows), judge.unproven(answers)
        count, room = len(views.row_starts) - 1, space.room(first_pass.allocate).turns
        width = self.osd_columns_per_row * batch.syndromes.shape[1]
        for turn in range(self.turns):
            shots = shots[answers.confidence[shots] < self.below]
            if not len(shots) and (turn or len(answers.confidence)):
                break
            draws = index_hashes(np.arange(self.sweeps * count) + turn * self.sweeps * count, 9).reshape(
                self.sweeps, count
            )
            orders, beliefs = np.argsort(draws, kind="stable"), allocate(views, len(batch.usual_weights))
            _take_turn(batch, answers, shots, views, orders, width, beliefs, room, space.judging)
        answers.credits[:] += self.credit


class Beliefs(NamedTuple):
    """Work space."""

    odds: np.ndarray  # Of each column.
    totals: np.ndarray  # Its chance, added up over the sweeps.
    messages: np.ndarray  # From each view to each of its columns, as a factor on the odds.
    biases: np.ndarray  # Of those columns: 1 − 2 × the chance without that message.
    even: np.ndarray  # By pattern.
    odd: np.ndarray


def allocate(views: Views, columns: int) -> Beliefs:
    return Beliefs._make(
        np.zeros(size)
        for size in (columns, len(views.columns), 1 << int(np.diff(views.row_starts).max()))
        for _ in range(2)
    )


@kernel
def _take_turn(
    batch: Batch,
    answers: Answers,
    shots: np.ndarray,
    views: Views,
    orders: np.ndarray,
    width: int,
    beliefs: Beliefs,
    room: turns.Space,
    work: Work,
) -> None:
    ensemble, ranking, pool = room.ensemble, room.ensemble.ranking, room.everything[: len(batch.usual_weights)]
    for shot in shots:
        graph, syndrome = batch.graph, batch.syndromes[shot]
        judge.load(batch, answers, shot, work.best)
        explanation.find_residual(graph, work.best, syndrome)
        propagate(views, graph.weights, syndrome, orders, beliefs)
        for column in range(len(graph.weights)):
            chance = beliefs.totals[column] / len(orders)
            fixed = int(chance * 2**28) + 4
            power = highest_bit(fixed) - 2
            ranking.votes[column], ranking.scores[column] = int(120 * chance), -4 * power - (fixed >> power)
            ranking.pooled[column] = ranking.scores[column]
        relay.offer_osd(graph, syndrome, pool, 0, width, ensemble, work)
        judge.store(batch, answers, shot, work)


@kernel
def propagate(views: Views, weights: np.ndarray, syndrome: np.ndarray, orders: np.ndarray, beliefs: Beliefs) -> None:
    """A sweep for each of `orders`, from the priors."""
    for column in range(len(weights)):
        beliefs.odds[column], beliefs.totals[column] = views.odds[weights[column]], 0
    for entry in range(len(views.columns)):
        beliefs.messages[entry] = 1
    for sweep in range(len(orders)):
        for view in orders[sweep]:
            _update(views, view, syndrome, beliefs)
        for column in range(len(weights)):
            beliefs.totals[column] += 1 - 1 / (1 + beliefs.odds[column])


@inlined
def _update(views: Views, view: int, syndrome: np.ndarray, beliefs: Beliefs) -> None:
    """Find the chance of each of the view's syndromes once, and take each column's own part out of it again."""
    rows, seen = views.rows[views.row_starts[view] : views.row_starts[view + 1]], np.int64(0)
    for place in range(len(rows)):
        seen |= np.int64(syndrome[rows[place]]) << place
    even, chances = beliefs.even[: 1 << len(rows)], beliefs.odd[: 1 << len(rows)]
    for pattern in range(len(even)):
        even[pattern] = chances[pattern] = 1
    first, stop = np.uint64(views.column_starts[view]), np.uint64(views.column_starts[view + 1])
    for entry in range(first, stop):
        odds = beliefs.odds[views.columns[entry]] = beliefs.odds[views.columns[entry]] / beliefs.messages[entry]
        bias = 2 / (1 + min(max(odds, LEAST_ODDS), MOST_ODDS)) - 1
        beliefs.biases[entry] = bias = bias if abs(bias) > LEAST_BIAS else LEAST_BIAS
        even[views.patterns[entry]] *= bias
    _find_chances(even, chances)
    for entry in range(first, stop):
        same, other = chances[seen], chances[np.uint64(seen ^ views.patterns[entry])]
        both, lead = same + other, (same - other) / beliefs.biases[entry]
        beliefs.messages[entry] = max(both - lead, LEAST_CHANCE) / max(both + lead, LEAST_CHANCE)
        beliefs.odds[views.columns[entry]] *= beliefs.messages[entry]


@kernel
def _find_chances(even: np.ndarray, odd: np.ndarray) -> None:
    """From each pattern's bias in `even`, and ones in `odd`, which gets each syndrome's chance times their number.

    The bias of a sum of rows is the product over the patterns that flip an odd number of them. The Walsh transform of
    those biases is the distribution. Both take a pass for each row.
    """
    size = np.uint64(len(even))
    for row in range(highest_bit(len(even))):
        half = np.uint64(1 << row)
        for start in range(np.uint64(0), size, half + half):
            for low in range(start, start + half):
                even_low, even_high, odd_low, odd_high = even[low], even[low + half], odd[low], odd[low + half]
                even[low], odd[low] = even_low * even_high, odd_low * odd_high
                even[low + half], odd[low + half] = even_low * odd_high, odd_low * even_high
    for row in range(highest_bit(len(even))):
        half = np.uint64(1 << row)
        for start in range(np.uint64(0), size, half + half):
            for low in range(start, start + half):
                odd[low], odd[low + half] = odd[low] + odd[low + half], odd[low] - odd[low + half]
