"""Devices in studies: what rows say of them, rates by second, and noise on given circuits."""

import dataclasses
import json
import shutil

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.dem.error_model import detector_error_model
from qtanner_sinter.studies.analyse.points import every_point
from qtanner_sinter.studies.methods.rare.store import read_estimates
from qtanner_sinter.studies.store.footprint import Footprint
from qtanner_sinter.studies.store.stats_files import read_stats
from tests.circuits.test_add_noise import CODE, DEVICE
from tests.circuits.test_devices import STORED
from tests.helpers import is_same_experiment, row

# A round of Stim's repetition code has two layers of CX and an MR, so it takes 5 ms.
SLOW = qt.Device(gate="cx", two_qubit=0.02, t1=1.0, seconds={"two_qubit": 1e-3, "measurement": 2e-3, "reset": 1e-3})


def repetition(rounds):
    return stim.Circuit.generated("repetition_code:memory", distance=3, rounds=rounds)


def test_the_stored_device_keeps_its_id_under_any_file_name(tmp_path):
    (stat,) = read_stats(STORED / "stats.csv")
    folder = shutil.copytree(STORED, tmp_path / "copy")
    renamed = (folder / "device.toml").rename(folder / "Other Name.toml")
    for study in (
        qt.Study.from_file(STORED / "study.toml"),
        qt.Study.from_file(STORED / "study.toml", noise=str(renamed)),
    ):
        (task,) = (task for task in study.tasks() if task.json_metadata["basis"] == "Z")
        assert is_same_experiment(stat, task)
        assert task.json_metadata["device_id"] == qt.Device.from_file(STORED / "device.toml").id
    (folder / "calibration.csv").write_text((STORED / "calibration.csv").read_text().replace("0.25", "0.26"))
    assert qt.Device.from_file(renamed).id != task.json_metadata["device_id"]
    assert read_estimates(STORED / "format-3-estimates.json")[0].duration > 0


def test_p_sweeps_one_device():
    study = qt.Study(codes="surface-3", noise=DEVICE, p=[1e-3, 2e-3], rounds=1, basis="X")
    own, doubled = study.tasks()
    assert own.strong_id() == qt.Study(codes="surface-3", noise=DEVICE, rounds=1).tasks()[0].strong_id()
    assert own.json_metadata | {"p": 2e-3} == doubled.json_metadata and own.json_metadata["device_id"] == DEVICE.id


def test_a_programs_calibration_may_name_any_block():
    device = dataclasses.replace(DEVICE, calibration={30: {"reset": 0.25}})
    (task,) = qt.Study(codes="surface-3", program="bell", noise=device, basis="Z").tasks()
    assert "X_ERROR[reset](0.25) 30\n" in str(task.circuit)


def test_a_rate_a_second_counts_failures_and_may_pass_one(tmp_path):
    stat = row(10, 10**5, rounds=10, k=2, p=0.1).with_edits(custom_counts=Footprint(9, 100, 1e-5).as_counts())
    (point,) = every_point([stat])
    assert point.rate("second").best == pytest.approx(10, rel=1e-3)
    assert point.rate("qubit-second").best == pytest.approx(5, rel=1e-3)
    assert qt.plot_error_rates([stat], per="second").axes[0].get_ylim()[1] > 10
    qt.save_table([stat], tmp_path / "rates.csv")
    assert "per_second_high" in (tmp_path / "rates.csv").read_text()
    with pytest.raises(qt.InputError, match="seconds"):
        every_point([row(1, 10, rounds=1, k=1)])[0].rate("second")


def test_a_sustained_rate_a_second_leaves_out_the_start_and_the_readout():
    def run(r):
        counts = Footprint(9, 11 * r + 70, 0.002 * r + 5).as_counts()
        return row(r, 10**5, rounds=r, k=1, sustained=True).with_edits(custom_counts=counts)

    (point,) = every_point(map(run, (256, 512, 1024)))
    assert point.rate("second").best == pytest.approx(point.rate("round").best / 0.002, rel=1e-3)


@pytest.mark.slow
def test_tags_change_no_prediction():
    circuit = qt.memory_circuit(CODE, rounds=2, noise=DEVICE, p=4e-3, detectors="observables")
    events = circuit.compile_detector_sampler(seed=1).sample(100)
    dem = detector_error_model(circuit)
    plain = detector_error_model(stim.Circuit(_without_noise_tags(circuit)))
    for decoder in qt.SingleShotDecoder(), qt.SequentialDecoder():
        tagged, untagged = (decoder.compile_decoder_for_dem(dem=one).decode_batch(events) for one in (dem, plain))
        assert tagged.any() and np.array_equal(tagged, untagged)


def _without_noise_tags(circuit):
    text = str(circuit)
    for tag in "gate", "one-qubit", "idle", "move", "reset", "measurement":
        text = text.replace(f"[{tag}]", "")
    return text


@pytest.mark.slow
@pytest.mark.parametrize("extraction", ["ancilla", "morphing"])
def test_a_live_decoder_takes_a_device(extraction):
    settings = {"noise": DEVICE, "p": 2e-3, "extraction": extraction}
    circuit, live = (
        qt.memory_circuit(CODE, rounds=5, detectors="observables", **settings),
        qt.LiveDecoder(CODE, **settings),
    )
    failures = 0
    for shot in circuit.compile_sampler(seed=2).sample(30):
        live.restart()
        for record in shot[: -CODE.n].reshape(5, -1):
            live.push(record)
        failures += (CODE.lz @ (shot[-CODE.n :] ^ live.finish(shot[-CODE.n :])) % 2).any()
    assert failures <= 5


@pytest.mark.slow
def test_a_function_gives_the_sustained_rate_of_a_long_run():
    rate = qt.sustained_rate(repetition, "qtanner-window", noise=SLOW, seed=1, workers=1, max_errors=100)
    (stat,) = qt.collect(
        qt.Study(
            circuits={"rounds=100": repetition(100)}, add_noise=True, noise=SLOW, decoders="window", max_errors=300
        ),
        workers=1,
        seed=1,
    )
    (point,) = every_point([stat])
    assert rate.round_seconds == pytest.approx(5e-3) and rate.low < point.rate("round").best < rate.high
    assert point.rate("second").best == pytest.approx(point.rate("round").best / 5e-3, rel=0.02)


@pytest.mark.parametrize(
    ("function", "settings", "message"),
    [
        (repetition, {}, "no noise"),
        (lambda _: repetition(5), {"p": 0.01}, "must grow"),
        (repetition, {"basis": "X"}, "Leave"),
    ],
)
def test_a_function_that_cannot_give_a_rate_is_refused(function, settings, message):
    with pytest.raises(qt.InputError, match=message):
        qt.sustained_rate(function, **settings)


@pytest.mark.slow
def test_an_estimate_agrees_with_sampling_and_keeps_its_duration(tmp_path):
    circuit = qt.add_noise(repetition(3), SLOW)
    estimate = qt.estimate_rate(circuit, decodes=20_000, seed=1, workers=1, out=tmp_path / "estimates.json")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(200_000, separate_observables=True)
    predicted = qt.FullDecoder().compile_decoder_for_dem(dem=detector_error_model(circuit)).decode_batch(events)
    assert estimate.low < (predicted != actual).mean() < estimate.high
    assert json.loads((tmp_path / "estimates.json").read_text())["format"] == 6
    # Stim reads the data out in the step of the last MR.
    assert read_estimates(tmp_path / "estimates.json")[0].duration == pytest.approx(1e-3 + 3 * 5e-3)


def test_the_flag_writes_a_given_circuit_with_noise(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    repetition(4).to_file("d=3.stim")
    flags = ["circuit", "--circuits", "d=3.stim", "--add-noise", "--noise", "trapped-ion", "--p", "0.001"]
    assert main([*flags, "--out-dir", "noisy"]) == 0 and main([*flags, "--out", "d=3.stim"]) == 2
    (path,) = (tmp_path / "noisy").iterdir()
    assert path.name == f"k=1,d=3,noise=trapped-ion,device_id={qt.Device.from_file('trapped-ion').id},p=0.001.stim"
    assert path.read_text() == f"{qt.add_noise(repetition(4), 'trapped-ion', p=1e-3)}\n"
