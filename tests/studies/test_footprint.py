import csv

import pytest
import sinter
import stim

import qtanner_sinter as qt
from qtanner_sinter.cli.main import main
from qtanner_sinter.studies.analyse.points import points_of
from qtanner_sinter.studies.analyse.rates import error_rate
from qtanner_sinter.studies.store.footprint import Footprint, footprint_of
from tests.helpers import generated, row


@pytest.fixture(scope="module")
def both():
    settings = {"codes": "qt-60-2-8", "p": [2e-3, 4e-3], "rounds": 5, "max_shots": 300, "overlap": True}
    return qt.collect(qt.Study(extraction=["ancilla", "morphing"], reset=False, **settings), workers=1, seed=1)


def test_only_the_qubits_that_are_used_count():
    assert Footprint.of(generated("surface_code:rotated_memory_z", distance=5)).qubits == 2 * 25 - 1
    circuit = stim.Circuit("QUBIT_COORDS(7, 8) 9\nMPP X1*!Z2\nTICK\nCX[a 6] rec[-1] 30\nOBSERVABLE_INCLUDE(4) rec[-1]")
    assert Footprint.of(circuit) == (3, 1, 0)


def test_one_study_holds_both_extractions(both):
    settings = [[stat.json_metadata.get(key) for key in ("extraction", "overlap", "reset")] for stat in both[:2]]
    assert settings == [["ancilla", True, None], ["morphing", None, False]]
    assert footprint_of(both[0]).qubits == 120 and footprint_of(both[1]) == (60, 5 * 14 + 1, 0)


def test_the_rate_a_step_is_sinters(both):
    stat = both[3]
    expected = sinter.shot_error_rate_to_piece_error_rate(stat.errors / stat.shots, pieces=71, values=2)
    assert error_rate(stat, "step").best == pytest.approx(expected) and error_rate(stat, "qubit-step").best < expected
    assert f"{expected:.1e}" == both.tables()[0].rows[4][-1]


def test_a_sustained_rate_counts_the_steps_of_one_round():
    runs = [
        row(r, 10**5, rounds=r, k=1, sustained=True).with_edits(custom_counts=Footprint(9, 11 * r + 70).as_counts())
        for r in (4, 8, 16)
    ]
    (point,) = points_of(runs)
    assert point.rate("step").best == pytest.approx(point.rate("round").best / 11, rel=1e-3)


def test_plots_and_tables_show_the_qubits(both, tmp_path):
    legend = qt.plot_error_rates(both, per="qubit-step").findobj(lambda item: hasattr(item, "get_text"))
    assert all(any(f"({count} qubits)" in text.get_text() for text in legend) for count in (60, 120))
    assert qt.plot_error_rates(both, x="qubits").axes[0].get_xlabel() == "physical qubits"
    qt.save_table(both, tmp_path / "rates.csv")
    with open(tmp_path / "rates.csv") as file:
        assert [line["qubits"] for line in csv.DictReader(file)] == ["120", "60"] * 2
    with pytest.raises(qt.InputError, match="Older rows"):
        qt.plot_error_rates([row(1, 10, p=0.1, rounds=1, k=1)], per="step")


def test_an_exported_morphing_circuit_says_what_it_is(tmp_path):
    main(["circuit", "qt-60-2-8", "--extraction", "morphing", "--no-reset", "--p", "0.001", "--out-dir", str(tmp_path)])
    (path,) = tmp_path.iterdir()
    expected = qt.memory_circuit("qt-60-2-8", rounds=12, p=1e-3, extraction="morphing", reset=False)
    assert "extraction=morphing,reset=False" in path.name and stim.Circuit.from_file(path) == expected
    assert qt.Study(circuits=expected).tasks()[0].json_metadata["rounds"] == 12
