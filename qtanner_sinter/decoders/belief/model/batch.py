"""A batch of shots to explain on one graph. Each shot may have priors of its own, such as those of erased qubits."""

from typing import NamedTuple

import numpy as np

from qtanner_sinter.basics.jit import inlined
from qtanner_sinter.decoders.belief.judge.confidence import Rules
from qtanner_sinter.decoders.belief.model.graph import TYPICAL_WEIGHT, Graph
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors


class Batch(NamedTuple):
    graph: Graph  # Its weights are those of the selected shot.
    syndromes: np.ndarray  # (shots, rows) bytes of 0 or 1.
    priors: ShotPriors
    usual_weights: np.ndarray  # Those of a shot with no priors of its own.
    selected: np.ndarray  # One number.
    rules: Rules
    offers: np.ndarray  # For each shot or for none, an explanation from elsewhere, as bits.


def make(
    graph: Graph, syndromes: np.ndarray, priors: ShotPriors, rules: Rules, offers: np.ndarray | None = None
) -> Batch:
    own = graph._replace(weights=graph.weights.copy()) if len(priors.columns) else graph
    return Batch(
        own,
        syndromes,
        priors,
        graph.weights,
        np.zeros(1, np.int64),
        rules,
        np.zeros((0, 0), np.int64) if offers is None else offers,
    )


@inlined
def select(batch: Batch, shot: int) -> int:
    """Give the graph a shot's weights. Returns how many columns they make suspect, whatever the syndrome."""
    weights, usual, priors, selected = batch.graph.weights, batch.usual_weights, batch.priors, batch.selected
    for entry in range(priors.starts[selected[0]], priors.starts[selected[0] + 1]):
        weights[priors.columns[entry]] = usual[priors.columns[entry]]
    selected[0], suspects = shot, 0
    for entry in range(priors.starts[shot], priors.starts[shot + 1]):
        weights[priors.columns[entry]] = priors.weights[entry]
        suspects += priors.weights[entry] < min(usual[priors.columns[entry]], TYPICAL_WEIGHT // 2)
    return suspects
