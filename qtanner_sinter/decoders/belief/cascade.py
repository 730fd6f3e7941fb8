"""The stages in order, from the cheapest. Each gets the shots that those before it left open or doubtful."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.judge import answers as judge
from qtanner_sinter.decoders.belief.model import batch as batches
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.stages.local_search import Walks
from qtanner_sinter.decoders.belief.trial import trusts_walks
from qtanner_sinter.decoders.belief.workspace import Memory, Workspace
from qtanner_sinter.decoders.presets import Request


class Explanations(NamedTuple):
    columns: np.ndarray  # For each shot, the blamed ones as bits.
    converged: np.ndarray
    confidence: np.ndarray


class Verdict:
    """Whether walks are trusted, for all the problems of a decoder."""

    trusts_walks = True


class Cascade:
    """Explains syndromes on one graph."""

    def __init__(self, graph: Graph, request: Request, memory: Memory, verdict: Verdict, commits_all: bool) -> None:
        self.graph, self.space, self._verdict = graph, Workspace(graph, memory), verdict
        self.preset = presets.choose(request, presets.traits_of(graph))
        self.solve(np.zeros((0, len(graph.row_starts) - 1), np.uint8))  # Builds the tables, and loads the kernels.
        if commits_all and verdict.trusts_walks and Walks in map(type, self.preset.stages):
            verdict.trusts_walks = trusts_walks(graph, self.preset, self.space)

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
        rules = self.preset.rules._replace(doubt=0) if may_wait is None else self.preset.rules
        batch = batches.make(self.graph, syndromes, priors, rules, offers)
        answers = judge.blank(batch)
        for stage in self.preset.stages:
            if self._verdict.trusts_walks or not isinstance(stage, Walks):
                stage.run(batch, answers, self.space)
            if len(syndromes) and answers.is_proven.all():
                break
        if probes:
            self.preset.probe.run(batch, answers, self.space)
        columns = answers.columns
        if batch.rules.doubt and may_wait is not None:
            mask = np.packbits(may_wait, bitorder="little")
            columns.view(np.uint8)[:, : len(mask)] ^= answers.doubtful.view(np.uint8)[:, : len(mask)] & mask
        return Explanations(columns if assumed is None else columns ^ assumed, answers.converged, answers.confidence)
