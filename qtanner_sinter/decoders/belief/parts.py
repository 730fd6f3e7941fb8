"""Disjoint parts of a problem decode as they would alone: each has a graph, a scale and presets of its own."""

import copy
from typing import NamedTuple

import numpy as np
from scipy import sparse

from qtanner_sinter.basics.bits import add_renumbered, renumbered
from qtanner_sinter.basics.hashes import digest, places_among
from qtanner_sinter.decoders.belief.cascade import Cascade, Explanations, Verdict
from qtanner_sinter.decoders.belief.judge.confidence import SUREST
from qtanner_sinter.decoders.belief.model.graph import build_graph, scale_of, weights_of
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.workspace import Memory
from qtanner_sinter.decoders.presets import CREDIT_SHARE, Request
from qtanner_sinter.dem.faults import connected_parts, fingerprints

MOST_PARTS = 1000  # Any smaller ones share a graph.


class Part(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    cascade: Cascade


class Parts:
    """Explains the whole problem's syndromes, as one `Cascade` would."""

    def __init__(self, parts: list[Part], height: int, width: int) -> None:
        self.parts, self.scales, self._unflipped = parts, np.ones(width), np.ones(height, bool)
        for rows, columns, cascade in parts:
            self.scales[columns], self._unflipped[rows] = cascade.graph.scale, False

    def solve(
        self,
        syndromes: np.ndarray,
        priors: ShotPriors | None = None,
        *,
        may_wait: np.ndarray | None = None,
        probes: bool = False,
        offers: np.ndarray | None = None,
    ) -> Explanations:
        if len(self.parts) == 1:
            return self.parts[0].cascade.solve(syndromes, priors, may_wait=may_wait, probes=probes, offers=offers)
        shots, width = len(syndromes), len(self.scales)
        blamed, converged = (
            np.zeros((shots, (width + 63) // 64), np.int64),
            syndromes[:, self._unflipped].sum(axis=1) == 0,
        )
        confidence, own = np.full(shots, SUREST), priors and priors.as_matrix(width).tocsc()
        for rows, columns, cascade in self.parts:
            given = None if own is None else ShotPriors.from_matrix(own[:, columns].tocsr())
            offered = (
                None if offers is None else renumbered(offers, places_among(np.arange(width), columns), len(columns))
            )
            waiting = None if may_wait is None else may_wait[columns]
            seen = syndromes.take(rows, axis=1)
            found = cascade.solve(seen, given, may_wait=waiting, probes=probes, offers=offered)
            add_renumbered(found.columns, columns, blamed)
            converged, confidence = converged & found.converged, np.minimum(confidence, found.confidence)
        return Explanations(blamed, converged, confidence)


class PartsMaker:
    """Makes problems that share work space. What is worked out for a graph is shared by those that equal it."""

    def __init__(self, request: Request) -> None:
        self._request, self._memory, self._verdict = request, Memory(), Verdict()
        self._made: dict[bytes, Cascade] = {}

    def __call__(
        self, matrix: sparse.csr_array, probabilities: np.ndarray, effects: np.ndarray, commits_all: bool = True
    ) -> Parts:
        """From a (faults, detectors) matrix, as `build_graph` takes it."""
        width, height = matrix.shape
        pieces = split(matrix)
        if len(pieces) == 1:
            pieces = [(np.arange(height), np.arange(width), matrix)]
        parts = [
            Part(rows, columns, self._cascade(own, probabilities[columns], effects[columns], commits_all))
            for rows, columns, own in pieces
        ]
        return Parts(parts, height, width)

    def _cascade(
        self, matrix: sparse.csr_array, probabilities: np.ndarray, effects: np.ndarray, commits_all: bool
    ) -> Cascade:
        # The scale is left out: it is a sum of floats, and the weights hold all of it that matters.
        weights = weights_of(np.minimum(probabilities, 0.5), scale_of(probabilities))
        key = digest(np.array([*matrix.shape, commits_all]), fingerprints(matrix), weights)
        if key not in self._made:
            graph = build_graph(matrix, probabilities, effects, CREDIT_SHARE)
            self._made[key] = Cascade(graph, self._request, self._memory, self._verdict, commits_all)
        cascade = copy.copy(self._made[key])
        cascade.graph = cascade.graph._replace(effects=effects.view(np.int64))
        return cascade


def split(matrix: sparse.csr_array) -> list[tuple[np.ndarray, np.ndarray, sparse.csr_array]]:
    """Each part's rows, columns and matrix. Columns that stand alone leave nothing to decide, and make one part."""
    labels = connected_parts(matrix)[0]
    sizes = np.bincount(labels)
    is_pooled = sizes <= 1
    is_pooled[np.argsort(-sizes, kind="stable")[MOST_PARTS:]] = True
    labels = np.where(is_pooled[labels], -1, labels)
    order, pieces = np.argsort(labels, kind="stable"), []
    for columns in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1):
        own = matrix[columns]
        is_met = np.bincount(own.indices, minlength=matrix.shape[1]) > 0
        lists = own.data, (np.cumsum(is_met) - 1)[own.indices], own.indptr
        pieces.append((np.flatnonzero(is_met), columns, sparse.csr_array(lists, (len(columns), is_met.sum()))))
    return pieces
