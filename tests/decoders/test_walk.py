"""The first stage of the soft decoders: blocks of columns, one walk, and which walks stand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders import presets
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.model import blocks
from qtanner_sinter.decoders.belief.model.graph import size_of
from qtanner_sinter.decoders.belief.stages import local_search, walk
from qtanner_sinter.decoders.belief.trial import trusts_walks
from tests.helpers import (
    as_errors,
    build_graph,
    failures,
    generated,
    graph_of,
    plain_batch,
    workspace_for,
)

REQUEST = presets.Request("history", 5, 30, 2)


def memory(code, p, rounds=6):
    return qt.memory_circuit(code, rounds=rounds, p=p, detectors="observables")


def slow_walk(matrix, weights, syndrome, tables, turns):
    """Each cost is worked out afresh from its definition. Returns each column's flips."""
    residual, flips = syndrome.astype(int), np.zeros(len(matrix), int)
    penalties, queue = np.where(syndrome, tables.first_penalty, tables.new_penalty), list(np.flatnonzero(syndrome))
    while residual.any() and turns and queue:
        row = queue.pop(0)
        if not residual[row] or penalties[row] > walk.HOPELESS:
            continue
        turns, penalties[row] = turns - 1, penalties[row] + tables.step
        costs = (weights * (1 - 2 * (flips % 2)) + matrix @ (penalties * (1 - 2 * residual))) * matrix[:, row]
        if costs.min() >= 0:
            queue.append(row)
            continue
        flips[costs.argmin()] += 1
        residual ^= matrix[costs.argmin()]
        queue += [other for other in np.flatnonzero(matrix[costs.argmin()] & residual) if other not in queue]
    return flips


@given(st.integers(0, 2**32))
def test_a_walk_follows_its_definition(seed):
    random = np.random.default_rng(seed)
    rows, columns = int(random.integers(1, 20)), int(random.integers(1, 150))
    matrix, syndrome = (random.random((columns, rows)) < 0.15).astype(int), random.integers(2, size=rows, dtype="u1")
    graph = build_graph(sparse.csr_array(matrix), 10.0 ** random.uniform(-4, -1, columns), np.zeros(columns, "u8"))
    tables, work = (
        walk.Tables(blocks.find_blocks(graph), *walk.penalties_of(graph, (0.8, 1.2, 0.3))),
        walk.allocate(size_of(graph)),
    )
    count, unexplained = walk.walk(graph, tables, work, syndrome, 0, 20, 2)
    flips = slow_walk(matrix, graph.weights.astype(int), syndrome, tables, 20 + 2 * int(syndrome.sum()))
    assert work.flips[:columns].tolist() == flips.tolist()
    assert sorted(work.trodden[:count]) == np.flatnonzero(flips).tolist()
    assert unexplained == ((flips @ matrix + syndrome) % 2).sum()


def test_blocks_reorder_the_columns_and_shorten_the_rows():
    columns = graph_of(memory("qt-144-12-11", 0.001))[0].detectors
    order = blocks.in_blocks(columns)
    assert sorted(order) == list(range(columns.shape[0]))

    def visits(order):
        entries = columns[order].tocoo()
        return len(set(zip(entries.col.tolist(), (entries.row // blocks.BLOCK).tolist(), strict=True)))

    assert visits(order) < 0.75 * visits(np.argsort(columns.indices[columns.indptr[:-1]], kind="stable"))


def walks_for(graph):
    stages = presets.choose(REQUEST, presets.traits_of(graph)).stages
    return [stage for stage in stages if isinstance(stage, local_search.Walks)]


def test_easy_walks_are_right():
    faults, graph = graph_of(memory("qt-144-12-11", 0.002))
    errors = np.random.default_rng(1).random((1500, len(faults))) < faults.probabilities
    shots = plain_batch(graph, errors @ faults.detectors.astype(int) % 2)
    walks_for(graph)[0].run(shots, found := answers.blank(shots), workspace_for(graph))
    left = (as_errors(found.columns, len(faults)) ^ errors)[~found.is_open]
    assert not (left @ faults.detectors.astype(int) % 2).any()
    assert not (left @ faults.observables.astype(int) % 2).any()
    assert 0.1 < found.is_open.mean() < 0.5


@pytest.mark.parametrize("circuit", [memory("qt-72-2-9", 0.001), generated("surface_code:rotated_memory_z")])
def test_codes_of_short_distance_are_not_walked_on(circuit):
    """Easy walks would about double their failures."""
    assert not walks_for(graph_of(circuit)[1])


def test_reach_counts_the_rows_within_two_columns():
    ring = sparse.csr_array(np.eye(50, dtype=np.uint8) + np.roll(np.eye(50, dtype=np.uint8), 1, axis=1))
    assert presets.traits_of(build_graph(ring, np.full(50, 0.01), np.zeros(50, np.uint64))).reach == 5


@pytest.mark.parametrize(("extraction", "is_walked"), [("ancilla", True), ("morphing", False)])
def test_a_dense_circuit_is_walked_on_only_if_its_distance_allows(extraction, is_walked):
    """Both have the same checks. With walks, the morphing circuit would fail twice as often."""
    circuit = qt.memory_circuit("qt-144-12-11", rounds=6, p=0.0015, detectors="observables", extraction=extraction)
    graph = graph_of(circuit)[1]
    assert trusts_walks(graph, presets.choose(REQUEST, presets.traits_of(graph)), workspace_for(graph)) == is_walked
    assert failures("full", circuit, 20_000) < 85
