"""Both sectors, confidence, and plain matrices."""

import numpy as np
import pytest
import sinter

import qtanner_sinter as qt
from tests.helpers import HAMMING, all_vectors, compiled, failures, generated, sample, with_choices

NOISY = qt.memory_circuit("qt-72-2-9", rounds=6, p=0.005)


@pytest.mark.parametrize(
    ("plain", "informed"), [("full", "correlated"), ("window", qt.WindowDecoder(sectors="correlated"))]
)
def test_the_other_sector_mends_most_failures(plain, informed):
    assert 1.5 * failures(informed, NOISY, 1200) < failures(plain, NOISY, 1200)


def test_correlated_needs_no_other_sector():
    circuit = qt.memory_circuit("qt-72-2-9", rounds=3, p=0.006, detectors="observables")
    events = sample(circuit, 300)[0]
    assert (
        compiled("correlated", circuit).decode_batch(events) == compiled("full", circuit).decode_batch(events)
    ).all()


@pytest.mark.parametrize(
    ("name", "share"),
    [("full", 0.65), ("window", 0.6), ("two-shot", 0.43), pytest.param("correlated", 0.5, marks=pytest.mark.slow)],
)
def test_the_least_sure_tenth_holds_most_failures(name, share):
    circuit = qt.memory_circuit("qt-72-2-9", rounds=6, p=0.004 if name != "correlated" else 0.005)
    (events, actual), decoder = sample(circuit, 4000), compiled(name, circuit)
    predicted, confidence = decoder.decode_batch(events, return_confidence=True)
    failed = (predicted != actual).any(axis=1)
    assert (predicted == decoder.decode_batch(events)).all()
    assert (decoder.decode_batch(events[7:9], return_confidence=True)[1] == confidence[7:9]).all()
    assert failed[np.argsort(confidence)[:400]].sum() >= share * failed.sum() > 5


def test_sinter_counts_unsure_shots_as_discards():
    confidence = compiled("full", NOISY).decode_batch(sample(NOISY, 2000)[0], return_confidence=True)[1]
    decoders = {"sure": qt.FullDecoder(min_confidence=float(np.quantile(confidence, 0.3)))}
    (stat,) = sinter.collect(
        num_workers=1, tasks=[sinter.Task(circuit=NOISY)], decoders=["sure"], custom_decoders=decoders, max_shots=1000
    )
    assert 200 < stat.discards < 400 and stat.errors < 12


def test_the_papers_decoders_have_no_confidence():
    with pytest.raises(qt.InputError, match="no confidence"):
        compiled("parallel", NOISY).decode_batch(sample(NOISY, 1)[0], return_confidence=True)


@pytest.mark.parametrize("for_each_shot", [False, True])
def test_a_matrix_gets_its_likeliest_error(for_each_shot):
    random, errors, regret = np.random.default_rng(0), all_vectors(12), []
    for _ in range(15):
        checks, priors = random.random((6, 12)) < 0.35, random.choice([0.003, 0.02, 0.1, 0.3, 0.9], 12)
        likelihoods = np.where(errors, np.log(priors), np.log1p(-priors)).sum(axis=1)
        syndromes, group = np.unique(errors @ checks.T % 2, axis=0, return_inverse=True)
        decoder = qt.MatrixDecoder(checks, 0.05 if for_each_shot else priors)
        found = decoder.decode_batch(syndromes, np.tile(priors, (len(syndromes), 1)) if for_each_shot else None)
        assert (found.astype(int) @ checks.T % 2 == syndromes).all()
        best = np.array([likelihoods[group.ravel() == index].max() for index in range(len(syndromes))])
        regret.append((np.exp(best) - np.exp(likelihoods[found @ (1 << np.arange(12))])).sum())
    assert np.mean(regret) < 0.008


def test_a_matrix_decoder_gives_the_effect_on_observables():
    code, random = qt.load_code("qt-144-12-11"), np.random.default_rng(0)
    errors = (random.random((300, 144)) < 0.02).astype(np.uint8)
    syndromes, actual = errors @ code.hz.T % 2, errors @ code.lz.T % 2
    flips, converged = qt.MatrixDecoder(code.hz, 0.02, code.lz).decode_batch(syndromes, return_converged=True)
    corrections = qt.MatrixDecoder(code.hz, 0.02).decode_batch(syndromes)
    assert converged.all() and (flips == corrections @ code.lz.T % 2).all() and (flips != actual).any(axis=1).sum() < 3


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[0, 2]], 0.1), "0s and 1s"),
        (([[0, 1], [1]], 0.1), "equal length"),
        ((HAMMING, [0.1, 0.1]), r"shape \(7,\)"),
        ((HAMMING, 3.5), "not log-likelihood"),
        ((HAMMING, np.nan), "probabilities"),
        ((HAMMING, 0.1, [[1, 1]]), "2 columns"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(qt.InputError, match=message):
        qt.MatrixDecoder(*arguments)


@pytest.mark.parametrize(
    ("circuit", "shots", "auto_joins"),
    [
        (qt.memory_circuit("dihedral-36-8-3", rounds=3, p=3e-4), 200_000, True),
        (qt.memory_circuit("bb-72-12-6", rounds=3, p=0.002), 50_000, False),
        (generated("surface_code:rotated_memory_z", p=0.006), 30_000, True),
    ],
    ids=["tiny", "low noise", "surface"],
)
def test_correlated_is_about_as_accurate_as_both_sectors_together(circuit, shots, auto_joins):
    one, both = (failures(qt.FullDecoder(sectors=sectors), circuit, shots) for sectors in ("observables", "all"))
    assert failures("correlated", circuit, shots) <= min(1.15 * both + 2, 0.8 * one)
    assert failures("full", circuit, shots) == (both if auto_joins else one)


def test_confidence_is_that_of_the_answer_that_is_returned(monkeypatch):
    """Where later turns change an answer, they change its confidence too."""
    code, random = qt.load_code("qt-144-12-11"), np.random.default_rng(0)
    syndromes = ((random.random((400, 144)) < 0.06) @ code.hz.T % 2).astype(np.uint8, order="C")
    last = qt.MatrixDecoder(code.hz, 0.06)._parts.solve(syndromes)
    with_choices(monkeypatch, turns={"most_turns": 0})
    first = qt.MatrixDecoder(code.hz, 0.06)._parts.solve(syndromes)
    gains = np.bitwise_count(first.columns.view("u8")).sum(axis=1, dtype=int) - np.bitwise_count(
        last.columns.view("u8")
    ).sum(axis=1, dtype=int)
    assert (gains > 1).sum() > 3 and (last.confidence > first.confidence)[gains > 1].mean() > 0.7
