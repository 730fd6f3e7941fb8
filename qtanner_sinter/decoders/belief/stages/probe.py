"""Look for a rival to each doubtful answer. That sharpens its confidence, and changes nothing else."""

import numpy as np

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT
from qtanner_sinter.decoders.belief.stages import patches
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.workspace import Workspace

PROBED_BELOW = 17.5
PENALTY = 1.2
LARGEST_GAP = 5.0  # In typical faults. Each one by which the rival is closer costs a point.


def sharpen(batch: Batch, answers: Answers, search: Search, space: Workspace) -> None:
    shots = np.flatnonzero((answers.confidence < PROBED_BELOW) & answers.converged)
    rivals = patches.attempt(batch, answers, shots, 0, patches.Turn(PENALTY, search), space)
    gains = np.zeros(len(shots), np.int64)
    spliced = Answers(*(part.copy() for part in answers))
    spliced.margins[:] = UNRIVALLED
    judge.absorb_each(batch, spliced, shots, rivals, gains, space.judging)
    (places, columns), changes = set_bits(spliced.columns[shots] ^ answers.columns[shots]), np.zeros_like(gains)
    np.bitwise_xor.at(changes, places, batch.graph.effects[columns])
    # If the splice took a rival, then the answer that is returned is the heavier.
    gaps = np.where(changes, -gains, spliced.margins[shots])
    answers.confidence[shots] -= np.maximum(LARGEST_GAP - gaps / TYPICAL_WEIGHT, 0)
