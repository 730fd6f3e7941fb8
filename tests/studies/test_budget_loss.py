"""Budgets of circuits that lose qubits."""

import dataclasses
import math

import numpy as np
import pytest
import sinter
import stim
from scipy import sparse

import qtanner_sinter as qt
from qtanner_sinter.circuits.loss.sampler import shots_with_faults
from qtanner_sinter.studies.methods.budget.model import model_of

CHANCES = {"reset": 0.3, "loss": 0.2, "gate": 0.15, "measurement": 0.05}
COPY = """
    R 0 1
    X_ERROR({reset}) 0
    REPEAT 2 {{
        TICK
        I_ERROR[loss]({loss}) 1
    }}
    TICK
    CX 0 1
    DEPOLARIZE2({gate}) 0 1
    TICK
    M({measurement}) 1
    DETECTOR rec[-1]
    M 0
    OBSERVABLE_INCLUDE(0) rec[-1]
"""


class TrustsTheCopy(sinter.Decoder):
    """Unless the flag says that it was lost."""

    def compile_decoder_for_dem(self, *, dem):
        return self

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return (bit_packed_detection_event_data == 1).astype(np.uint8)


def exact_rate(reset, loss, gate, measurement):
    def or_else_by_the_gate(chance):
        return chance + 8 / 15 * gate * (1 - 2 * chance)

    present = (1 - loss) ** 2
    return present * or_else_by_the_gate(measurement) + (1 - present) * or_else_by_the_gate(reset)


def test_against_an_exact_rate():
    circuit = stim.Circuit(COPY.format(**CHANCES))
    with pytest.warns(UserWarning, match="flags for checks"):
        budget = qt.error_budget(circuit, TrustsTheCopy(), max_errors=50_000, seed=1, workers=1)
    rate = exact_rate(**CHANCES)
    assert budget.rate.low < rate < budget.rate.high and set(budget.kinds) == set(CHANCES)
    for kind, chance in CHANCES.items():
        slope = math.log(exact_rate(**CHANCES | {kind: chance * (1 + 1e-6)}) / rate) / 1e-6
        assert slope - 0.04 < budget.sensitivities[kind].low < slope < budget.sensitivities[kind].high < slope + 0.04


@pytest.mark.parametrize("extraction", ["ancilla", "morphing"])
def test_each_fault_of_a_device_is_counted_in_its_own_groups(extraction):
    """The sampler and the budget each number the locations, through loops and past the flags' channels."""
    calibration = {3: {"loss": 0.05, "measurement": 0.2}}
    device = dataclasses.replace(qt.Device.from_file("neutral-atom"), loss=2e-3, bias=5, calibration=calibration)
    model = model_of(qt.memory_circuit("qt-60-2-8", rounds=6, noise=device, extraction=extraction))
    shots = 2000
    flipped, faults, ends = shots_with_faults(model.noise, shots, 1)
    assert np.array_equal(flipped, np.hstack(model.noise.sample(shots, seed=1, bit_packed=True)))
    scores = sparse.csr_array(model.scores[::-1])
    counts = np.bincount(faults[: ends[-1]], minlength=scores.shape[0]) / scores[:, [0]].toarray().ravel() @ scores
    expected = shots * model.groups.faults
    assert (abs(counts - expected) < 5 * np.sqrt(expected) + 3).all()
    assert model.groups.kinds[-2:] == ["loss", "loss-check"]
