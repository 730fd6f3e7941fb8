import pymatching
import pytest
import sinter
import stim

import qtanner_sinter as qt

CIRCUIT = stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2, after_clifford_depolarization=0.05)


class FilesOnly:
    def decode_via_files(self, *, num_dets, dem_path, dets_b8_in_path, obs_predictions_b8_out_path, **_):
        events = stim.read_shot_data_file(path=dets_b8_in_path, format="b8", num_detectors=num_dets)
        matching = pymatching.Matching(stim.DetectorErrorModel.from_file(dem_path))
        matching.decode_batch(events, bit_packed_predictions=True).tofile(obs_predictions_b8_out_path)


class Subclass(FilesOnly, sinter.Decoder):
    pass


class Short(sinter.Decoder):
    def decode_via_files(self, *, obs_predictions_b8_out_path, **_):
        obs_predictions_b8_out_path.write_bytes(b"0")


def test_collect_runs_decoders_that_have_only_files():
    decoders = [FilesOnly(), Subclass(), "pymatching"]
    stats = qt.collect(
        qt.Study(circuits=CIRCUIT, decoders=decoders, max_shots=40_000, max_errors=8000), workers=1, seed=1
    )
    assert [stat.errors for stat in stats] == pytest.approx([stats[2].errors] * 3, rel=0.3)


def test_estimate_runs_them():
    theirs, own = (
        qt.estimate_rate(CIRCUIT, one, method="splitting", decodes=3000, seed=1, workers=1)
        for one in (Subclass(), "pymatching")
    )
    assert theirs.best == own.best > 0


def test_too_few_predictions_are_refused():
    with pytest.raises(qt.InputError, match="wrote 1 bytes"):
        qt.collect(qt.Study(circuits=CIRCUIT, decoders=Short()), workers=1)


def test_sinter_predicts_with_our_decoders_or_hears_why_not():
    dem, events = CIRCUIT.detector_error_model(), CIRCUIT.compile_detector_sampler(seed=0).sample(200)

    def predict(decoder):
        return sinter.predict_observables(dem=dem, dets=events, decoder="ours", custom_decoders={"ours": decoder})

    assert (predict(qt.FullDecoder()) == qt.FullDecoder().compile_decoder_for_dem(dem=dem).decode_batch(events)).all()
    with pytest.raises(qt.InputError, match="no place for a discarded shot"):
        predict(qt.FullDecoder(min_confidence=3))
