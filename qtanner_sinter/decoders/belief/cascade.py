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
from qtanner_sinter.decoders.belief.model.index import build_index
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.model.views import find_views
from qtanner_sinter.decoders.belief.stages import (
    first_pass,
    inference,
    local_search,
    look_up,
    patches,
    probe,
    restarts,
    swaps,
    walk,
)
from qtanner_sinter.decoders.belief.workspace import SharedSpace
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

    def __init__(self, graph: Graph, request: Request, space: SharedSpace, verdict: Verdict) -> None:
        space.reserve(graph)
        self.graph, self.space, self._verdict, self._index = graph, space, verdict, build_index(graph)
        self.preset = presets.choose(request, presets.traits_of(graph))
        if self.preset.local_search:
            self.tables = walk.build_tables(graph, self.preset.local_search.penalties)
        if self.preset.inference:
            self.views = find_views(graph)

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
        batch = batches.make(self.graph, syndromes, priors, 0 if may_wait is None else self.preset.doubt)
        answers = self.run_stages(batch, self.preset, offers)
        if probes:
            probe.sharpen(batch, answers, presets.brief(self.preset).search, self.space.get())
        columns = answers.columns
        if batch.doubt and may_wait is not None:
            mask = np.packbits(may_wait, bitorder="little")
            columns.view(np.uint8)[:, : len(mask)] ^= answers.doubtful.view(np.uint8)[:, : len(mask)] & mask
        return Explanations(columns if assumed is None else columns ^ assumed, answers.converged, answers.confidence)

    def run_stages(self, batch: Batch, preset: Preset, offers: np.ndarray | None = None) -> Answers:
        """A shot is open while a stage may still improve on it. An empty batch runs them all, to load the kernels."""
        space, answers, is_open = self.space.get(), judge.blank(batch), np.empty(len(batch.syndromes), np.bool_)
        look_up.solve(batch, answers, self._index, is_open, space.table, space.judging)
        searched = is_open.nonzero()[0]
        if len(is_open) and not len(searched):
            return answers
        if walks := self._verdict.trusts_walks and preset.local_search:
            local_search.solve(batch, answers, is_open, self.tables, walks, space.walker, space.judging)
        if is_open.any() or not len(is_open):
            first_pass.solve(batch, answers, is_open.nonzero()[0], preset.search, space.lanes, space.judging)
        if offers is not None:
            judge.absorb_each(batch, answers, searched, offers[searched], np.zeros_like(searched), space.judging)
        credits = np.zeros(len(is_open))
        if walks and preset.restarts:
            credits = restarts.improve(batch, answers, searched, self.tables, preset.restarts, space)
        if walks and preset.inference:
            inference.improve(batch, answers, searched, self.views, preset.inference, space)
            credits += preset.inference.credit
        if preset.patches and (not len(is_open) or answers.confidence.min() < preset.patches.below):
            patches.improve(batch, answers, searched, credits, preset.patches, space)
        if preset.swap_pool:
            swaps.improve(batch, answers, searched, self._index, preset.swap_pool, space.table, space.judging)
        return answers
