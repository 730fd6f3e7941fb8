"""Problems unlike a circuit's: very likely and very rare faults, disjoint parts, and classical codes."""

import numpy as np
import pytest

import qtanner_sinter as qt


@pytest.mark.parametrize("likely", [1e-3, 0.2, 0.4, 0.5])
@pytest.mark.parametrize("rare", [0, 1e-14])
def test_a_rare_fault_keeps_its_weight_beside_likely_ones(likely, rare):
    """A chain of three faults beats the rare one, and every fault is connected to the likely ones."""
    checks = np.eye(6, 7) + np.eye(6, 7, 1)
    checks[3:, 3] = 0
    checks[0, 4] = 1
    decoder = qt.MatrixDecoder(checks, [rare, 1e-3, 1e-3, 1e-3, likely, likely, likely])
    assert decoder.decode_batch([[1, 0, 0, 0, 0, 0]]).tolist() == [[0, 1, 1, 1, 0, 0, 0]]
