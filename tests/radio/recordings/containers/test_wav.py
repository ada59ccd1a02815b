import io
import struct
import wave

import numpy as np
import pytest
from scipy.io import wavfile

from radio.recordings import RecordingError, open_recording


def refusal(path, data):
    path.write_bytes(data)
    with pytest.raises(RecordingError) as error:
        open_recording(path)
    return str(error.value)


def wav_bytes(values):
    file = io.BytesIO()
    wavfile.write(file, 48_000, values)
    return file.getvalue()


@pytest.mark.parametrize(
    ("dtype", "step"), [("<i2", 2**8), ("<i4", 2**24), ("<f4", 2**-7), ("<f8", 2**-7)]
)
def test_wav(tmp_path, codes, samples, read_all, dtype, step):
    values = (codes * step).astype(dtype).reshape(-1, 2)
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


@pytest.mark.parametrize("stated", [0, 4000, 4002, 10**9, 2**32 - 1])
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


@pytest.fixture
def shorts(codes):
    return (codes * 256).astype("<i2").tobytes()


@pytest.mark.parametrize("missing", [0, 100])
def test_kiwisdr_begins_a_data_chunk_every_512_samples(
    saved, write, shorts, samples, read_all, missing
):
    data = write.kiwi(shorts)
    recording = open_recording(
        saved("20240101T120000Z_77500_iq.wav", data[: len(data) - 4 * missing])
    )
    np.testing.assert_array_equal(read_all(recording), samples[: samples.size - missing])
    assert (recording.frequency_hz, bool(recording.warnings)) == (77_500, bool(missing))


def test_damage_between_data_chunks_is_named(saved, write, shorts):
    data = write.wav(write.chunk(b"data", shorts), write.chunk(b"kiwi", bytes(10)), shorts)
    assert "were not read" in open_recording(saved("x.wav", data)).warnings[0]


def test_a_size_that_wrapped_around_at_4_gib(saved, write, shorts):
    path = saved("x.wav", write.wav(write.chunk(b"data", shorts)))
    with path.open("r+b") as file:  # sparse, so it takes no room
        file.seek(2**32, io.SEEK_END)
        file.write(write.chunk(b"LIST", bytes(400)))
    assert open_recording(path).samples == (2**32 + len(shorts)) // 4


@pytest.mark.parametrize("sample_format", [None, "ci8", "wav"])
def test_signed_bytes(saved, write, codes, samples, read_all, sample_format):
    path = saved("x.wav", write.wav(write.chunk(b"data", codes.astype("i1").tobytes()), bits=8))
    recording = open_recording(path, sample_format)
    np.testing.assert_array_equal(read_all(recording), samples)
    assert bool(recording.warnings) == (sample_format != "ci8")


@pytest.mark.parametrize("sample_format", ["cu8", "ci16_be", "cf32"])
def test_the_header_is_believed_before_a_wrong_format(
    saved, write, samples, read_all, sample_format
):
    data = np.random.default_rng(5).normal(0, 300, 8192).astype("<i2")
    path = saved("x.bin", write.wav(write.chunk(b"data", data.tobytes())))
    recording = open_recording(path, sample_format)
    np.testing.assert_array_equal(read_all(recording).view("f4"), data / 32768)
    assert "--format was not used" in recording.warnings[0]


@pytest.mark.parametrize(
    "auxi",
    [
        bytes(32) + struct.pack("<I", 162_550_000) + bytes(128),
        '<?xml version="1.0"?><Definition RadioCenterFreq="162550000"/>'.encode("utf-16-le"),
    ],
    ids=["SDRuno", "SDR Console"],
)
def test_the_frequency_in_an_auxi_chunk(saved, write, shorts, auxi):
    data = write.wav(write.chunk(b"auxi", auxi), write.chunk(b"data", shorts))
    assert open_recording(saved("x_1000kHz.wav", data)).frequency_hz == 162_550_000
