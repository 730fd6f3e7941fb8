"""Checks that depend only on each vertex's span, for matrices whose vertices have unlike bases."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from qtanner_sinter.basics import gf2
from qtanner_sinter.codes.untangle import NoStructure, VertexClass

MOST_RANK, MOST_WORDS = 20, 400  # Of one vertex.
Split = tuple[VertexClass, VertexClass]


def splits_into_runs(matrix: sparse.csr_matrix) -> Iterator[Split]:
    """The ways in which each vertex is a run of rows, whatever its basis, and the vertices form two classes."""
    rows, n = matrix.shape
    for run in (run for run in range(1, 4 * MOST_RANK) if rows % run == 0):
        members = np.arange(rows).reshape(-1, run)
        views = sparse.csr_matrix((np.ones(rows, bool), members.ravel(), run * np.arange(len(members) + 1))) @ matrix
        on_qubit = views.tocsc()
        if (np.diff(on_qubit.indptr) != 2).any() or np.ptp(np.diff(views.indptr)):
            continue
        ends = on_qubit.indices.reshape(n, 2)
        graph = sparse.coo_matrix((np.ones(n), tuple(ends.T)), (len(members),) * 2)
        is_first = csgraph.shortest_path(graph, directed=False, unweighted=True, indices=0).clip(max=n) % 2 == 0
        if (is_first[ends].sum(axis=1) == 1).all():
            first, second = (
                VertexClass(members[side].tolist(), (np.cumsum(side) - 1)[ends[side[ends]]])
                for side in (is_first, ~is_first)
            )
            yield first, second


def with_lightest_words(matrix: sparse.csr_matrix, split: Split) -> tuple[sparse.csr_matrix, Split]:
    """In place of each vertex's checks, all the words of their span up to the least weight at which those span it."""
    blocks: list[sparse.csr_matrix] = []
    classes, count = [], 0
    for part in split:
        classes.append(VertexClass([], part.vertex_of))
        for vertex, checks in enumerate(part.checks):
            qubits = np.flatnonzero(part.vertex_of == vertex)
            words = sparse.csr_matrix(_lightest_words(matrix[checks][:, qubits].toarray()))
            blocks.append(
                sparse.csr_matrix((words.data, qubits[words.indices], words.indptr), (words.shape[0], matrix.shape[1]))
            )
            classes[-1].checks.append(list(range(count, count := count + words.shape[0])))
    return sparse.vstack(blocks, "csr"), (classes[0], classes[1])


def _lightest_words(checks: np.ndarray) -> np.ndarray:
    basis = gf2.row_reduce(checks)[0].view(np.uint64)
    if len(basis) > MOST_RANK:
        raise NoStructure(f"its vertices have unlike checks, and more than {MOST_RANK} each")
    span = np.zeros((1, basis.shape[1]), np.uint64)
    for row in basis:
        span = np.vstack([span, span ^ row])
    weights = np.bitwise_count(span).sum(axis=1)
    for weight in np.unique(weights)[1:]:
        words = gf2.columns_of(span[(weights > 0) & (weights <= weight)][: MOST_WORDS + 1], np.arange(checks.shape[1]))
        if len(words) <= MOST_WORDS and gf2.rank(words) == len(basis):
            return words
    raise NoStructure("the lightest words of a vertex do not span its checks")
