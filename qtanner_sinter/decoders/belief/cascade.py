"""The stages in order, from the cheapest. Each gets the shots that those before it left open or doubtful."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.judge.answers import Answers
from qtanner_sinter.decoders.belief.model import batch as batches
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.batch import Batch
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.stages import probe
from qtanner_sinter.decoders.belief.stages.first_pass import Search
from qtanner_sinter.decoders.belief.workspace import Memory, Workspace
from qtanner_sinter.decoders.presets import Preset, Request


class Explanations(NamedTuple):
    columns: np.ndarray  # For each shot, the blamed ones as bits.
    converged: np.ndarray
    confidence: np.ndarray


class Verdict:
    """Whether walks are trusted, for all the problems of a decoder. See `trial.py`."""

    trusts_walks = True


class Cascade:
    """Explains syndromes on one graph."""

    def __init__(self, graph: Graph, request: Request, memory: Memory, verdict: Verdict) -> None:
        self.graph, self.space, self._verdict = graph, Workspace(graph, memory), verdict
        self.preset = presets.choose(request, presets.traits_of(graph))
        self.solve(np.zeros((0, len(graph.row_starts) - 1), np.uint8))  # Builds the tables, and loads the kernels.

    def solve(
        self,
        syndromes: np.ndarray,
        priors: ShotPriors | None = None,
        *,
        may_wait: np.ndarray | None = None,
        probes: bool = False,
        offers: np.ndarray | None = None,
    ) -> Explanations:
        """From (shots, rows) bytes of 0 or 1.

        A column of the mask `may_wait` is left out if an explanation without it is nearly as light. With `probes`,
        doubtful shots are searched for rivals, which sharpens their confidence and changes nothing else. `offers` are
        explanations from elsewhere, as bits, to splice in.
        """
        assumed = None
        if priors is None:
            priors = shot_priors.none(len(syndromes))
        else:
            syndromes, priors, assumed = shot_priors.assume_likely(self.graph, priors, syndromes)
            offers = None if offers is None else offers ^ assumed
        batch = batches.make(self.graph, syndromes, priors, 0 if may_wait is None else self.preset.doubt, offers)
        answers = self.run_stages(batch, self.preset if self._verdict.trusts_walks else presets.unwalked(self.preset))
        if probes:
            probe.sharpen(batch, answers, presets.brief(self.preset).stage(Search), self.space)
        columns = answers.columns
        if batch.doubt and may_wait is not None:
            mask = np.packbits(may_wait, bitorder="little")
            columns.view(np.uint8)[:, : len(mask)] ^= answers.doubtful.view(np.uint8)[:, : len(mask)] & mask
        return Explanations(columns if assumed is None else columns ^ assumed, answers.converged, answers.confidence)

    def run_stages(self, batch: Batch, preset: Preset) -> Answers:
        answers = judge.blank(batch)
        for stage in preset.stages:
            stage.run(batch, answers, self.space)
            if len(answers.is_proven) and answers.is_proven.all():
                break
        return answers
