"""How sure the solver is of each answer. It is a ranking, and no probability.

The weights come from a logistic fit of failures, on several codes and strengths of noise.
"""

import numpy as np

from qtanner_sinter.decoders.belief.answers import Answers
from qtanner_sinter.decoders.belief.graph import TYPICAL_WEIGHT

SUREST = 20.0
PER_MARGIN, LARGEST_MARGIN = 1.0, 2.0  # In typical faults.
PER_FAULT = 0.2  # Of the heaviest tangle.
PER_DOUBLING = 0.7  # Of the iterations.
UNEXPLAINED = 10.0

# A doubtful shot is solved again with its blamed columns made heavier, to draw out a rival.
PROBED_BELOW = 16.0
PROBE_PENALTY = 1.15
LARGEST_GAP = 5.0  # In typical faults. Each one by which the rival is closer costs a point.


def confidence_of(answers: Answers) -> np.ndarray:
    """Only exactly rounded operations are used, since decisions hang on it and must not depend on the processor."""
    closeness = LARGEST_MARGIN - np.minimum(answers.margins / TYPICAL_WEIGHT, LARGEST_MARGIN)
    fractions, powers = np.frexp(answers.iterations + 1.0)
    doublings = powers + 2 * fractions - 2
    doubt = PER_MARGIN * closeness + PER_FAULT * (answers.tangles / TYPICAL_WEIGHT) + PER_DOUBLING * doublings
    return SUREST - doubt - UNEXPLAINED * ~answers.converged


def doubt_from_gaps(gaps: np.ndarray) -> np.ndarray:
    """From how much heavier a rival is that a probe or a reworking found."""
    return np.maximum(LARGEST_GAP - gaps / TYPICAL_WEIGHT, 0)
