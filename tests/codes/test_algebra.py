import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.dice import Dice
from qtanner_sinter.codes import analysis, dual_tensor, local_codes
from qtanner_sinter.codes.reduced_weight import ReducedWeight
from tests.helpers import HAMMING, PUBLISHED, all_vectors, kernel_words, rank

seeds = st.integers(0, 2**32)


def random_css(seed, n=12):
    random = np.random.default_rng(seed)
    hx = (random.random((4, n)) < 0.4).astype(np.uint8)
    words = kernel_words(hx)
    return qt.Code(sparse.csr_matrix(hx), sparse.csr_matrix(words[random.integers(len(words), size=5)]))


@given(seeds, st.integers(1, 70), st.integers(1, 140))
def test_rank_and_null_spaces(seed, rows, columns):
    matrix = (np.random.default_rng(seed).random((rows, columns)) < 0.1).astype(np.uint8)
    basis = gf2.null_space(matrix)
    assert gf2.rank(matrix) == rank(matrix) == columns - rank(basis)
    assert not (matrix @ basis.T % 2).any()
    words = gf2.left_null_words(sparse.csr_matrix(matrix))
    assert not np.bitwise_xor.reduce(matrix * words[:, None]).any()
    assert words.any() == (rank(matrix) < rows)


@given(seeds)
def test_logicals_are_paired_and_distance_matches_brute_force(seed):
    code = random_css(seed)
    hx, hz, lx, lz = (matrix.toarray() for matrix in (code.hx, code.hz, code.lx, code.lz))
    assert code.k == code.n - rank(hx) - rank(hz)
    assert (lx @ lz.T % 2 == np.eye(code.k)).all()
    assert not (hx @ lz.T % 2).any() and not (hz @ lx.T % 2).any()
    logical = [word for h, other in ((hx, lx), (hz, lz)) for word in kernel_words(h) if (other @ word % 2).any()]
    distance = qt.code_distance(code, trials=1)
    assert distance.exact and distance.upper_bound == min(word.sum() for word in logical)


@given(seeds)
def test_reduced_weight_matches_brute_force(seed):
    code = random_css(seed)
    error = np.random.default_rng(seed + 1).random(code.n) < 0.5
    expected = ((all_vectors(4) @ code.hx.toarray() + error) % 2).sum(axis=1).min()
    weight, exact = ReducedWeight(code, "Z")(error)
    assert weight == expected if exact else weight >= expected


def test_reduced_weight_sees_through_stabilisers_and_labels_bounds():
    code, random = qt.load_code("qt-144-12-11"), np.random.default_rng(0)
    error = (random.integers(2, size=72) @ code.hx + (np.arange(144) < 3)) % 2
    assert ReducedWeight(code, "Z")(error) == (3, True)
    assert not ReducedWeight(code, "Z")(random.integers(2, size=144))[1]


@pytest.mark.parametrize("name", [name for name in PUBLISHED if int(name.split("-")[1]) <= 288])
def test_search_reaches_the_published_bound_with_a_witness(name):
    code = qt.load_code(name)
    distance = qt.code_distance(code, trials=30_000, nodes=0)
    operator = np.isin(np.arange(code.n), distance.witness).astype(int)
    commuting, stabilisers = (code.hz, code.hx) if distance.basis == "X" else (code.hx, code.hz)
    assert operator.sum() == distance.upper_bound == int(name.split("-")[3])
    assert not (commuting @ operator % 2).any()
    assert rank([*stabilisers.toarray(), operator]) > rank(stabilisers.toarray())


def test_exhaustive_search_proves_a_published_distance():
    assert qt.code_distance(qt.load_code("qt-72-2-9"), trials=1).lower_bound == 9


@pytest.mark.parametrize(
    ("spec", "parameters"),
    [
        ("repetition(5)", (5, 1, 5)),
        ("parity(4)", (4, 3, 2)),
        ("hamming(7)", (7, 4, 3)),
        ("shortened-hamming(6)", (6, 3, 3)),
        ("extended-hamming(8)", (8, 4, 4)),
        ("dual(hamming(7))", (7, 3, 4)),
        ("[101; 011]", (3, 1, 3)),
        ([[1, 0, 1], [0, 1, 1]], (3, 1, 3)),
    ],
)
def test_local_codes(spec, parameters):
    words = kernel_words(local_codes.parity_checks(spec))
    assert (words.shape[1], rank(words), words[1:].sum(axis=1).min()) == parameters


def test_random_local_code_and_lightest_basis():
    checks = local_codes.parity_checks("random(8, rate=0.5, seed=3)")
    words = kernel_words(checks)[1:]
    least = min(np.sum(rows) for rows in itertools.combinations(words, 4) if rank(rows) == 4)
    for basis in local_codes.lightest_bases(words, 3, Dice(0)):
        assert rank(basis) == 4 and basis.sum() == least


def test_product_expansion_matches_its_definition():
    a, b = np.array([[1, 0, 1], [0, 1, 1]], np.uint8), np.array([[1, 1, 1, 0], [0, 1, 1, 1]], np.uint8)
    cheapest = {}
    for columns in itertools.product(kernel_words(a), repeat=4):
        for rows in itertools.product(kernel_words(b), repeat=3):
            c, r = np.array(columns).T, np.array(rows)
            word, cost = tuple((c ^ r).ravel().tolist()), c.any(axis=0).sum() / 3 + r.any(axis=1).sum() / 4
            cheapest[word] = min(cheapest.get(word, 9), cost)
    expected = min(sum(word) / 12 / cost for word, cost in cheapest.items() if cost)
    exact, sampled = dual_tensor.product_expansion(a, b, 2**20), dual_tensor.product_expansion(a, b, 2)
    assert exact.exact and exact.value == pytest.approx(expected)
    assert not sampled.exact and sampled.value >= exact.value


@pytest.mark.parametrize("order", [9, 801])
def test_second_eigenvalue_of_a_cycle(order):
    cycle = np.array([np.roll(np.arange(order), step) for step in (1, -1)])
    assert analysis.expansion(cycle).second_eigenvalue == pytest.approx(2 * np.cos(np.pi / order))


def test_rate_bound_is_the_papers():
    code = qt.build_code(group="C3", a="multiset(7)", b="multiset(7)", local_a=HAMMING, local_b="dual(hamming(7))")
    assert analysis.rate_bound(code.structure) == pytest.approx((1 - 2 * 4 / 7) ** 2)
    assert analysis.local_distances(code.structure) == {"C_A": 3, "C_B": 4, "C_A_dual": 4, "C_B_dual": 3}
