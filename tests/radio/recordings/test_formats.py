import gzip
import io
import struct
import tarfile
import wave

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import wavfile

from radio.recordings import RecordingError, open_recording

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


def wav_bytes(values):
    file = io.BytesIO()
    wavfile.write(file, 48_000, values)
    return file.getvalue()


@pytest.mark.parametrize("name", ["ci16_le", "ci32_le", "cf32_le", "cf64_le"])
def test_wav(tmp_path, codes, samples, read_all, name):
    values = np.frombuffer(stored(codes, name), TYPES[name][0]).reshape(-1, 2)
    (tmp_path / "x.WAV").write_bytes(wav_bytes(values) + b"LIST\x04\0\0\0INFO")
    recording = open_recording(tmp_path / "x.WAV")
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.warnings) == (48_000, ())


def test_wav_of_24_bits(tmp_path, codes, samples, read_all):
    with wave.open(str(tmp_path / "x.wav"), "wb") as file:
        file.setparams((2, 3, 48_000, 0, "NONE", ""))
        file.writeframes(b"".join((int(c) << 16).to_bytes(3, "little", signed=True) for c in codes))
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / "x.wav")), samples)


def test_wav_in_its_64_bit_and_extensible_forms(tmp_path, samples, read_all):
    chunks = {
        b"ds64": struct.pack("<QQQI", 0, samples.nbytes, samples.size, 0),
        b"odd ": b"x",
        b"fmt ": struct.pack("<HHIIHHHHIH14x", 0xFFFE, 2, 8000, 64_000, 8, 32, 22, 32, 3, 3),
    }
    head = b"".join(
        name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)
        for name, body in chunks.items()
    )
    data = b"data\xff\xff\xff\xff" + samples.tobytes() + b"trailing"
    (tmp_path / "x.wav").write_bytes(b"RF64\xff\xff\xff\xffWAVE" + head + data)
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / "x.wav")), samples)


@pytest.mark.parametrize("stated", [0, 10**9])
def test_wav_whose_recorder_was_stopped(tmp_path, codes, samples, read_all, stated):
    data = bytearray(wav_bytes((codes * 256).astype("<i2").reshape(-1, 2)))
    data[40:44] = struct.pack("<I", stated)
    (tmp_path / "x.wav").write_bytes(data)
    recording = open_recording(tmp_path / "x.wav")
    np.testing.assert_array_equal(read_all(recording), samples)
    assert "header states" in recording.warnings[0]


def test_wav_that_is_not_iq(tmp_path, codes):
    path, values = tmp_path / "x.wav", codes.astype("<i2")
    assert "real-valued" in refusal(path, wav_bytes(values))
    assert "4 channels" in refusal(path, wav_bytes(values.reshape(-1, 4)))
    assert "no WAV header" in refusal(path, values.tobytes())


def npy_bytes(values):
    file = io.BytesIO()
    np.save(file, values)
    return file.getvalue()


@pytest.mark.parametrize("dtype", ["<c8", ">c8", "<c16", ">c16"])
@pytest.mark.parametrize("name", ["x.NPY", "x.cf32"])
def test_npy_is_known_by_its_header(tmp_path, samples, read_all, name, dtype):
    (tmp_path / name).write_bytes(npy_bytes(samples.astype(dtype)[:, None]))
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / name)), samples)


def test_npy_that_is_not_iq(tmp_path, samples):
    path = tmp_path / "x.npy"
    assert "real-valued" in refusal(path, npy_bytes(samples.real))
    assert "shape (2, 2048)" in refusal(path, npy_bytes(samples.reshape(2, -1)))
    assert "of type object" in refusal(path, npy_bytes(np.array([{}])))
    assert "empty" in refusal(path, npy_bytes(samples[:0]))


@settings(derandomize=True, deadline=None, max_examples=200, database=None)
@given(
    ending=st.sampled_from([".wav", ".npy", ".cf32", ".cu8", ".coco", ".sigmf"]),
    edits=st.dictionaries(st.integers(0, 127), st.integers(0, 255), max_size=4),
    length=st.integers(0, 1500),
)
def test_a_damaged_file_is_read_or_refused(tmp_path_factory, samples, ending, edits, length):
    pairs = samples.view("f4").reshape(-1, 2)
    data = bytearray(wav_bytes(pairs) if ending == ".wav" else npy_bytes(samples))
    for index, value in edits.items():
        data[index] = value
    path = tmp_path_factory.getbasetemp() / f"damaged{ending}"
    path.write_bytes(data[:length])
    try:
        recording = open_recording(path)
        read = np.concatenate(list(recording.chunks()))
    except RecordingError:
        return
    assert read.size == recording.samples
    assert np.isfinite(read).all()
