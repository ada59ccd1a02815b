import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording


@pytest.mark.parametrize(("bits", "dtype"), [(16, "<i2"), (24, "<i4")])
@pytest.mark.parametrize(("name", "sample_format"), [("x.sdriq", None), ("x.bin", "cu8")])
def test_both_sample_sizes(
    saved, write, codes, samples, read_all, bits, dtype, name, sample_format
):
    data = write.sdriq((codes * 2 ** (bits - 8)).astype(dtype).tobytes(), bits)
    recording = open_recording(saved(name, data), sample_format)
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 5.8e9)


def test_a_header_that_fails_its_checksum_is_refused(saved, write, codes):
    data = b"\xff" + write.sdriq(codes.astype("<i2").tobytes(), 16)[1:]
    with pytest.raises(RecordingError, match="header is damaged"):
        open_recording(saved("x.sdriq", data), "ci16_le")
