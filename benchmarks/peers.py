"""Other people's decoders, behind Sinter's interface."""

from collections.abc import Callable
from typing import Any

import numpy as np
import sinter
import stim
from scipy import sparse

from qtanner_sinter.dem.error_model import ErrorModel

BASELINE = "ldpc BP+LSD"
MIN_SUM = {"max_iter": 100, "bp_method": "ms", "ms_scaling_factor": 0.9}


class _Ldpc(sinter.CompiledDecoder):
    """On the DEM with its equal columns merged, as ours are."""

    def __init__(self, dem: stim.DetectorErrorModel, kind: str, **settings: Any) -> None:
        import ldpc

        merged = ErrorModel(dem).unroll().faults.merged()
        # Columns in time order: shuffled ones fill in OSD's sparse elimination, whose set-up then takes minutes.
        self._faults = merged.take(np.argsort(merged.detectors.indices[merged.detectors.indptr[:-1]], kind="stable"))
        checks = sparse.csr_matrix(self._faults.detectors.T)
        self._decoder = getattr(ldpc, kind)(checks, error_channel=list(self._faults.probabilities), **settings)

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        count = self._faults.detectors.shape[1]
        shots = np.unpackbits(bit_packed_detection_event_data, axis=1, count=count, bitorder="little")
        errors = np.array([self._decoder.decode(shot).copy() for shot in shots])
        return np.packbits(errors @ self._faults.observables % 2, axis=1, bitorder="little")


def _qldpc_window(dem: stim.DetectorErrorModel, size: int) -> sinter.CompiledDecoder:
    from qldpc import decoders

    return decoders.SlidingWindowDecoder(size, 1, decoder=decoders.bp_lsd(**MIN_SUM)).compile_decoder_for_dem(dem)


def _tesseract(dem: stim.DetectorErrorModel, beam: int, *, climbing: bool) -> sinter.CompiledDecoder:
    import tesseract_decoder

    decoder = tesseract_decoder.make_tesseract_sinter_decoders_dict()["tesseract-short-beam"]
    # The preset's 16 detector orders and beam of 15 take seconds a shot, and that beam alone overflows the queue.
    decoder.num_det_orders, decoder.beam_climbing, decoder.det_beam = 1, climbing, beam
    return decoder.compile_decoder_for_dem(dem=dem)


PEERS: dict[str, Callable[[stim.DetectorErrorModel], sinter.CompiledDecoder]] = {
    BASELINE: lambda dem: _Ldpc(dem, "BpLsdDecoder", **MIN_SUM),
    "ldpc BP+OSD-CS7": lambda dem: _Ldpc(
        dem, "BpOsdDecoder", max_iter=1000, bp_method="ms", ms_scaling_factor=0, osd_method="osd_cs", osd_order=7
    ),
    "qldpc window of 1": lambda dem: _qldpc_window(dem, 1),
    "qldpc window of 3": lambda dem: _qldpc_window(dem, 3),
    "Tesseract, beam 5": lambda dem: _tesseract(dem, 5, climbing=False),
    "Tesseract, climbing to 7": lambda dem: _tesseract(dem, 7, climbing=True),
}
