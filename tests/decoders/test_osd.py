"""Subgraphs, and ordered-statistics decoding on them."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from qtanner_sinter.decoders.belief.model import subgraph
from qtanner_sinter.decoders.belief.model.graph import as_matrix
from qtanner_sinter.decoders.belief.stages import osd, suspects
from tests.helpers import (
    all_vectors,
    build_graph,
    random_graph,
    rank,
    syndrome_of,
    xor_of,
)


@given(st.integers(0, 2**32))
def test_a_subgraph_has_its_columns_on_their_rows_and_the_events(seed):
    random = np.random.default_rng(seed)
    matrix, syndrome = (random.random((30, 40)) < 0.08).astype(np.uint8), (random.random(40) < 0.2).astype(np.uint8)
    graph = build_graph(sparse.csr_array(matrix), random.uniform(1e-4, 0.1, 30), np.zeros(30, np.uint64))
    chosen, space = random.permutation(30)[:8].astype(np.uint32), subgraph.allocate(41, 31, matrix.size)
    small, events = subgraph.restrict.__wrapped__(graph, syndrome, chosen, space)
    kept = matrix[chosen].any(axis=0) | (syndrome == 1)
    expected = matrix[chosen][:, kept]
    assert (events == syndrome[kept]).all() and (small.weights == graph.weights[chosen]).all()
    assert (as_matrix(small._replace(column_rows=small.column_rows[: expected.sum()])).toarray() == expected).all()
    assert small.row_columns.tolist() == expected.T.nonzero()[1].tolist()
    assert sorted(small.row_order) == np.flatnonzero(expected.any(axis=0)).tolist()


@given(st.integers(0, 2**32))
def test_osd_explains_what_can_be_and_no_one_more_column_would_lighten_it(seed):
    random = np.random.default_rng(seed)
    (words, _, graph), sets = random_graph(random, 8, 11), all_vectors(11)
    syndromes, weights = np.bitwise_xor.reduce(sets * words, axis=1), sets @ graph.weights.astype(int)
    word, attempt, matrix = random.choice(syndromes), np.zeros(11, np.uint32), as_matrix(graph).toarray()
    work = osd.allocate(8, 11)
    found = attempt[: osd.solve(graph, syndrome_of(word, 8), attempt, work)]
    assert xor_of(words, found) == word
    spare = work.spare[: 11 - rank(matrix)]
    assert graph.weights[found].sum() == weights[(syndromes == word) & (sets[:, spare].sum(axis=1) <= 1)].min()
    first = [column for column in range(11) if rank(matrix[: column + 1]) == rank(matrix[:column])]
    assert graph.weights[found].sum() <= weights[(syndromes == word) & ~sets[:, first].any(axis=1)].min()


def test_osd_spans_many_words():
    random = np.random.default_rng(0)
    matrix, attempt = (random.random((400, 300)) < 0.02).astype(np.uint8), np.zeros(400, np.uint32)
    graph = build_graph(sparse.csr_array(matrix), np.full(400, 0.01), np.zeros(400, np.uint64))
    syndrome = (random.random(400) < 0.3) @ matrix % 2
    assert (
        matrix[attempt[: osd.solve(graph, syndrome, attempt, osd.allocate(300, 400))]].sum(axis=0) % 2 == syndrome
    ).all()


def test_columns_are_ordered_by_votes_and_then_by_score():
    random = np.random.default_rng(0)
    scores, votes = (
        random.integers(-128, 128, 500).astype(np.int8),
        random.choice([0, 0, 1, 9, 300, 900], 500).astype(np.int32),
    )
    columns = np.arange(500, dtype=np.uint32)
    suspects.sort_by_votes(columns, scores, votes, columns.copy(), np.zeros(257, np.int32))
    assert (columns == np.lexsort((scores, -votes))).all()
