import numpy as np
import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.store.stats_files import read_stats


def checked(detector="DETECTOR[check]"):
    """Two bits flip with chance 0.1. If they agree, both have flipped with chance 0.01 / 0.82."""
    quiet = "REPEAT 9 {\nM 2\nDETECTOR rec[-1]\n}"
    return stim.Circuit(f"{quiet}\nX_ERROR(0.1) 0 1\nM 0 1\n{detector} rec[-1] rec[-2]\nOBSERVABLE_INCLUDE(0) rec[-1]")


def assert_postselected(stat):
    assert stat.discards / stat.shots == pytest.approx(0.18, rel=0.05)
    assert stat.errors / (stat.shots - stat.discards) == pytest.approx(0.01 / 0.82, rel=0.2)


@pytest.mark.parametrize(
    "choice",
    [
        {"postselect_tag": "check"},
        {"postselect_detectors_with_non_zero_4th_coord": True},
        {"postselection_mask": [False] * 9 + [True]},
        {"postselection_mask": np.array([0, 2], np.uint8)},
    ],
)
def test_chosen_detectors_discard(choice):
    limits = {"max_shots": 40_000, "max_errors": 40_000}
    study = qt.Study(circuits=checked("DETECTOR[check](0, 0, 0, 1)"), decoders="pymatching", **limits, **choice)
    assert study.tasks()[0].postselection_mask.tolist() == [0, 2]
    assert_postselected(*qt.collect(study, workers=1, seed=1))


def test_the_command_line_postselects(tmp_path, capsys):
    checked().to_file(circuit := str(tmp_path / "checked.stim"))
    limits = ["--max-shots", "40k", "--max-errors", "40k", "--seed", "1", "--workers", "1"]
    main(["collect", circuit, "--postselect-tag", "check", "--decoders", "full", *limits, "--out", f"{circuit}.csv"])
    assert_postselected(*read_stats(f"{circuit}.csv"))
    assert "discards" in capsys.readouterr().out


def test_a_block_may_be_discarded_whole():
    circuit = stim.Circuit("X_ERROR(1) 0\nM 0\nDETECTOR[check] rec[-1]\nOBSERVABLE_INCLUDE(0) rec[-1]")
    (stat,) = qt.collect(qt.Study(circuits=circuit, postselect_tag="check", decoders="full", max_shots=99), workers=1)
    assert (stat.shots, stat.discards, stat.errors) == (99, 99, 0)


def test_the_fourth_coordinate_chooses_as_in_sinter():
    circuit = checked("SHIFT_COORDS(0, 0, 0, 2)\nDETECTOR(0, 0, 0, 0)")
    (task,) = qt.Study(circuits=circuit, postselect_detectors_with_non_zero_4th_coord=True).tasks()
    assert (task.postselection_mask == sinter.post_selection_mask_from_4th_coord(task.detector_error_model)).all()


@pytest.mark.parametrize(
    ("detector", "flag"), [("DETECTOR[Post-Select]", "-tag"), ("DETECTOR(0, 0, 0, 1)", "4th_coord")]
)
def test_a_circuit_that_asks_for_it_gets_a_warning(detector, flag):
    with pytest.warns(UserWarning, match=flag):
        qt.Study(circuits=checked(detector)).tasks()


@pytest.mark.parametrize(
    ("choice", "cause"),
    [({"postselect_tag": "chek"}, "no detector"), ({"postselection_mask": [True]}, "each of the 10")],
)
def test_a_choice_that_does_not_fit_is_refused(choice, cause):
    with pytest.raises(qt.InputError, match=cause):
        qt.Study(circuits=checked(), **choice).tasks()
