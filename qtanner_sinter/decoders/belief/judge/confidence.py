"""How sure the solver is of each answer. It is a ranking, and no probability.

The weights come from a logistic fit of failures, on several codes and strengths of noise.
"""

import numpy as np

from qtanner_sinter.basics.bits import highest_bit
from qtanner_sinter.basics.jit import jit
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT

SUREST = 20.0
PER_MARGIN, LARGEST_MARGIN = 1.0, 2.0  # In typical faults.
PER_FAULT = 0.2  # Of the heaviest cluster.
PER_DOUBLING = 0.7  # Of the iterations.
UNEXPLAINED = 10.0

# A doubtful shot is solved again with its blamed columns made heavier, to draw out a rival.
PROBED_BELOW = 16.0
PROBE_PENALTY = 1.15
LARGEST_GAP = 5.0  # In typical faults. Each one by which the rival is closer costs a point.


@jit
def confidence_of(answers: Answers) -> np.ndarray:
    """Only exactly rounded operations are used, since decisions hang on it and must not depend on the processor."""
    confidence = np.empty(len(answers.margins))
    for shot in range(len(confidence)):
        closeness = LARGEST_MARGIN - min(answers.margins[shot] / TYPICAL_WEIGHT, LARGEST_MARGIN)
        power = highest_bit(answers.iterations[shot] + 1)
        doublings = power + (answers.iterations[shot] + 1) / (1 << power) - 1
        doubt = (
            PER_MARGIN * closeness + PER_FAULT * (answers.clusters[shot] / TYPICAL_WEIGHT) + PER_DOUBLING * doublings
        )
        confidence[shot] = SUREST - doubt - UNEXPLAINED * (not answers.converged[shot])
    return confidence


def doubt_from_gaps(gaps: np.ndarray) -> np.ndarray:
    """From how much heavier a rival is that a probe or a reworking found."""
    return np.maximum(LARGEST_GAP - gaps / TYPICAL_WEIGHT, 0)
