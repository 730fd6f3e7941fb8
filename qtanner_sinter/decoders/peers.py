"""The decoders of the `ldpc` package (Roffe et al.), behind Sinter's interface."""

import dataclasses
import importlib.util
from typing import Any, ClassVar

import numpy as np
import sinter
import stim
from scipy import sparse

from qtanner_sinter.basics.errors import InputError, real_number, whole_number
from qtanner_sinter.dem.error_model import ErrorModel


@dataclasses.dataclass(frozen=True, kw_only=True)
class _LdpcDecoder(sinter.Decoder):
    """Min-sum, then post-processing of some `order`. A `scaling` of 0 is ldpc's adaptive one."""

    _KIND: ClassVar[str]
    iterations: int
    scaling: float
    order: int

    def __post_init__(self) -> None:
        whole_number("iterations", self.iterations, 1, 10**6)
        real_number("scaling", self.scaling, 0, 1)
        whole_number("order", self.order, 0, 100)
        if importlib.util.find_spec("ldpc") is None:
            raise InputError(f"BP+{self._KIND.upper()} comes from the package ldpc. Install it: pip install ldpc.")

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        settings = {"max_iter": self.iterations, "bp_method": "ms", "ms_scaling_factor": float(self.scaling)}
        return _Compiled(dem, self._KIND, self.order, settings)


@dataclasses.dataclass(frozen=True, kw_only=True)
class BpOsdDecoder(_LdpcDecoder):
    _KIND = "osd"
    iterations: int = 1000
    scaling: float = 0
    order: int = 7


@dataclasses.dataclass(frozen=True, kw_only=True)
class BpLsdDecoder(_LdpcDecoder):
    _KIND = "lsd"
    iterations: int = 100
    scaling: float = 0.9
    order: int = 0


class _Compiled(sinter.CompiledDecoder):
    """On the DEM with its equal columns merged, as ours are."""

    def __init__(self, dem: stim.DetectorErrorModel, kind: str, order: int, settings: dict[str, Any]) -> None:
        import ldpc

        merged = ErrorModel(dem).unroll().faults.merged()
        # A fault that is likelier than not is taken to happen, and its absence is the fault.
        likely = merged.take(np.flatnonzero(merged.probabilities > 0.5))
        self._usual = [(part.sum(axis=0) % 2).astype(np.uint8) for part in (likely.detectors, likely.observables)]
        merged = merged.take(np.flatnonzero((np.diff(merged.detectors.indptr) > 0) & (merged.probabilities > 0)))
        merged = dataclasses.replace(
            merged, probabilities=np.minimum(merged.probabilities, 1 - merged.probabilities + 1e-300)
        )
        # Columns in time order: shuffled ones fill in OSD's sparse elimination, whose set-up then takes minutes.
        self._faults = merged.take(np.argsort(merged.detectors.indices[merged.detectors.indptr[:-1]], kind="stable"))
        checks = sparse.csr_matrix(self._faults.detectors.T)
        # ldpc writes out of bounds if the order exceeds the number of columns outside a basis.
        if order := min(order, max(checks.shape[1] - checks.shape[0], 0)):
            settings = settings | {f"{kind}_method": f"{kind}_cs", f"{kind}_order": order}
        make = getattr(ldpc, f"Bp{kind.title()}Decoder")
        self._decoder = (
            make(checks, error_channel=list(self._faults.probabilities), **settings) if len(merged) else None
        )

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        count, observables = self._faults.detectors.shape[1], self._faults.observables.T
        shots = np.unpackbits(bit_packed_detection_event_data, axis=1, count=count, bitorder="little")
        flips = np.zeros((len(shots), observables.shape[0]), np.uint8)
        for index, shot in enumerate(shots ^ self._usual[0]):
            if self._decoder and shot.any():
                flips[index] = observables @ self._decoder.decode(shot) & 1
        return np.packbits(flips ^ self._usual[1], axis=1, bitorder="little")
