import numpy as np
import pytest
import sinter

import qtanner_sinter as qt
from qtanner_sinter.dem.error_model import ErrorModel
from tests.circuits.test_morphing import CODES, morphing
from tests.decoders.test_every_decoder import streamed
from tests.helpers import compiled, failures, sample

NAMES = [name.removeprefix("qtanner-") for name in qt.sinter_decoders()]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(("basis", "reset"), [("Z", True), ("X", False)])
@pytest.mark.parametrize("name", NAMES)
def test_every_decoder_runs_from_the_dem_alone(name, basis, reset):
    circuit = morphing("qt-288-16-16", rounds=14, p=4e-5, basis=basis, reset=reset)
    events, actual = sample(circuit, 500)
    predicted = compiled(name, circuit).decode_batch(events)
    assert actual.any(axis=1).sum() > 200
    assert (predicted != actual).any(axis=1).sum() <= (60 if name in ("parallel", "sequential") else 1)
    if name not in ("full", "correlated"):
        assert (streamed(compiled(name, circuit), events)[-1] == predicted).all()


@pytest.mark.parametrize("kind", ["shuffled", "not dual"])
@pytest.mark.slow
def test_the_papers_decoder_answers_as_on_the_codes_own_checks(kind):
    """Under code-capacity noise, both circuits have one fault for each qubit."""
    code, answers = CODES[kind](), []
    for extraction in ("morphing", "ancilla"):
        settings = {"schedule": "colouring"} if extraction == "ancilla" else {}
        circuit = qt.memory_circuit(code, rounds=1, p=0.01, noise="code-capacity", extraction=extraction, **settings)
        (noise,) = (index for index, item in enumerate(circuit) if item.name == "X_ERROR")
        shots = []
        for qubits in np.random.default_rng(0).integers(code.n, size=(40, 3)):
            forced = circuit[:noise]
            forced.append("X_ERROR", qubits, 1)
            shots.append(sample(forced + circuit[noise + 1 :], 1)[0][0])
        answers.append(compiled("sequential", circuit).decode_batch(shots))
    assert answers[0].any() and (answers[0] == answers[1]).all()


def test_heralds_of_erasure_are_used():
    circuit = morphing(
        "qt-144-12-11", rounds=4, p=None, noise="custom:gate=0,idle=0,reset=0,measurement=0,erasure=0.006"
    )
    assert ErrorModel(circuit.detector_error_model(approximate_disjoint_errors=True)).num_detectors > 4 * 2 * 8 * 144
    assert failures("window", circuit, 200) <= 2 and sample(circuit, 200)[1].any(axis=1).all()


@pytest.mark.slow
@pytest.mark.parametrize("basis", "XZ")
def test_the_single_shot_rate_of_the_catalogs_circuit(basis):
    assert failures("single-shot", morphing("qt-288-16-16", rounds=400, basis=basis), 600) < 8e-5 * 400 * 600


@pytest.mark.slow
def test_stock_sinter_runs_every_decoder():
    decoders = qt.sinter_decoders()
    task = sinter.Task(circuit=morphing("qt-288-16-16", rounds=14, p=4e-5))  # Half of the shots flip an observable.
    stats = sinter.collect(num_workers=1, tasks=[task], decoders=decoders, custom_decoders=decoders, max_shots=200)
    assert sorted(stat.decoder for stat in stats if stat.shots == 200 and stat.errors < 40) == sorted(decoders)


@pytest.mark.slow
def test_a_sustained_rate_and_an_estimate_agree_with_plain_counts():
    circuit = morphing("qt-60-2-8", rounds=100, p=2e-3)
    counted = -np.log1p(-failures("single-shot", circuit, 2000) / 2000 / 0.75) * 0.75 / 100
    rate = qt.sustained_rate("qt-60-2-8", p=2e-3, extraction="morphing", seed=1)
    assert rate.low < counted < rate.high < 3 * rate.low
    circuit = morphing("qt-60-2-8", rounds=2, p=1e-3)
    estimate = qt.estimate_rate(circuit, "qtanner-single-shot", decodes=20_000, seed=1, workers=1)
    assert estimate.low < failures("single-shot", circuit, 100_000) / 100_000 < estimate.high


@pytest.mark.slow
def test_a_search_ranks_by_the_morphing_circuit(tmp_path):
    settings = {"group": "C5", "like": "qt-60-2-8", "min_k": 2, "candidates": 4, "workers": 1}
    codes = list(map(qt.load_code, qt.search_single_shot_codes(rank="morphing", out=tmp_path, **settings)))
    assert len(codes) == 4 and all(code.morphing_schedule for code in codes)
    best, like = (failures("single-shot", morphing(one, rounds=12, p=2.5e-3), 2000) for one in (codes[0], "qt-60-2-8"))
    assert best < 1.3 * like
