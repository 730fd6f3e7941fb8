import stim

from qtanner_sinter.studies.define.named_decoders import named
from tests.helpers import all_vectors


def test_ldpcs_decoders_expect_a_fault_that_is_likelier_than_not():
    dem = stim.DetectorErrorModel("error(0.9) L0\nerror(0.9) D0 L1\nerror(0.01) D0")
    for name in ("bposd", "bplsd"):
        decoder = named(name).decoder.compile_decoder_for_dem(dem=dem)
        predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=all_vectors(1))
        assert predicted.tolist() == [[0b01], [0b11]]
