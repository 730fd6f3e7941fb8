"""How sure the decoder is of an answer. It is a ranking, and no probability."""

from typing import NamedTuple

from qtanner_sinter.basics.bits import highest_bit
from qtanner_sinter.basics.jit import inlined, kernel
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph

SUREST = 20.0


class Rules(NamedTuple):
    """How answers are judged. The points that each sign of doubt costs."""

    per_margin: float  # For each typical fault by which a rival is closer than `largest_margin` of them.
    largest_margin: float
    per_excess: float  # Likewise.
    per_doubling: float  # Of the iterations.
    unexplained: float
    doubt: int = 0  # A blamed column is doubtful if an explanation without it is heavier by less than this.


@kernel
def confidence_of(rules: Rules, margin: int, excess: int, iterations: int, converged: bool) -> float:
    """Only exactly rounded operations are used, since decisions hang on it and must not depend on the processor."""
    closeness = rules.largest_margin - min(margin / TYPICAL_WEIGHT, rules.largest_margin)
    power = highest_bit(iterations + 1)
    doublings = power + (iterations + 1) / (1 << power) - 1
    doubt = rules.per_margin * closeness + rules.per_excess * (excess / TYPICAL_WEIGHT) + rules.per_doubling * doublings
    return SUREST - doubt - rules.unexplained * (not converged)


@inlined
def suspicion_of(graph: Graph, excess: int) -> float:
    """1 for the usual excess of a shot's worst cluster, and about double for each spread above."""
    doublings, rest = divmod(excess - graph.usual_excess + 8 * graph.spread, graph.spread)
    return (1 << min(max(doublings, 0), 24)) * (graph.spread + rest) / (256 * graph.spread)
