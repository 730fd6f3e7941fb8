import itertools

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import qtanner_sinter as qt
from qtanner_sinter.decoders.belief.judge import answers
from qtanner_sinter.decoders.belief.stages import look_up
from tests.helpers import (
    all_vectors,
    plain_batch,
    random_graph,
    workspace_for,
)

DOUBT = 200


@given(st.integers(0, 2**32))
def test_the_lightest_pair_and_its_nearest_rival_are_those_of_brute_force(seed):
    words, effects, graph = random_graph(np.random.default_rng(seed), 6, 12)
    shots, space = plain_batch(graph, all_vectors(6), DOUBT), workspace_for(graph)
    is_open = (found := answers.blank(shots)).is_open
    look_up.LookUp().run(shots, found, space)
    sets = all_vectors(12)
    syndromes, weights, flips = (
        np.bitwise_xor.reduce(sets * words, axis=1),
        sets @ graph.weights.astype(int),
        sets @ effects % 2,
    )
    for word, (blamed,), (doubtful,) in zip(range(1, 64), found.columns[1:], found.doubtful[1:], strict=True):
        pairs = (syndromes == word) & (sets.sum(axis=1) <= 2)
        if not pairs.any():
            assert is_open[word] and not blamed
            continue
        assert pairs[blamed] and weights[blamed] == weights[pairs].min()
        assert is_open[word] or weights[blamed] == weights[syndromes == word].min()
        assert doubtful == blamed * (pairs & (flips != flips[blamed]) & (weights < weights[blamed] + DOUBT)).any()
    assert not is_open.all()


def test_every_double_error_of_a_bch_code_is_corrected():
    powers = [1]  # Of a primitive element of GF(32). The rows for a^i and a^3i give distance 5.
    for _ in range(30):
        powers.append(powers[-1] << 1 ^ (0b100101 if powers[-1] & 16 else 0))
    checks = np.array([[powers[k * i % 31] >> bit & 1 for i in range(31)] for k in (1, 3) for bit in range(5)])
    errors = np.array([np.isin(range(31), pair) for pair in itertools.combinations(range(31), 2)])
    assert (qt.MatrixDecoder(checks, 0.01).decode_batch(errors @ checks.T % 2) == errors).all()
