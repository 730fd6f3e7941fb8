import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qtanner_sinter.decoders.belief import splice, swaps
from qtanner_sinter.decoders.belief.graph import build_graph

DOUBT = 200


@given(st.integers(0, 2**32))
def test_no_swap_is_left_that_would_gain_and_near_rivals_lower_the_margins(seed):
    random = np.random.default_rng(seed)
    words = random.choice(np.arange(1, 128), 24, replace=False)
    matrix = sparse.csr_array((words[:, None] >> np.arange(7) & 1).astype(np.uint8))
    effects = random.integers(2, size=24).astype(np.uint64)
    graph = build_graph(matrix, 10.0 ** random.uniform(-5, -1, 24), effects)
    best, start = splice.allocate(7, 24), random.choice(24, 5, replace=False)
    best.columns[:5], best.sizes[0], best.margins[:] = start, 5, splice.UNRIVALLED
    swaps.lighten(graph, swaps.build_index(graph, True), best, 7, DOUBT)

    def total(values, columns):
        return int(np.bitwise_xor.reduce(values[list(columns)]))

    found = best.columns[: best.sizes[0]].tolist()
    assert total(words, found) == total(words, start) and graph.weights[found].sum() <= graph.weights[start].sum()
    rivals = [rival for size in (1, 2) for rival in itertools.combinations(range(24), size)]
    for group in (group for size in (2, 3) for group in itertools.combinations(found, size)):
        for rival in (rival for rival in rivals if total(words, rival) == total(words, group)):
            loss = graph.weights[list(rival)].sum() - graph.weights[list(group)].sum()
            assert loss >= 0
            if loss < DOUBT and total(effects, rival) != total(effects, group) and not set(rival) & set(group):
                assert (best.margins[list(group)] <= loss).all()
