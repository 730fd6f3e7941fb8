import numpy as np
import pytest

import qtanner_sinter as qt
from qtanner_sinter.codes.reduced_weight import ReducedWeight
from qtanner_sinter.studies.single_shot import history
from qtanner_sinter.studies.single_shot.adversary import worst_errors
from qtanner_sinter.studies.single_shot.bench import Bench, of_weight, on_vertices
from qtanner_sinter.studies.single_shot.figures import plot_histories
from qtanner_sinter.studies.single_shot.response import fit_response
from tests.helpers import all_vectors

CODE = qt.load_code("qt-144-12-11")
DECODERS = [
    "qtanner-single-shot",
    "qtanner-window",
    "qtanner-window:window=4,commit=2",
    "qtanner-parallel",
    "qtanner-sequential",
]


@pytest.mark.parametrize("decoder", DECODERS)
def test_the_response_is_zero_for_one_error_and_its_envelope_holds(decoder):
    response = qt.residual_response(CODE, decoder, data_weights=(0, 1, 14), syndrome_weights=(0, 3), samples=15)
    assert not response.residuals[:2, 0].any() and response.residuals[2].any()
    bound = np.add.outer(response.alpha * np.array([0, 1, 14]), response.beta * np.array([0, 3]))
    slack = (bound - response.residuals.max(axis=2)).ravel()[1:]
    assert slack.min() == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize("decoder", DECODERS)
def test_the_residual_is_bounded_below_threshold_and_grows_above(decoder):
    low, high = (
        qt.residual_history(CODE, decoder, p=p, rounds=rounds, shots=4) for p, rounds in ((1e-4, 1000), (0.08, 20))
    )
    assert low.rounds[-1] == 1000 and low.residuals.max() <= 4 and low.exact_share == 1
    assert high.residuals[-1].min() > 10 and high.exact_share < 1


def test_correlated_noise_has_the_stated_statistics():
    def draws(noise):
        source = history._stochastic(noise, 0.02, 0.05, (50, 40), (50, 40), np.random.default_rng(0))
        return np.array([next(source) for _ in range(1000)])

    stuck = draws("stuck-checks")[:, 1]
    assert stuck.mean() == pytest.approx(0.05, rel=0.1)
    assert (stuck[1:] & stuck[:-1]).sum() / stuck.sum() == pytest.approx(1 - 1 / 20, abs=0.01)
    assert draws("bursts")[:, 0].mean() == pytest.approx(0.02 * (100 + 4 * 5) / 105, rel=0.03)


def test_the_adversary_beats_chance():
    bench, random = Bench(CODE, "qtanner-parallel", "Z", 0.01, 0.01), np.random.default_rng(0)
    worst = worst_errors(bench, 2, 1, random)
    typical = of_weight(np.full(32, 2), 144, random), of_weight(np.full(32, 1), 72, random)
    assert (worst[0].sum(axis=1) == 2).all() and (worst[1].sum(axis=1) == 1).all()
    harm = [sum(bench.reduced_weight(row)[0] for row in bench.one_round(errors, random)) for errors in (worst, typical)]
    assert harm[0] > 1.5 * harm[1]


def test_theorem_constants_by_hand():
    """Δ = 6, n = 60, κ = 2/7 and the least local distance is 2. δ = 1/20 and ε = 1/2, so c₁ = 16/19 and c₂ = 4."""
    constants = qt.theorem_constants(qt.load_code("qt-60-2-8"), iterations=3)
    c = 2 / (7 * 9 * 8000 * 4096 * 36)
    expected = {
        "degree": 6,
        "relative_distance": 1 / 3,
        "kappa": 2 / 7,
        "kappa_is_exact": True,
        "delta": 0.05,
        "a": 28,
        "b": 126,
        "c": c,
        "distance_bound": 4 * 60 / (9 * 49 * 256 * 6),
        "guaranteed_data_weight": 60 * c / 28,
        "guaranteed_syndrome_weight": 60 * c / 126,
        "sequential_beta": 36 * (1 + 28 * 19 / 16),
        "parallel_alpha": 16.8 * (159 / 160) ** 3,
        "parallel_beta": 15_120,
    }
    assert vars(constants) == pytest.approx(expected, rel=1e-9, abs=0) and constants.vacuous


def test_syndrome_errors_by_vertex_touch_that_many_vertices():
    errors = on_vertices(np.arange(400) % 9, CODE, "Z", np.random.default_rng(0)).reshape(400, 8, 9)
    assert (errors.any(axis=2).sum(axis=1) == np.arange(400) % 9).all()
    assert errors.sum() / errors.any(axis=2).sum() == pytest.approx(4.5 * 512 / 511, rel=0.03)


def test_beta_per_vertex_is_the_heaviest_residual_that_one_vertex_leaves():
    code = qt.load_code("qt-60-2-8")
    decoder, weigh = qt.ParallelDecoder(code=code), ReducedWeight(code, "Z")
    syndromes = [np.kron(vertex, pattern) for vertex in np.eye(10) for pattern in all_vectors(3)[1:]]
    residuals = np.array([weigh(decoder.decode_syndrome(syndrome).correction)[0] for syndrome in syndromes])
    for per, heaviest in (("vertex", residuals), ("bit", residuals[np.sum(syndromes, axis=1) == 1])):
        found = qt.residual_response(
            code, "qtanner-parallel", data_weights=[0], syndrome_weights=[1], samples=500, per=per
        )
        assert found.beta == pytest.approx(heaviest.max()) and found.mean_beta == pytest.approx(
            heaviest.mean(), abs=0.1
        )
    assert residuals.max() > heaviest.max()


def test_a_band_is_one_standard_error_wide_on_each_side():
    residuals = np.array([[1, 3], [2, 6]])
    figure = plot_histories("c", [(0.1, history.History("d", "bursts", np.array([1, 2]), residuals, 1, None))])
    assert figure.axes[0].lines[0].get_ydata().tolist() == [2, 4]
    assert set(figure.axes[0].collections[0].get_paths()[0].vertices[:, 1].round(9)) == {1, 3, 2, 6}


def test_the_fits_by_hand():
    causes, residuals = np.array([[2, 0], [2, 0], [0, 1], [0, 1]]), np.array([1, 3, 0, 4])
    assert fit_response(causes, residuals) == pytest.approx((1.5, 4, 1, 2))
