import gzip
import io
import re
import tarfile

import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording
from radio.recordings.names import BARE_ENDINGS

# The NumPy type, the codes in 1/128 of full scale, and the code nearest to zero.
TYPES = {
    "cu8": ("u1", 1, 128),
    "ci8": ("i1", 1, 0),
    "ci16_le": ("<i2", 256, 0),
    "ci16_be": (">i2", 256, 0),
    "cu16_le": ("<u2", 256, 32768),
    "ci32_le": ("<i4", 2**24, 0),
    "cf32_le": ("<f4", 1 / 128, 0),
    "cf64_le": ("<f8", 1 / 128, 0),
}


def stored(codes, name):
    dtype, scale, zero = TYPES[name]
    return (codes * scale + zero).astype(dtype).tobytes()


def refusal(path, data, sample_format=None):
    path.write_bytes(data)
    with pytest.raises(RecordingError) as error:
        list(open_recording(path, sample_format).chunks())
    assert str(error.value).count(path.name) == 1
    return str(error.value).removeprefix(str(path))


@pytest.mark.parametrize(
    ("ending", "name"),
    [
        (".cu8", "cu8"),
        (".CS8", "ci8"),
        (".cs16", "ci16_le"),
        (".cf32", "cf32_le"),
        (".CFile", "cf32_le"),
        (".C16", "ci16_le"),
        (".C8", "ci8"),
        (".cs32", "ci32_le"),
        (".complex", "cf32_le"),
        (".complex16u", "cu8"),
        (".complex16s", "ci8"),
        (".complex32u", "cu16_le"),
        (".complex32s", "ci16_le"),
    ],
)
def test_an_ending_gives_the_type(tmp_path, codes, samples, read_all, ending, name):
    path = tmp_path / f"x{ending}"
    path.write_bytes(stored(codes, name))
    half_step = {"cu8": 0.5 / 128, "cu16_le": 0.5 / 32768}.get(name, 0)
    np.testing.assert_array_equal(read_all(open_recording(path)), samples + half_step * (1 + 1j))


@pytest.mark.parametrize("name", ["ci8", "ci16_be", "ci32_le", "cf64_le"])
@pytest.mark.parametrize("ending", [".bin", ".iq", ".raw", ""])
def test_an_ambiguous_ending_needs_a_format(tmp_path, codes, samples, read_all, ending, name):
    path = tmp_path / f"x{ending}"
    assert "--format" in refusal(path, stored(codes, name))
    np.testing.assert_array_equal(read_all(open_recording(path, name.upper())), samples)


@pytest.mark.parametrize("sigma", [2, 15])
@pytest.mark.parametrize("stated", ["cu8", "ci8", "ci16_le", "cf32_le"])
@pytest.mark.parametrize("true", ["cu8", "ci8", "ci16_le", "cf32_le"])
def test_mislabelled_data_is_refused_with_its_true_type(tmp_path, true, stated, sigma):
    codes = np.random.default_rng(2).normal(0, sigma, 40_000)
    path = tmp_path / "x.bin"
    path.write_bytes(stored(codes, true))
    if true == stated:
        assert open_recording(path, stated).samples == 20_000
    else:
        assert f"--format {true}" in refusal(path, stored(codes, true), stated)


@pytest.mark.parametrize("name", ["cu8", "ci8", "ci16_le", "cf32_le"])
def test_a_recording_that_mostly_clips_is_not_taken_for_another_type(tmp_path, name):
    codes = np.random.default_rng(3).normal(0, 3, 400_000)
    codes[40_000:] *= 300
    path = tmp_path / "x.bin"
    path.write_bytes(stored(np.clip(codes, -128, 127), name))
    assert open_recording(path, name).samples == 200_000


@pytest.mark.parametrize("scale", [1e-12, 1, 30_000])
def test_floats_may_have_any_scale(tmp_path, samples, read_all, scale):
    (samples * scale).tofile(tmp_path / "x.cf32")
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / "x.cf32")), samples * scale)


def test_unusable_data_is_refused_with_the_cause(tmp_path, samples):
    path = tmp_path / "x.cf32"
    spoiled = samples.copy()
    spoiled[3000] = np.nan
    assert "empty" in refusal(path, b"")
    assert "no whole sample" in refusal(path, b"123")
    assert "sample 3,000 is not finite" in refusal(path, spoiled.tobytes())
    spoiled[2000] = 3e38j
    assert "sample 2,000 is absurdly large" in refusal(path, spoiled.tobytes())
    assert "not finite" in refusal(path, (samples + np.inf).tobytes())
    signalling_nan = b"\x00\x00\x90\x7f"
    assert "sample 0 is not finite" in refusal(path, signalling_nan + samples.tobytes()[4:])
    assert "Q never changes" in refusal(path, samples.real.astype("c8").tobytes())
    assert "I equals Q" in refusal(path, np.repeat(samples.real, 2).tobytes())
    assert "text" in refusal(path, "".join(f"{x.real},{x.imag}\n" for x in samples).encode())
    assert "compressed" in refusal(path, gzip.compress(samples.tobytes()))
    assert "real-valued" in refusal(path, samples.tobytes(), "rf32_le")
    assert "not a sample format" in refusal(path, samples.tobytes(), "float")


def test_what_is_not_a_file_is_refused(tmp_path):
    with pytest.raises(RecordingError, match="No such file"):
        open_recording(tmp_path / "x.cu8")
    with pytest.raises(RecordingError, match="folder"):
        open_recording(tmp_path)


def test_a_cut_off_last_sample_is_dropped_with_a_warning(tmp_path, samples, read_all):
    (tmp_path / "x.cf32").write_bytes(samples.tobytes()[:-3])
    recording = open_recording(tmp_path / "x.cf32")
    np.testing.assert_array_equal(read_all(recording), samples[:-1])
    assert "cut off" in recording.warnings[0]


def test_urh_compressed_floats(tmp_path, samples, read_all):
    with tarfile.open(tmp_path / "x.coco", "w:bz2") as tar:
        member = tarfile.TarInfo("tmp/abc")
        member.size = samples.nbytes
        tar.addfile(member, io.BytesIO(samples.tobytes()))
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / "x.coco")), samples)


@pytest.mark.parametrize("ending", BARE_ENDINGS)
def test_every_ending_is_a_format(saved, codes, ending):
    data = stored(codes, BARE_ENDINGS[ending])
    by_name = open_recording(saved(f"x{ending}", data)).encoding
    for word in (ending, ending[1:].upper()):
        by_format = open_recording(saved("x.bin", data), word).encoding
        assert (by_format.name, by_format.divisor) == (by_name.name, by_name.divisor)


@pytest.mark.parametrize("name", TYPES)
@pytest.mark.parametrize("stated", [None, "cu8", "ci16_le", "cf32_le"])
def test_advice_on_the_format_gives_the_right_level(saved, name, stated):
    codes = np.random.default_rng(4).normal(0, 2.5, 40_000)
    codes = np.rint(codes) if "8" in name else codes
    path = saved("x.bin", stored(codes, name))
    try:
        recording = open_recording(path, stated)
    except RecordingError as error:
        recording = open_recording(path, re.search(r"Give --format (c\w+)", str(error))[1])
    power = np.var(next(recording.chunks(100)))
    assert power == pytest.approx(2 * codes.var() / 128**2, rel=0.02)


@pytest.mark.parametrize(
    ("start", "cause"),
    [(b"ZIQ_", "SatDump"), (b"fLaC", "audio"), (b"BLUEEEEI", "BLUE"), (b"\x89HDF\r\n", "HDF5")],
)
def test_a_container_that_is_not_read_is_not_taken_for_samples(tmp_path, codes, start, cause):
    assert cause in refusal(tmp_path / "x.bin", start + stored(codes, "ci8"), "ci8")


@pytest.mark.parametrize("name", ["ci16_le", "ci32_le", "cf32_le", "cf64_le"])
@pytest.mark.parametrize("header_bytes", [37, 171])
@pytest.mark.parametrize("stated", [None, "ci16_le", "cf32_le"])
def test_no_format_is_advised_behind_an_unknown_header(tmp_path, name, header_bytes, stated):
    data = bytes(header_bytes) + stored(np.random.default_rng(4).normal(0, 2.5, 40_000), name)
    assert "header of an unknown kind" in refusal(tmp_path / "x.bin", data, stated)
