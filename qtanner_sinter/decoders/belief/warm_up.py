"""Load at set-up the kernels that only rare shots reach, so that no one times their loading as decoding."""

import functools

import numpy as np
from scipy import sparse

from qtanner_sinter.decoders.belief.model import batch as batches
from qtanner_sinter.decoders.belief.model import shot_priors
from qtanner_sinter.decoders.belief.model.graph import build_graph
from qtanner_sinter.decoders.belief.stages import patches
from qtanner_sinter.decoders.belief.workspace import Memory, Workspace


@functools.cache
def load_rare_kernels() -> None:
    graph = build_graph(sparse.csr_array(np.ones((2, 1), np.uint8)), np.full(2, 0.1), np.arange(2, dtype=np.uint64))
    batch = batches.make(graph, np.ones((1, 1), np.uint8), shot_priors.none(1))
    patches.outside_patch(graph, batch.syndromes[0], np.arange(1), 0, 1, Workspace(graph, Memory()))
