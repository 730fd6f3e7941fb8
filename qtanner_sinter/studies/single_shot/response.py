"""Residual weight against |e| and |D|, and the (α, β) of the paper's Definition of a single-shot decoder."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from scipy import optimize

from qtanner_sinter.basics.errors import InputError, whole_number
from qtanner_sinter.codes.code import Code
from qtanner_sinter.studies.single_shot.bench import Bench, of_weight

ASSUMED_RATE = 0.01


@dataclasses.dataclass(frozen=True, eq=False)
class Response:
    """`residuals[i, j]` holds the reduced weights |e + f̂|_R of the samples with the i-th |e| and the j-th |D|.

    (`alpha`, `beta`) is the tightest pair for which α|e| + β|D| bounds every sample; unsampled errors may be worse.
    (`mean_alpha`, `mean_beta`) is the least-squares fit. A share `exact_share` of the weights is exact, and the rest
    are upper bounds.
    """

    decoder: str
    data_weights: tuple[int, ...]
    syndrome_weights: tuple[int, ...]
    residuals: np.ndarray
    exact_share: float
    alpha: float
    beta: float
    mean_alpha: float
    mean_beta: float


def residual_response(
    code: Code,
    decoder: str = "qtanner-single-shot",
    *,
    data_weights: Sequence[int] = (0, 1, 2, 3, 4, 6),
    syndrome_weights: Sequence[int] = (0, 1, 2, 4),
    samples: int = 200,
    basis: str = "Z",
    seed: int = 0,
) -> Response:
    """Decode one noisy syndrome, for `samples` random errors of each pair of weights."""
    sizes = [
        tuple(whole_number("A weight", weight, 0) for weight in weights) for weights in (data_weights, syndrome_weights)
    ]
    if not all(sizes):
        raise InputError("Give at least one data weight and one syndrome weight.")
    random = np.random.default_rng(whole_number("seed", seed, 0))
    bench = Bench(code, decoder, basis, ASSUMED_RATE, ASSUMED_RATE)
    grid = np.array([(data, readings) for data in sizes[0] for readings in sizes[1]])
    weights, exact = np.zeros((2, len(grid), whole_number("samples", samples, 1, 100_000)), np.int64)
    for index, pair in enumerate(grid):
        data, readings = (
            of_weight(np.full(samples, w), n, random) for w, n in zip(pair, bench.checks.shape[::-1], strict=True)
        )
        weights[index], exact[index] = np.transpose(
            list(map(bench.reduced_weight, bench.one_round((data, readings), random)))
        )
    envelope = optimize.linprog(grid.mean(axis=0) + 1e-9, A_ub=-grid, b_ub=-weights.max(axis=1)).x
    fit = optimize.nnls(grid.astype(float), weights.mean(axis=1))[0]
    residuals = weights.reshape(len(sizes[0]), len(sizes[1]), samples)
    return Response(
        bench.name, sizes[0], sizes[1], residuals, float(exact.mean()), *(envelope + 0.0).tolist(), *fit.tolist()
    )
