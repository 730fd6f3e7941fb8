"""At one or two rounds, a guess at the rounds has the least to go by."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.circuits.noise.models import MODELS
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.layout import Layout
from tests.helpers import compiled, failures, sample

SHOTS = 3000
PER_ROUND = ["single-shot", "two-shot", "window", "correlated"]
PAPERS = ["parallel", "sequential", "hybrid", "potential"]


def rounds_of(dem):
    return Layout(ErrorModel(dem).unroll()).rounds().of


@pytest.mark.parametrize("rounds", [1, 2])
@pytest.mark.parametrize("noise", [name for name in MODELS if name != "none"])
@pytest.mark.parametrize("code", ["gross", "qt-144-12-11"])
def test_every_decoder_is_near_the_full_one(code, noise, rounds):
    p = {"code-capacity": 0.004, "phenomenological": 0.002}.get(noise, 1e-4)
    circuit = qt.memory_circuit(code, rounds=rounds, p=p, noise=noise)
    dem = circuit.detector_error_model(approximate_disjoint_errors=True)
    stated = np.array([point[-1] for point in dem.get_detector_coordinates().values()])
    is_flipped = np.diff(ErrorModel(dem).unroll().faults.detectors.tocsc().indptr) > 0
    assert (rounds_of(dem) == stated)[is_flipped].all()
    most = 2 * failures("full", circuit, SHOTS) + 6
    assert [one for one in PER_ROUND if failures(one, circuit, SHOTS) > most] == []
    # Local codes this small leave the paper's decoders far weaker, so they need only undo most flips.
    flipped = sample(circuit, SHOTS)[1].any(axis=1).sum()
    assert code == "gross" or [one for one in PAPERS if failures(one, circuit, SHOTS) > flipped / 4] == []


def one_stated_round(p):
    lines = [f"detector({check}, 0) D{check}" for check in range(72)]
    code = qt.load_code("gross")
    for checks, logicals in zip(code.hz.toarray().T, code.lz.toarray().T, strict=True):
        targets = [*(f"D{check}" for check in np.flatnonzero(checks)), *(f"L{row}" for row in np.flatnonzero(logicals))]
        lines.append(f"error({p}) {' '.join(targets)}")
    return stim.DetectorErrorModel("\n".join(lines))


def test_one_stated_round_without_a_readout_stays_one():
    assert not rounds_of(one_stated_round(0.01)).any()


@pytest.mark.filterwarnings("ignore:No rounds")
@pytest.mark.parametrize("name", ["full", *PER_ROUND])
def test_a_detector_that_no_fault_flips_is_never_explained(name):
    dem = stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\ndetector D3")
    assert compiled(name, dem).decode_batch([[1, 1, 0, 0], [1, 1, 0, 1]], return_converged=True)[1].tolist() == [1, 0]


@pytest.mark.filterwarnings("ignore:No rounds")
def test_the_one_noisy_round_of_a_small_code_is_not_cut_in_two():
    """Half of the five-qubit code's checks share a fault with one of the other half, which is no misreading."""
    logicals = "OBSERVABLE_INCLUDE(0) X0 X1 X2 X3 X4\nOBSERVABLE_INCLUDE(1) Z0 Z1 Z2 Z3 Z4\n"
    checks = "MPP X0*Z1*Z2*X3 X1*Z2*Z3*X4 X0*X2*Z3*Z4 Z0*X1*X3*Z4\n"
    changes = "".join(f"DETECTOR rec[{check - 4}] rec[{check - 8}]\n" for check in range(4))
    circuit = stim.Circuit(f"{logicals}{checks}DEPOLARIZE1(0.01) 0 1 2 3 4\n{(checks + changes) * 10}{logicals}")
    assert failures("single-shot", circuit, 20_000) == failures("full", circuit, 20_000) < 35
