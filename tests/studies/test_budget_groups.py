"""Kinds and layers, told apart by giving each kind a strength of its own."""

import collections

import pytest
import stim

import qtanner_sinter as qt
from qtanner_sinter.studies.methods.budget.kinds import kinds_in
from qtanner_sinter.studies.methods.budget.model import model_of
from qtanner_sinter.studies.methods.budget.rounds import pooled_names
from qtanner_sinter.studies.methods.budget.steps import layers_of

STRENGTHS = {"gate": 0.001, "idle": 0.002, "reset": 0.003, "measurement": 0.004}


def strengths_of(circuit, is_program=False):
    return {
        (kind, step.arguments[0])
        for layer in layers_of(circuit)
        for step, kinds in zip(layer, kinds_in(layer, is_program), strict=True)
        for kind in kinds
    }


@pytest.mark.parametrize("extraction", ["ancilla", "morphing"])
def test_kinds_of_our_memories(extraction):
    def found(**noise):
        return strengths_of(qt.memory_circuit("qt-60-2-8", rounds=3, extraction=extraction, **noise))

    assert found(noise=qt.NoiseModel(**STRENGTHS)) == set(STRENGTHS.items())
    assert found(noise="phenomenological", p=0.002, q=0.004) == {("idle", 0.002), ("measurement", 0.004)}
    idle = {("idle", 0.0001), ("idle", 0.002)}
    others = {("gate", 0.001), ("one-qubit", 0.0001), ("reset", 0.002), ("measurement", 0.005)}
    assert found(noise="si1000", p=0.001) == idle | others


@pytest.mark.parametrize("has_ticks", [True, False])
def test_kinds_of_stims_circuits(has_ticks):
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_x",
        distance=3,
        rounds=3,
        after_clifford_depolarization=0.001,
        before_round_data_depolarization=0.002 * has_ticks,
        after_reset_flip_probability=0.003,
        before_measure_flip_probability=0.004,
    )
    expected = {*STRENGTHS.items(), ("one-qubit", 0.001)}
    if not has_ticks:
        circuit, expected = stim.Circuit(str(circuit).replace("TICK", "")), expected - {("idle", 0.002)}
    assert strengths_of(circuit) == expected


def test_a_program_has_moves_and_its_relabelling_is_no_gate():
    code = qt.load_code("qt-60-2-8")
    moved = int((code.automorphisms()[1].permutation != range(code.n)).sum())
    for moves in 0, 1:
        program = f"R 0\nTICK\nX 0\nI[automorphism=1{',move' * moves}] 0\nTICK\nM 0\nOBSERVABLE_INCLUDE(0) rec[-1]"
        groups = model_of(qt.logical_circuit(code, program, noise=qt.NoiseModel(**STRENGTHS))).groups
        faults = dict(zip(groups.kinds, groups.faults[1:], strict=False))
        assert faults.pop("move", 0) == pytest.approx(moves * moved * STRENGTHS["gate"])
        assert faults.keys() == STRENGTHS.keys()
        assert faults["gate"] == pytest.approx(2 * (code.hx.nnz + code.hz.nnz) * STRENGTHS["gate"])


@pytest.mark.parametrize("rounds", [2, 5])
def test_layers_pool_over_rounds_but_not_within_one(rounds):
    """A morphing round undoes its gates, so it has equal layers that are not the same layer."""
    circuit = qt.memory_circuit("qt-60-2-8", rounds=rounds, p=0.001, extraction="morphing")
    steps = (circuit.num_ticks - 1) // rounds
    for one in circuit, circuit.flattened():
        names = pooled_names(layers_of(one))
        assert names[1:-1] == names[1 : steps + 1] * rounds
        assert sorted(collections.Counter(names).values()) == [1, 1, *[rounds] * steps]
