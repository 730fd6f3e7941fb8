"""The lanes' min-sum, against brute force."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qtanner_sinter.basics.jit import kernel
from qtanner_sinter.decoders.belief.simd import lanes, min_sum
from tests.helpers import (
    all_vectors,
    build_graph,
)


@kernel
def iterate(graph, messages):
    min_sum.sweep(graph, messages, 14, 4000, lanes.splat(messages.beliefs, -1), False)
    return min_sum.decide(graph, messages)


@given(st.integers(0, 2**32))
def test_on_a_tree_each_belief_is_the_exact_difference_of_least_weights(seed):
    """Each lane has a syndrome of its own. Messages are not damped, and may be off by one for each row."""
    random, matrix, sets = np.random.default_rng(seed), np.zeros((11, 5), np.uint8), all_vectors(11)
    for row in range(5):
        matrix[[random.integers(2 * row + 1), 2 * row + 1, 2 * row + 2], row] = 1
    graph = build_graph(sparse.csr_array(matrix), 10.0 ** random.uniform(-3, -1, 11), np.zeros(11, np.uint64))
    messages, syndromes = min_sum.allocate(5, 11, 15, 3, np.int16), random.integers(2, size=(16, 5))
    messages.beliefs[:], messages.syndrome[:] = graph.weights[:, None], -syndromes.T
    messages.unsatisfied[:] = (1 << np.arange(16)) @ syndromes
    for _ in range(6):
        unconverged = iterate(graph, messages)[1]
    for lane, syndrome in enumerate(syndromes):
        weights = np.where((sets @ matrix % 2 == syndrome).all(axis=1), sets @ graph.weights.astype(int), 10**6)
        exact = [weights[has == 1].min() - weights[has == 0].min() for has in sets.T]
        assert np.abs(messages.beliefs[:, lane] - exact).max() <= 5
        assert (unconverged >> lane & 1) == ((messages.beliefs[:, lane] < 0) @ matrix % 2 != syndrome).any()
