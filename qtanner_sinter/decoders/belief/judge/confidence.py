"""How sure the decoder is of an answer. It is a ranking, and no probability.

The weights come from a logistic fit of failures, on several codes and strengths of noise.
"""

from qtanner_sinter.basics.bits import highest_bit
from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT

SUREST = 20.0
PER_MARGIN, LARGEST_MARGIN = 1.0, 2.0  # In typical faults.
PER_EXCESS = 0.8  # Likewise.
PER_DOUBLING = 0.7  # Of the iterations.
UNEXPLAINED = 10.0


@kernel
def confidence_of(margin: int, excess: int, iterations: int, converged: bool) -> float:
    """Only exactly rounded operations are used, since decisions hang on it and must not depend on the processor."""
    closeness = LARGEST_MARGIN - min(margin / TYPICAL_WEIGHT, LARGEST_MARGIN)
    power = highest_bit(iterations + 1)
    doublings = power + (iterations + 1) / (1 << power) - 1
    doubt = PER_MARGIN * closeness + PER_EXCESS * (excess / TYPICAL_WEIGHT) + PER_DOUBLING * doublings
    return SUREST - doubt - UNEXPLAINED * (not converged)
