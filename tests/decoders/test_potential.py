import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.codes.complex import CLASSES, SECTOR_CLASSES
from tests.helpers import all_vectors, failures

pytestmark = pytest.mark.filterwarnings("ignore:.*generates only")
SMALL = {
    "repeated generators": lambda: qt.load_code("qt-60-2-8"),
    "square views": lambda: qt.build_code(
        group="S3", a="multiset(3,seed=4)", b="multiset(4,seed=1)", local_a="repetition(3)", local_b="parity(4)"
    ),
    "redundant checks": lambda: qt.load_code("qt-72-2-9").with_extra_checks(1),
}


def potential_of(code, basis):
    """By brute force: each vertex's lightest error for each local syndrome."""
    weights, first = [], 0
    for name in SECTOR_CLASSES[basis]:
        words = code.structure.words[name]
        errors, lightest = all_vectors(words.shape[1]), np.full(1 << len(words), 99)
        np.minimum.at(lightest, errors @ words.T % 2 @ (1 << np.arange(len(words))), errors.sum(axis=1, dtype=int))
        weights.append((first, len(words), np.where(lightest == 99, 0, lightest)))
        first += len(words) * code.structure.order

    def potential(syndromes):
        parts = (
            (syndromes[:, start : start + size * code.structure.order], size, table) for start, size, table in weights
        )
        return sum(
            table[part.reshape(len(part), -1, size) @ (1 << np.arange(size))].sum(axis=1) for part, size, table in parts
        )

    return potential


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("kind", SMALL)
def test_each_step_lowers_the_potential_and_it_stops_only_at_a_local_minimum(kind, basis):
    code, random = SMALL[kind](), np.random.default_rng(0)
    checks, potential = code.checks(basis).toarray(), potential_of(code, basis)
    views = [view for name in CLASSES for view in code.structure.views(name)]
    changes = np.unique(np.vstack([all_vectors(len(view)) @ checks[:, view].T % 2 for view in views]), axis=0)
    decoder, wide_steps = qt.PotentialDecoder(code=code, basis=basis), 0
    for _ in range(40):
        syndrome = checks @ (random.random(code.n) < 0.08) % 2 ^ (random.random(len(checks)) < 0.05)
        descent = decoder.decode_syndrome(syndrome)
        syndromes = (
            syndrome
            ^ np.cumsum([0 * syndrome, *(checks[:, step].sum(axis=1, dtype=int) for step in descent.steps)], axis=0) % 2
        )
        assert potential(syndromes).tolist() == descent.potentials and (np.diff(descent.potentials) < 0).all()
        assert all(any(set(step) <= set(view) for view in views) for step in descent.steps)
        assert (syndromes[-1] == syndrome ^ checks @ descent.correction % 2).all()
        assert potential(syndromes[-1] ^ changes).min() == descent.potentials[-1]
        wide_steps += sum(len(step) > 1 for step in descent.steps)
    assert wide_steps > 3


@pytest.mark.parametrize("basis", "XZ")
def test_it_beats_the_sequential_decoder(basis):
    circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=0.003, noise="phenomenological", basis=basis)
    assert failures("potential", circuit, 2000) <= 3 < failures("sequential", circuit, 2000)


@pytest.mark.slow
def test_the_hybrid_can_use_it():
    circuit = qt.memory_circuit("qt-432-20-22", rounds=12, p=8e-4, detectors="observables")
    assert 2 * failures(qt.HybridDecoder(noisy="potential"), circuit, 1000) < failures("hybrid", circuit, 1000)
