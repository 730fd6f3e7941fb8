"""What a fault leaves on the data qubits. Its effect on the checks and observables fixes that up to a stabiliser."""

import numpy as np
import stim
from scipy import sparse

from qtanner_sinter.basics import gf2
from qtanner_sinter.basics.hashes import places_among
from qtanner_sinter.codes.code import Code, other_basis
from qtanner_sinter.decoders.matrix import MatrixDecoder
from qtanner_sinter.dem.error_model import ErrorModel
from qtanner_sinter.dem.faults import Faults


class Residuals:
    """`one_round` is a memory with noise everywhere, whose detectors are those of `checks` in `basis`."""

    def __init__(self, code: Code, basis: str, checks: sparse.csr_matrix, one_round: stim.Circuit) -> None:
        self._checks, self._logicals, self._flippers = checks, code.logicals(basis), code.logicals(other_basis(basis))
        errors = _errors_on_data(one_round, basis, code.n)
        self._errors = errors[np.argsort(np.diff(errors.indptr), kind="stable")]
        effects = (sparse.csr_array(gf2.product(self._errors, rows.T)) for rows in (checks, self._logicals))
        self._effects = Faults(next(effects), next(effects), np.zeros(errors.shape[0])).effects()
        self._decoder = MatrixDecoder(checks, 0.01)

    def of(self, lasting: Faults) -> sparse.csr_array:
        """For faults on the checks: a row each, of the lightest error that a fault with the same effect leaves."""
        places = places_among(lasting.effects(), self._effects)
        return sparse.csr_array(self._errors[places].multiply((places >= 0)[:, None]), dtype=np.uint8)

    def completed(self, frame: np.ndarray, readout: np.ndarray, flips: np.ndarray | None) -> np.ndarray:
        """The frame, changed so that it explains the readout and flips just these logical operators, if given."""
        frame = frame ^ self._decoder.decode_batch([self._checks @ (readout ^ frame) & 1])[0]
        return frame if flips is None else frame ^ self._flippers.T @ (self._logicals @ frame & 1 ^ flips) & 1


def _errors_on_data(circuit: stim.Circuit, basis: str, n: int) -> sparse.csr_array:
    """With every reset and measurement in one basis, no outcome is random, and each data qubit's can be a detector."""
    same = dict.fromkeys(["R", "RX"], "R" + "X" * (basis == "X")) | dict.fromkeys(
        ["M", "MX"], "M" + "X" * (basis == "X")
    )
    classical = stim.Circuit()
    for instruction in circuit.flattened():
        if instruction.name not in ("DETECTOR", "OBSERVABLE_INCLUDE"):
            name = same.get(instruction.name, instruction.name)
            classical.append(name, instruction.targets_copy(), instruction.gate_args_copy())
    classical += stim.Circuit("\n".join(f"DETECTOR rec[{qubit - n}]" for qubit in range(n)))
    return ErrorModel(classical.detector_error_model()).unroll().faults.detectors
