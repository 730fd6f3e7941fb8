"""Look for a rival to each doubtful answer. That sharpens its confidence, and changes nothing else."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.bits import set_bits
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.workspace import Workspace


class Probe(NamedTuple):
    search: Search
    largest_gap: float  # In typical faults. Each one by which the rival is closer costs a point.

    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        is_probed = (answers.confidence < self.search.turns.below) & answers.converged
        found = Answers(*(part.copy() for part in answers))
        found.is_open[:], found.is_proven[:], found.credits[:] = False, ~is_probed, 0
        self.search.run(batch, found, space)
        (shots, columns), changes = set_bits(found.columns ^ answers.columns), np.zeros(len(is_probed), np.int64)
        np.bitwise_xor.at(changes, shots, batch.graph.effects[columns])
        # If the search took a rival, then the answer that is returned is the heavier.
        gaps = np.where(changes, -found.margins, found.margins) / TYPICAL_WEIGHT
        answers.confidence[:] -= is_probed * np.maximum(self.largest_gap - gaps, 0)
