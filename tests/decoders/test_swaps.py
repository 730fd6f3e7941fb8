import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qtanner_sinter.decoders.belief.judge import clusters, explanation
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from qtanner_sinter.decoders.belief.model.graph import build_graph
from qtanner_sinter.decoders.belief.stages import swaps
from tests.helpers import random_graph

DOUBT = 200


@given(st.integers(0, 2**32))
def test_no_swap_is_left_that_would_gain_and_near_rivals_lower_the_margins(seed):
    random = np.random.default_rng(seed)
    words, effects, graph = random_graph(random, 7, 24)
    best, start = explanation.allocate(7, 24), random.choice(24, 5, replace=False)
    best.columns[:5], best.tally.blamed, best.margins[:] = start, 5, UNRIVALLED
    swaps.lighten(graph, swaps.build_index(graph, True), best, 7, DOUBT, clusters.allocate(7, 24))

    def total(values, columns):
        return int(np.bitwise_xor.reduce(values[list(columns)]))

    found = best.columns[: best.tally.blamed].tolist()
    assert total(words, found) == total(words, start) and graph.weights[found].sum() <= graph.weights[start].sum()
    rivals = [rival for size in (1, 2) for rival in itertools.combinations(range(24), size)]
    for group in (group for size in (2, 3) for group in itertools.combinations(found, size)):
        for rival in (rival for rival in rivals if total(words, rival) == total(words, group)):
            loss = graph.weights[list(rival)].sum() - graph.weights[list(group)].sum()
            assert loss >= 0
            if loss < DOUBT and total(effects, rival) != total(effects, group) and not set(rival) & set(group):
                assert (best.margins[list(group)] <= loss).all()


def test_swaps_go_by_a_shots_own_weights():
    """Columns 2 and 3 flip the same rows as 0 and 1, and are lighter only once a shot prior has changed column 2."""
    matrix = sparse.csr_array(np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], np.uint8))
    graph = build_graph(matrix, np.array([1e-2, 1e-2, 1e-3, 1e-2]), np.zeros(4, np.uint64))
    index, best = swaps.build_index(graph, True), explanation.allocate(4, 4)
    graph.weights[2] = 1
    best.columns[:2], best.tally.blamed = [0, 1], 2
    swaps.lighten(graph, index, best, 7, DOUBT, clusters.allocate(7, 24))
    assert sorted(best.columns[: best.tally.blamed]) == [2, 3]
