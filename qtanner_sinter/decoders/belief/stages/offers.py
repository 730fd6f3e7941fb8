"""Splice in the explanations that came with the batch."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.workspace import Workspace


class Offers(NamedTuple):
    def run(self, batch: Batch, answers: Answers, space: Workspace) -> None:
        if len(batch.offers):
            shots = judge.unproven(answers)
            judge.absorb_each(batch, answers, shots, batch.offers[shots], np.zeros_like(shots), space.judging)
