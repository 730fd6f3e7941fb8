"""Clusters and splicing, against brute force."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.decoders.belief.judge import answers, clusters, splice
from qtanner_sinter.decoders.belief.judge.explanation import UNRIVALLED
from tests.helpers import (
    all_vectors,
    as_errors,
    as_words,
    build_graph,
    plain_batch,
    workspace_for,
)

ROWS, COLUMNS = 24, 14


def sparse_graph(random):
    matrix = np.zeros((COLUMNS, ROWS), np.uint8)
    matrix[np.arange(COLUMNS)[:, None], random.integers(ROWS, size=(COLUMNS, 2))] = 1
    effects = random.integers(2, size=COLUMNS).astype(np.uint64)
    return matrix, build_graph(sparse.csr_array(matrix), 10.0 ** random.uniform(-5, -1, COLUMNS), effects)


@given(st.integers(0, 2**32))
def test_the_greatest_excess_follows_its_definition(seed):
    matrix, graph = sparse_graph(np.random.default_rng(seed))
    alone = matrix @ (matrix.sum(axis=0) == 1).astype(int)
    excess = np.bincount(csgraph.connected_components(matrix @ matrix.T)[1], np.maximum(graph.weights - 150 * alone, 0))
    by_column, every = (graph.column_starts, graph.column_rows, graph.weights), np.arange(COLUMNS, dtype=np.uint32)
    assert clusters.greatest_excess(*by_column, 150, every, clusters.allocate(ROWS, COLUMNS)) == excess.max()


@given(st.integers(0, 2**32))
def test_a_splice_is_the_best_choice_of_clusters_and_knows_its_nearest_rival(seed):
    random = np.random.default_rng(seed)
    (matrix, graph), (truth, first, second) = sparse_graph(random), random.random((3, COLUMNS)) < 0.4
    syndrome, differing = truth @ matrix % 2, np.flatnonzero(first != second)
    count, labels = csgraph.connected_components(matrix[differing] @ matrix[differing].T)
    choices = np.tile(first, (2**count, 1))
    choices[:, differing] ^= all_vectors(count)[:, labels] == 1

    def cost(errors):
        return errors @ graph.weights.astype(int) + splice.UNEXPLAINED_ROW * (errors @ matrix % 2 != syndrome).sum(
            axis=1
        )

    shots, gains = plain_batch(graph, [syndrome]), np.zeros(1, np.int64)
    found = answers.blank(shots)
    found.columns[:] = as_words(first[None])
    answers.absorb_each(shots, found, np.arange(1), as_words(second[None]), gains, workspace_for(graph).judging)
    spliced = as_errors(found.columns, COLUMNS)
    assert cost(spliced) == cost(choices).min() == cost(first[None]) - gains
    assert found.converged == (spliced @ matrix % 2 == syndrome).all()
    rivals = ((choices ^ spliced) @ graph.effects % 2 == 1) & (spliced & ~choices).any(axis=1)
    assert found.margins[0] >= (cost(choices) - cost(spliced))[rivals].min(initial=UNRIVALLED)


def test_a_rival_that_commits_something_else_sets_the_margin():
    matrix = sparse.csr_array(np.uint8([[1, 1], [1, 0], [0, 1]]))
    for effects, margin in ([0, 1, 0], 512), ([0, 1, 1], UNRIVALLED):
        graph = build_graph(matrix, np.full(3, 1e-3), np.uint64(effects))
        shots = plain_batch(graph, [[1, 1]])
        found = answers.blank(shots)
        found.columns[:] = 0b110
        answers.absorb_each(shots, found, np.arange(1), np.array([[1]]), np.zeros(1, int), workspace_for(graph).judging)
        assert (found.columns, found.margins) == (1, margin)
