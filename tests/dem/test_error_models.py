import itertools

import numpy as np
import pytest
import stim
from hypothesis import given
from hypothesis import strategies as st

import qtanner_sinter as qt
from qtanner_sinter.basics.stim_text import refuse_huge
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.sectors import observable_sector
from tests.helpers import generated

ODD_DEM = """
    error[a tag with D7 L2 (and) error](1e-300) D0 D0 D1 ^ D1 D2 L70
    detector[detector](1, -2.5) D1
    repeat[x] 2 {
        error(1) D0 L1 ^ L1 L0
        repeat 3 {
            error(0.125) D1 D3
            detector(0.5) D2
            shift_detectors(1, 2, 3) 1
        }
        error(0)
        logical_observable L3
    }
"""


def odd_targets(error, kind):
    values = [target.val for target in error.targets_copy() if kind(target)]
    return sorted(value for value in set(values) if values.count(value) % 2)


@pytest.mark.parametrize(
    "dem",
    [
        stim.DetectorErrorModel(ODD_DEM),
        generated("surface_code:rotated_memory_x", distance=3, rounds=30).detector_error_model(decompose_errors=True),
    ],
)
def test_the_parser_agrees_with_stim(dem):
    unrolled, errors = ErrorModel(dem).unroll(), [item for item in dem.flattened() if item.type == "error"]
    assert unrolled.faults.probabilities == pytest.approx([error.args_copy()[0] for error in errors], rel=1e-12, abs=0)
    assert [list(point) for point in unrolled.coordinates] == list(dem.get_detector_coordinates().values())
    for row, error in enumerate(errors):
        assert unrolled.faults.detectors[[row]].indices.tolist() == odd_targets(
            error, stim.DemTarget.is_relative_detector_id
        )
        assert unrolled.faults.observables[[row]].indices.tolist() == odd_targets(
            error, stim.DemTarget.is_logical_observable_id
        )


def test_merging_adds_probabilities_modulo_two():
    dem = stim.DetectorErrorModel("error(0.1) D0\nerror(0.8) D0\nerror(0.3) D0 L0")
    assert sorted(ErrorModel(dem).unroll().faults.merged().probabilities) == pytest.approx([0.3, 0.1 * 0.2 + 0.9 * 0.8])


def test_an_endless_model_is_refused_quickly():
    with pytest.raises(qt.InputError, match="limit"):
        ErrorModel(stim.DetectorErrorModel("repeat 100000000000 {\nerror(0.1) D0\nshift_detectors 1\n}")).unroll()


@pytest.mark.parametrize("basis", "XZ")
@pytest.mark.parametrize("noise", ["uniform", "si1000", "phenomenological", "custom:bias=100"])
def test_the_sector_is_found(basis, noise):
    circuit = qt.memory_circuit("qt-144-12-11", rounds=3, p=1e-3, basis=basis, noise=noise)
    unrolled = ErrorModel(circuit.detector_error_model(approximate_disjoint_errors=True)).unroll()
    assert observable_sector(unrolled.faults).tolist() == [check < 72 for check, _ in unrolled.coordinates]


def test_a_model_without_sectors_is_kept_whole():
    assert observable_sector(
        ErrorModel(generated("color_code:memory_xyz").detector_error_model()).unroll().faults
    ).all()


def check_witness(found, dem):
    def effect(error):
        return frozenset(str(target) for target in error.targets_copy())

    total = frozenset()
    for error in found.witness:
        assert effect(error) in {effect(item) for item in dem.flattened() if item.type == "error"}
        total ^= effect(error)
    assert len(found.witness) == found.upper_bound and total and all(target[0] == "L" for target in total)


@pytest.mark.parametrize(
    "name", ["surface_code:rotated_memory_z", "surface_code:unrotated_memory_x", "repetition_code:memory"]
)
@pytest.mark.parametrize("distance", [3, 7])
def test_circuit_distance_agrees_with_stim(name, distance):
    circuit = generated(name, distance=distance, rounds=distance)
    found = qt.circuit_distance(circuit, trials=3000)
    assert found.upper_bound == len(circuit.shortest_graphlike_error())
    check_witness(found, circuit.detector_error_model())


@given(st.lists(st.integers(1, 2**9 - 1), min_size=1, max_size=11, unique=True))
def test_circuit_distance_agrees_with_exhaustive_search(columns):
    names = ["L0", "L1", *(f"D{index}" for index in range(7))]
    lines = [
        f"error(0.1) {' '.join(name for bit, name in enumerate(names) if column >> bit & 1)}" for column in columns
    ]
    dem = stim.DetectorErrorModel("\n".join(lines))
    subsets = (subset for size in range(1, 12) for subset in itertools.combinations(columns, size))
    expected = next((len(subset) for subset in subsets if 0 < np.bitwise_xor.reduce(subset) < 4), None)
    if expected is None:
        with pytest.raises(qt.InputError, match="unseen"):
            qt.circuit_distance(dem, trials=5000)
    else:
        found = qt.circuit_distance(dem, trials=5000)
        assert found.upper_bound == expected
        check_witness(found, dem)


@pytest.mark.slow
def test_a_short_search_of_a_large_circuit_finds_its_hooks():
    circuit = qt.memory_circuit("lasting-432-20-22", rounds=3, p=1e-3, basis="X", detectors="observables")
    found = qt.circuit_distance(circuit, trials=1000)
    assert found.upper_bound <= 16
    check_witness(found, circuit.detector_error_model())


@pytest.mark.parametrize("opening", ["repeat 1 { ", "repeat 1{", "REPEAT[a#b] 1 {\t", "repeat 1 { # }\n"])
def test_loops_nested_in_one_line_are_refused(opening):
    with pytest.raises(qt.InputError, match="deeper than"):
        refuse_huge(opening * 200_000, "It")
    refuse_huge("error[{](0.1) D0 # {\n" * 100, "It")
