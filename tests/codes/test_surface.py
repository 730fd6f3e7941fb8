"""Surface codes by name, against Stim's own."""

import numpy as np
import pytest
import stim

import qtanner_sinter as qt
from tests.helpers import same_code


def gates_of_checks(circuit, data):
    """For each ancilla: whether it controls, and the data qubit that it meets in each layer."""
    checks = {}
    for layer, item in enumerate(item for item in circuit if item.name == "CX"):
        for control, target in ([one.value for one in pair] for pair in item.target_groups()):
            ancilla, qubit = (target, control) if control in data else (control, target)
            checks.setdefault(ancilla, []).append((ancilla == control, layer, data.index(qubit)))
    return sorted(checks.values())


@pytest.mark.parametrize("distance", [2, 3, 4, 5, 7])
def test_the_gates_are_stims_and_the_circuit_keeps_the_distance(distance):
    code = qt.load_code(f"surface-{distance}")
    assert (code.name, code.n, code.k, code.d) == (f"surface-{distance}", distance**2, 1, distance)
    theirs = stim.Circuit.generated("surface_code:rotated_memory_z", distance=distance, rounds=1)
    points = theirs.get_final_qubit_coordinates()
    data = sorted((qubit for qubit in points if points[qubit][0] % 2), key=lambda qubit: points[qubit][::-1])
    ours = qt.memory_circuit(code, rounds=1, noise="none")
    assert gates_of_checks(ours, list(range(code.n))) == gates_of_checks(theirs, data)
    for basis in "XZ":
        assert len(qt.memory_circuit(code, rounds=3, p=1e-3, basis=basis).shortest_graphlike_error()) == distance


def test_it_is_saved_with_its_schedule_and_a_file_of_its_name_stays_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    code = qt.load_code(" Surface_3")
    qt.save_code(code, "surface-5")
    saved = qt.load_code("surface-5")
    assert same_code(saved, code) and saved.schedule == code.schedule
    assert np.diff(saved.hx.indptr).max() == 4


@pytest.mark.parametrize(
    ("name", "message"), [("surface-1", "from 2 to 244"), ("surface-999", "from 2 to 244"), ("surface", "surface-7")]
)
def test_bad_names_are_refused(name, message):
    with pytest.raises(qt.InputError, match=message):
        qt.load_code(name)
