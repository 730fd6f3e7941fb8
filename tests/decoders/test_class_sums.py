import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.model.graph import build_graph
from qtanner_sinter.decoders.belief.model.index import build_index
from qtanner_sinter.decoders.belief.stages import class_sums
from tests.helpers import all_vectors, compiled, workspace_for


@given(st.integers(0, 2**32))
def test_a_class_weighs_nearly_what_brute_force_gives(seed):
    """On a ladder of squares, whose cycles are all made of swaps."""
    random, sets = np.random.default_rng(seed), all_vectors(13)
    ends = [(row, row + 2) for row in range(8)] + [(row, row + 1) for row in range(0, 10, 2)]
    matrix = np.array([np.isin(range(10), pair) for pair in ends], np.uint8)
    graph = build_graph(sparse.csr_array(matrix), random.uniform(0.001, 0.003, 13), np.zeros(13, np.uint64))
    in_class = (sets @ matrix % 2 == np.isin(range(10), [0, 9])).all(axis=1)
    weights = (sets @ graph.weights.astype(int))[in_class] / graph.scale
    found = class_sums.class_weight(graph, build_index(graph), np.array([0, 2, 4, 6, 12]), workspace_for(graph))
    assert found / graph.scale == pytest.approx(-np.log(np.exp(-weights).sum()), abs=0.02)


@pytest.mark.parametrize(("paths", "flips"), [(1, True), (2, False)])
def test_a_class_of_several_explanations_beats_one_that_is_lighter(paths, flips):
    """Three faults flip the observable. Each other path between the same events is 0.7 times as likely."""
    lines = ["error(1e-3) D0 D2 L0", "error(1e-3) D2 D3", "error(1e-3) D3 D1", "error(7e-4) D0 D4"]
    lines += [f"error(1e-3) D{5 + path} D{end}" for path in range(paths) for end in (4, 1)]
    dem = stim.DetectorErrorModel("\n".join(lines))
    assert compiled(qt.FullDecoder(effort="thorough"), dem).decode_batch([np.arange(dem.num_detectors) < 2]) == flips
