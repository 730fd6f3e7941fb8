import functools
import itertools
import re
from fractions import Fraction

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import qtanner_sinter as qt
from qtanner_sinter.basics import gf2
from qtanner_sinter.codes import dual_tensor, local_codes
from qtanner_sinter.codes.reduced_weight import ReducedWeight
from qtanner_sinter.decoders.paper.mismatch import kernel, local_search, subset_search
from tests.helpers import all_vectors, as_integer, compiled, failures, kernel_words, sample

A = np.array([[1, 1, 0, 1], [0, 1, 1, 0]], np.uint8)
B = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1]], np.uint8)
WORDS = np.array(list(map(as_integer, kernel_words(np.kron(A, B))[1:])))
CODE = qt.load_code("qt-144-12-11")
SMALL = qt.load_code("qt-72-2-9")
SQUARE = qt.build_code(group="C4", a=[0, 1, 2, 3], b=[0, 1, 3, 2], local_a="1110;0111", local_b="1100;0111")
seeds = st.integers(0, 2**32)


def weights(words):
    return np.bitwise_count(words).astype(int)


@given(st.integers(0, 2**16 - 1), st.sampled_from([Fraction(1, 2), Fraction(1, 10), Fraction(9, 10)]), st.booleans())
def test_local_search_matches_brute_force(mismatch, epsilon, heaviest):
    code = dual_tensor.dual_tensor(A, B)
    rule = local_search.Rule(epsilon.numerator, epsilon.denominator, heaviest)
    found = local_search.best_codeword(code, mismatch, rule, local_search.allocate(16, code.syndrome_bits))
    gains = mismatch.bit_count() - weights(WORDS ^ mismatch)
    good = gains * epsilon.denominator >= (epsilon.denominator - epsilon.numerator) * weights(WORDS)
    merits = (weights(WORDS) if heaviest else gains)[good]
    assert found in WORDS[good][merits == merits.max()] if good.any() else found == 0


@pytest.mark.parametrize(
    ("a", "b", "count"),
    [(A, B, 400), ("shortened-hamming(6)", "hamming(7)", 300), ("extended-hamming(8)", "extended-hamming(8)", 25)],
)
@pytest.mark.parametrize("rule", [(1, 2, True), (1, 2, False), (1, 10, False), (9, 10, False)])
def test_the_subset_search_gives_the_trellis_own_word(a, b, count, rule):
    code, rule = dual_tensor.dual_tensor(*map(local_codes.parity_checks, (a, b))), local_search.Rule(*rule)
    positions, random = len(code.syndromes), np.random.default_rng(0)
    trellis, sizes = local_search.allocate(positions, code.syndrome_bits), subset_search.error_sizes(code)
    found = []
    for mismatch in dual_tensor.masks(random.random((count, positions)) < random.uniform(0.1, 0.5, (count, 1))):
        is_done, word = subset_search.try_best_codeword(code, sizes, mismatch, rule, subset_search.allocate())
        if is_done:
            assert word == local_search.best_codeword(code, mismatch, rule, trellis)
            found.append(word)
    assert len(found) > count / 3 and any(found)


@pytest.mark.parametrize(("a", "b"), [("extended-hamming(8)", "extended-hamming(8)"), ("parity(18)", "repetition(3)")])
def test_a_large_decomposition_is_the_first_cheapest_in_grays_order(a, b):
    a, b = map(local_codes.parity_checks, (a, b))
    code, random = dual_tensor.dual_tensor(a, b), np.random.default_rng(0)
    steps = np.arange(1 << len(code.tensor_basis))
    tensor = np.bitwise_xor.reduce(
        ((steps ^ steps >> 1)[:, None] >> np.arange(len(code.tensor_basis)) & 1) * code.tensor_basis, axis=1
    )

    def grids(words):
        return (words[:, None] >> np.arange(len(code.syndromes)) & 1).reshape(-1, code.height, code.width)

    basis = dual_tensor.masks(gf2.null_space(np.kron(a, b)))
    for count in (1, 2, 4, 12):
        word = np.bitwise_xor.reduce(random.choice(basis, count, replace=False))
        parts = tensor ^ np.bitwise_xor.reduce(code.column_parts * grids(np.array([word])).ravel())
        costs = grids(parts).any(axis=1).sum(axis=1) + grids(parts ^ word).any(axis=2).sum(axis=1)
        assert dual_tensor.decompose(code, word, 1, 1, code.unique_cost) == (parts[costs.argmin()], costs.min())


@functools.cache
def cheapest_decompositions():
    cheapest = {}
    for columns, rows in itertools.product(*(itertools.product(kernel_words(h), repeat=4) for h in (A, B))):
        c, r = np.array(columns).T, np.array(rows)
        cheapest.setdefault(as_integer((c ^ r).ravel()), {})[as_integer(c.ravel())] = (
            c.any(axis=0).sum() + r.any(axis=1).sum()
        )
    return cheapest


@given(st.sampled_from(WORDS.tolist()))
def test_decomposition_is_minimal(word):
    columns, cost = dual_tensor.decompose(dual_tensor.dual_tensor(A, B), word, 1, 1, 1)
    assert cheapest_decompositions()[word][columns] == cost == min(cheapest_decompositions()[word].values())


@pytest.mark.parametrize("nearest", [False, True])
def test_coset_leaders_with_redundant_checks(nearest):
    checks = np.kron(np.vstack([A, A[0] ^ A[1]]), B[:2, :3])
    errors = all_vectors(12)
    syndromes = np.array(list(map(as_integer, errors @ checks.T % 2)))
    for syndrome, leader in enumerate(local_search.coset_leaders(dual_tensor.masks(checks.T), 6, nearest)):
        distances = weights(syndromes ^ syndrome)
        if distances.min() and not nearest:
            assert leader == 0
        else:
            assert distances[leader] == distances.min()
            assert errors[leader].sum() == errors[distances == distances.min()].sum(axis=1).min()


def weighted_halves(code, basis):
    """The checks of the paper's V01 and V10."""
    checks = code.checks(basis)
    first = code.structure.order * len(code.structure.words["01" if basis == "Z" else "00"])
    return (checks[:first], checks[first:]) if basis == "Z" else (checks[first:], checks[:first])


@given(
    seeds,
    st.sampled_from([CODE, SMALL]),
    st.sampled_from("XZ"),
    st.sampled_from([qt.ParallelDecoder, qt.SequentialDecoder]),
)
def test_the_lemmas_of_section_4_2(seed, code, basis, kind):
    random, checks = np.random.default_rng(seed), code.checks(basis)
    error = (random.random(code.n) < 0.04).astype(np.uint8)
    decoder = kind(code=code, basis=basis)
    clean = decoder.decode_syndrome(checks @ error % 2)
    noisy = decoder.decode_syndrome((checks @ error + (random.random(checks.shape[0]) < 0.03)) % 2)
    # The mismatch is light: |Z| ≤ 4|e|_R.
    assert clean.mismatch.sum() <= 4 * ReducedWeight(code, basis)(error)[0]
    # The error stays V10-weighted, and the mismatch stays associated with it.
    on_01, on_10 = weighted_halves(code, basis)
    residual = error ^ clean.correction
    assert not (on_01 @ residual % 2).any()
    assert not (on_10 @ (residual ^ clean.residual_mismatch) % 2).any()
    for result in (clean, noisy):
        assert result.residual_mismatch.sum() <= result.mismatch.sum()
        assert not (on_01 @ result.c1 % 2).any() and not (on_01 @ result.r0 % 2).any()
        assert not (on_10 @ result.c0 % 2).any() and not (on_10 @ result.r1 % 2).any()


@functools.cache
def local_words(structure, name):
    """The nonzero words of C₁^⊥ on a view."""
    checks = structure.checks
    a, b = checks["01" if name[1] == "1" else "10"][0], checks["10" if name[0] == "1" else "01"][1]
    return kernel_words(np.kron(a, b))[1:].astype(int)


@given(seeds)
def test_the_sequential_decoder_stops_only_where_algorithm_2_does(seed):
    structure = SMALL.structure
    syndrome = np.random.default_rng(seed).random(SMALL.hz.shape[0]) < 0.3
    left_over = qt.SequentialDecoder(code=SMALL, epsilon=0.75).decode_syndrome(syndrome).residual_mismatch
    for name in ("00", "01", "10", "11"):
        words = local_words(structure, name)
        for view in left_over[structure.views(name)].astype(int):
            assert (4 * (view.sum() - (view ^ words).sum(axis=1)) < words.sum(axis=1)).all()


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("extra", [0, 3])
@pytest.mark.parametrize("kind", [qt.ParallelDecoder, qt.SequentialDecoder])
def test_every_single_error_is_corrected(basis, extra, kind):
    code = CODE.with_extra_checks(extra)
    decoder = kind(code=code, basis=basis)
    for qubit, syndrome in enumerate(code.checks(basis).toarray().T):
        assert np.flatnonzero(decoder.decode_syndrome(syndrome).correction).tolist() == [qubit]


def outcomes_of_algorithm_4(mismatch, iterations, merit):
    """By brute force on SQUARE: every mismatch that some way of breaking the ties leaves."""
    structure, states = SQUARE.structure, {tuple(mismatch.tolist())}
    for name in iterations * ["00", "01", "10", "11"]:
        words = local_words(structure, name)
        for view in structure.views(name):
            following = set()
            for state in map(np.array, states):
                gains, sizes = state[view].sum() - (state[view] ^ words).sum(axis=1), words.sum(axis=1)
                merits = np.where(2 * gains >= sizes, {"weight": sizes, "gain": gains}[merit], 0)
                for word in words[merits == merits.max()] if merits.any() else [0]:
                    changed = state.copy()
                    changed[view] ^= word
                    following.add(tuple(changed.tolist()))
            states = following
    return states


def test_the_parallel_decoder_is_algorithm_4_and_takes_the_heaviest_word():
    random, unlike_the_greatest_gain, unlike_one_iteration = np.random.default_rng(0), 0, 0
    for syndrome in random.random((60, SQUARE.hz.shape[0])) < 0.6:
        result = qt.ParallelDecoder(code=SQUARE).decode_syndrome(syndrome)
        left = tuple(result.residual_mismatch.tolist())
        assert left in outcomes_of_algorithm_4(result.mismatch, 2, "weight")
        unlike_the_greatest_gain += left not in outcomes_of_algorithm_4(result.mismatch, 2, "gain")
        unlike_one_iteration += left not in outcomes_of_algorithm_4(result.mismatch, 1, "weight")
    assert unlike_the_greatest_gain and unlike_one_iteration


@pytest.mark.parametrize(("name", "count"), [("qt-60-2-8", 6), ("qt-128-6-12", 7), ("qt-144-12-11", 8)])
def test_the_readout_gets_log_n_iterations(name, count, monkeypatch):
    asked, correct = [], kernel.correct
    decoder = compiled("parallel", qt.memory_circuit(name, rounds=3, p=1e-3))
    monkeypatch.setattr(kernel, "correct", lambda *arguments: asked.append(arguments[1]) or correct(*arguments))
    decoder.decode_batch(np.zeros((1, decoder.num_detectors)))
    assert asked == [2, 2, 2, count]


def test_a_circuit_is_decoded_as_its_rounds_would_be_one_by_one():
    circuit = qt.memory_circuit(CODE, rounds=9, p=1e-3, detectors="observables")
    events = sample(circuit, 60)[0]
    noisy, last = (qt.ParallelDecoder(code=CODE, iterations=count) for count in (1, 8))
    for shot, predicted in zip(events, compiled(noisy, circuit).decode_batch(events), strict=True):
        frame = np.zeros(CODE.n, np.uint8)
        for index, measured in enumerate(np.cumsum(shot.reshape(10, 72), axis=0)):
            syndrome = (measured + CODE.hz @ frame) % 2
            correction = (last if index == 9 else noisy).decode_syndrome(syndrome).correction
            assert (correction == noisy.decode_syndrome(syndrome, readout=index == 9).correction).all()
            frame ^= correction
        assert (CODE.lz @ frame % 2 == predicted).all()


def test_failure_rate_on_qt_432():
    assert failures("parallel", qt.memory_circuit("qt-432-20-22", rounds=12, p=1e-4), 10_000) <= 400


@pytest.mark.parametrize("name", ["round last", "round first", "qt-144-12-11-written-by-qldpc"])
def test_a_dem_with_no_recipe_takes_an_explicit_code(request, name):
    if name.startswith("round"):
        text = re.sub(r"\[qtanner[^\]]*\]", "", str(qt.memory_circuit(CODE, rounds=6, p=0.001)))
        text = (
            re.sub(r"(DETECTOR|SHIFT_COORDS)\((\d+), (\d+)\)", r"\1(\3, \2)", text) if name == "round first" else text
        )
    else:
        text = (request.getfixturevalue("shared") / "circuits" / f"{name}.stim").read_text()
    circuit = stim.Circuit(text.replace("0.001", "0.00002"))
    with pytest.raises(qt.InputError, match="carries no recipe"):
        compiled("parallel", circuit)
    assert (
        failures(qt.ParallelDecoder(code="qt-144-12-11"), circuit, 2000)
        < 0.5 * sample(circuit, 2000)[1].any(axis=1).sum()
    )
    with pytest.raises(qt.InputError, match="disagrees with the code qt-144-8-12"):
        compiled(qt.ParallelDecoder(code="qt-144-8-12"), circuit)


def test_tags_are_checked():
    text, other = (
        str(qt.memory_circuit(name, rounds=2, p=1e-3).detector_error_model())
        for name in ("qt-144-12-11", "qt-144-8-12")
    )
    tag, other_tag = (dem[dem.index("[") : dem.index("]")] for dem in (text, other))
    for changed, message in [
        (text.replace(tag, other_tag), "disagrees with its tag"),
        (text.replace(":1:Z:", ":1:X:"), "disagrees with its tag"),
        (text + "\nerror(0.1) L0", None),
        (text.replace("error(", "error(0.0001) D0\nerror(", 1), "disagrees with its tag"),
        (text + "\ndetector(0, 7) D5000", "disagrees with its tag"),
        (text.replace(":1:Z:", ":9:Z:"), "Upgrade"),
        (text.replace(tag, tag[:-9]), "damaged"),
        (text.replace('"left":((0,', '"left":((9,'), "not a permutation"),
    ]:
        if message is None:
            assert compiled("parallel", stim.DetectorErrorModel(changed)).num_observables == 12
        else:
            with pytest.raises(qt.InputError, match=message):
                compiled("parallel", stim.DetectorErrorModel(changed))


def test_bad_syndromes_and_options():
    with pytest.raises(qt.InputError, match=r"shape \(72\)"):
        qt.ParallelDecoder(code=CODE).decode_syndrome(np.zeros(71))
    with pytest.raises(qt.InputError, match="0s and 1s"):
        qt.ParallelDecoder(code=CODE).decode_syndrome(np.full(72, 2))
    with pytest.raises(qt.InputError, match="epsilon"):
        qt.SequentialDecoder(epsilon=1)
    with pytest.raises(qt.InputError, match="up to 64 qubits"):
        code = qt.build_code(group="C1", a=[0] * 9, b=[0] * 9, local_a="parity(9)", local_b="repetition(9)")
        qt.ParallelDecoder(code=code).decode_syndrome(np.zeros(16))


def test_hybrid_is_the_parallel_decoder_until_the_readout_and_far_better_after_it():
    circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=3.6e-4, detectors="observables")
    events = sample(circuit, 200)[0].reshape(200, 13, -1)
    streams = [compiled(name, circuit).stream(200) for name in ("parallel", "hybrid")]
    for at in range(12):
        assert np.array_equal(*(stream.push(events[:, at]) for stream in streams))
    assert failures("hybrid", circuit, 10_000) <= 60 and failures("parallel", circuit, 10_000) > 1200
