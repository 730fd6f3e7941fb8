"""Run a Sinter decoder that has only `decode_via_files`."""

import tempfile
from pathlib import Path

import numpy as np
import sinter
import stim


def compiled_for(decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
    """As Sinter does, it turns to files where a decoder cannot be compiled."""
    if hasattr(decoder, "compile_decoder_for_dem"):
        try:
            return decoder.compile_decoder_for_dem(dem=dem)
        except NotImplementedError:
            if getattr(type(decoder), "decode_via_files", None) in (None, sinter.Decoder.decode_via_files):
                raise
    return _ViaFiles(decoder, dem)


class _ViaFiles(sinter.CompiledDecoder):
    def __init__(self, decoder: sinter.Decoder, dem: stim.DetectorErrorModel) -> None:
        self._decoder, self._text = decoder, f"{dem}\n"
        self._detectors, self._observables = dem.num_detectors, dem.num_observables

    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data: np.ndarray) -> np.ndarray:
        shots, width = len(bit_packed_detection_event_data), (self._observables + 7) // 8
        with tempfile.TemporaryDirectory() as folder:
            dem, events, predictions, scratch = (Path(folder, name) for name in ("dem.dem", "in.b8", "out.b8", "own"))
            dem.write_text(self._text, encoding="utf-8")
            bit_packed_detection_event_data.tofile(events)
            scratch.mkdir()
            self._decoder.decode_via_files(
                num_shots=shots,
                num_dets=self._detectors,
                num_obs=self._observables,
                dem_path=dem,
                dets_b8_in_path=events,
                obs_predictions_b8_out_path=predictions,
                tmp_dir=scratch,
            )
            predicted = np.fromfile(predictions, np.uint8)
        if len(predicted) != shots * width:
            raise ValueError(f"decode_via_files wrote {len(predicted)} bytes, and {shots * width} were due.")
        return predicted.reshape(shots, width)
