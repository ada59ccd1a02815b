import json

import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording


@pytest.fixture
def counts():
    """As a Pluto's converter gives them."""
    return np.rint(np.random.default_rng(6).normal(0, 20, 8192))


@pytest.mark.parametrize(
    ("name", "dtype", "options", "warned"),
    [
        ("x.sc16q11", "<i2", {}, False),
        ("x.sc16q11", "<i2", {"sample_format": "ci16_le"}, False),
        ("x.bin", "<i2", {"sample_format": "sc16q11"}, False),
        ("x.cs16", "<i2", {"full_scale": 2048}, False),
        ("x.cf32", "<f4", {"full_scale": 2048}, False),
        ("x.cf64", "<f8", {}, True),
        ("pluto_rx.cs16", "<i2", {}, True),
    ],
)
def test_a_plutos_counts_are_divided_by_2048(saved, counts, read_all, name, dtype, options, warned):
    recording = open_recording(saved(name, counts.astype(dtype).tobytes()), **options)
    np.testing.assert_array_equal(read_all(recording).view("f4"), counts / 2048)
    assert bool(recording.warnings) == warned


@pytest.mark.parametrize(("shift", "full_scale"), [(1, 2048), (16, 32768)])
def test_metadata_that_names_a_pluto(saved, counts, shift, full_scale):
    meta = {"global": {"core:datatype": "ci16_le", "core:hw": "ADALM-PLUTO"}}
    saved("x.sigmf-meta", json.dumps(meta).encode())
    path = saved("x.sigmf-data", (counts * shift).astype("<i2").tobytes())
    assert open_recording(path).encoding.divisor == full_scale


@pytest.mark.parametrize(("name", "dtype", "bits"), [("x.cs16", "<i2", 12), ("x.cs32", "<i4", 24)])
def test_clipping_shows_the_converters_rail(saved, counts, name, dtype, bits):
    rail = 2 ** (bits - 1)
    clipped = np.clip(counts * rail / 50, -rail, rail - 1).astype(dtype)
    assert open_recording(saved(name, clipped.tobytes())).encoding.divisor == rail
    assert open_recording(saved(name, (clipped // 3).tobytes())).encoding.full_scale is None


def test_twelve_unsigned_bits_are_centred_on_their_own_middle(saved, counts, read_all):
    recording = open_recording(saved("x.cu16", (counts + 2048).astype("<u2").tobytes()))
    np.testing.assert_array_equal(read_all(recording).view("f4"), (counts + 0.5) / 2048)


def test_an_ending_does_not_scale_another_type(saved, samples, read_all):
    recording = open_recording(saved("x.sc16q11", samples.tobytes()), "cf32")
    np.testing.assert_array_equal(read_all(recording), samples)


@pytest.mark.parametrize("full_scale", [0, -1, 1e-300, 1e300, float("nan")])
def test_a_full_scale_that_cannot_be(saved, samples, full_scale):
    with pytest.raises(RecordingError, match="--full-scale"):
        open_recording(saved("x.cf32", samples.tobytes()), full_scale=full_scale)
