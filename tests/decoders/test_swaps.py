import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.model import batch
from qtanner_sinter.decoders.belief.model.shot_priors import ShotPriors
from qtanner_sinter.decoders.belief.stages import swaps
from tests.helpers import (
    as_errors,
    build_graph,
    plain_batch,
    random_graph,
    syndrome_of,
    workspace_for,
    xor_of,
)

DOUBT = 200


def swapped(shots, start):
    found, space, graph = answers.blank(shots), workspace_for(shots.graph), shots.graph
    found.columns[0] = sum(1 << int(column) for column in start)
    swaps.Swaps(7).run(shots, found, space)
    return [np.flatnonzero(as_errors(bits, len(graph.weights))).tolist() for bits in (found.columns, found.doubtful)]


@given(st.integers(0, 2**32))
def test_no_swap_is_left_that_would_gain_and_near_rivals_make_columns_doubtful(seed):
    random = np.random.default_rng(seed)
    (words, effects, graph), start = random_graph(random, 7, 24), random.choice(24, 5, replace=False)
    found, doubtful = swapped(plain_batch(graph, [syndrome_of(xor_of(words, start), 7)], DOUBT), start)
    assert xor_of(words, found) == xor_of(words, start) and graph.weights[found].sum() <= graph.weights[start].sum()
    rivals = [rival for size in (0, 1, 2) for rival in itertools.combinations(set(range(24)) - set(found), size)]
    for group in (group for size in (2, 3) for group in itertools.combinations(found, size)):
        for rival in (rival for rival in rivals if xor_of(words, rival) == xor_of(words, group)):
            loss = graph.weights[list(rival)].sum() - graph.weights[list(group)].sum()
            assert loss >= 0
            assert loss >= DOUBT or xor_of(effects, rival) == xor_of(effects, group) or set(group) <= set(doubtful)


def test_swaps_go_by_a_shots_own_weights():
    """Columns 2 and 3 flip the same rows as 0 and 1, and are lighter only once the shot's priors change column 2."""
    matrix = sparse.csr_array(np.array([[1, 1, 0, 0], [0, 0, 1, 1], [1, 0, 1, 0], [0, 1, 0, 1]], np.uint8))
    graph = build_graph(matrix, np.array([1e-2, 1e-2, 1e-3, 1e-2]), np.zeros(4, np.uint64))
    priors = ShotPriors(np.arange(2), np.uint32([2]), np.int16([1]))
    assert swapped(plain_batch(graph, np.ones((1, 4)), DOUBT), [0, 1])[0] == [0, 1]
    assert swapped(batch.make(graph, np.ones((1, 4), np.uint8), priors, presets.RULES._replace(doubt=DOUBT)), [0, 1])[
        0
    ] == [2, 3]
