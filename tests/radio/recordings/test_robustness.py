"""Every parser against damaged input, and against size."""

import faulthandler
import io
import json
import sys
import tarfile
import tracemalloc
import warnings
import zipfile
from contextlib import contextmanager, suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.recordings import RecordingError, open_recording, stream_recording

MEMORY_CAP_BYTES = 16 << 20
META = {
    "global": {"core:datatype": "cf32_le", "core:dataset": "x.sigmf-data", "core:offset": 0},
    "captures": [{"core:sample_start": 0, "core:header_bytes": 8, "core:frequency": 1e9}],
}


def pair(x):
    return {"x.sigmf-meta": json.dumps(META).encode(), "x.sigmf-data": bytes(8) + x.tobytes()}


def tar(files, mode="w"):
    with tarfile.open(fileobj=(file := io.BytesIO()), mode=mode) as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


def zipped(files):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return file.getvalue()


def npy(x):
    np.save(file := io.BytesIO(), x)
    return file.getvalue()


def shorts(x):
    return (x.view("f4") * 32768).astype("<i2").tobytes()


def wav(write, x):
    chunks = {b"ds64": bytes(28), b"auxi": bytes(40), b"data": shorts(x), b"LIST": bytes(200)}
    return write.wav(*(write.chunk(*each) for each in chunks.items()))


# The files of each kind. The first is the one that is damaged, and the last is named.
KINDS = {
    "bare": lambda w, x: {"x.cf32": x.tobytes()},
    "unknown": lambda w, x: {"x.bin": shorts(x)},
    "portapack": lambda w, x: {"x.TXT": b"sample_rate=500000\n", "x.C16": shorts(x)},
    "wav": lambda w, x: {"x.wav": wav(w, x)},
    "kiwi": lambda w, x: {"x.wav": w.kiwi(shorts(x))},
    "npy": lambda w, x: {"x.npy": npy(x)},
    "sdriq": lambda w, x: {"x.sdriq": w.sdriq(shorts(x), 16)},
    "gnuradio": lambda w, x: {"x.dat": w.gnuradio_inline(x.tobytes(), 2000)},
    "detached": lambda w, x: {"x.dat.hdr": 2 * w.gnuradio(x.nbytes // 2), "x.dat": x.tobytes()},
    "mat v6": lambda w, x: {"x.mat": w.mat(False, s={"fs": 1e6, "iq": x})},
    "mat v7": lambda w, x: {"x.mat": w.mat(fs=1e6, iq=x)},
    "mat v7.3": lambda w, x: {"x.mat": w.mat73(fs=1e6, iq=x)},
    "sigmf": lambda w, x: pair(x),
    "sigmf tar": lambda w, x: {"x.sigmf": tar(pair(x))},
    "sigmf xz": lambda w, x: {"x.sigmf.xz": tar(pair(x), "w:xz")},
    "sigmf zip": lambda w, x: {"x.sigmf.zip": zipped(pair(x))},
    "coco": lambda w, x: {"x.coco": tar({"x": x.tobytes()}, "w:bz2")},
}

# Headers lie near the start, and a zip file's near the end. Sizes break at their extremes.
PLACES = st.integers(0, 63) | st.integers(0, 400) | st.integers(-160, -1) | st.integers(0, 1 << 14)
PATCHES = st.binary(min_size=1, max_size=4) | st.sampled_from(
    [bytes(4), bytes(8), b"\xff" * 4, b"\xff" * 8, b"\xff\xff\xff\x7f", b"\x01\0\0\0", b"-", b"9"]
)


@contextmanager
def traced():
    tracemalloc.start()
    try:
        yield lambda: tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def put(folder, files):
    for name, data in files.items():
        (folder / name).write_bytes(data)
    return folder / name


def read_through(path):
    recording = open_recording(path)
    counts = [np.count_nonzero(np.isfinite(chunk)) for chunk in recording.chunks(size=1 << 14)]
    assert sum(counts) == recording.samples
    return recording.samples


@pytest.mark.parametrize("examples", [25, pytest.param(800, marks=pytest.mark.soak)])
@pytest.mark.parametrize("kind", KINDS)
def test_a_damaged_file_is_read_or_refused(tmp_path, write, samples, kind, examples):
    files = KINDS[kind](write, samples[:600])
    victim = next(iter(files))

    @settings(derandomize=True, deadline=None, max_examples=examples, database=None)
    @given(st.lists(st.tuples(PLACES, PATCHES), max_size=3), st.none() | PLACES)
    def check(patches, length):
        data = bytearray(files[victim])
        for place, patch in patches:
            start = place % len(data)
            data[start : start + len(patch)] = patch
        path = put(tmp_path, files | {victim: data[:length]})
        with traced() as peak, warnings.catch_warnings(action="error"):
            try:
                read_through(path)
            except RecordingError as error:
                assert str(error).startswith(f"{path}: ")  # noqa: PT017
            assert peak() < MEMORY_CAP_BYTES + (64 << 20) * (kind == "sigmf xz")  # its dictionary

    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)  # a hang, even in C
    try:
        check()
    finally:
        faulthandler.cancel_dump_traceback_later()


def noise(count):
    return np.random.default_rng(8).normal(0, 0.01, 2 * count).astype("f4").view("c8")


@pytest.mark.parametrize(
    "kind", ["kiwi", "sdriq", "gnuradio", "detached", "mat v6", "mat v7", "mat v7.3"]
)
def test_ten_times_the_size_takes_the_same_memory(tmp_path, write, kind):
    peaks = []
    for count in (1 << 16, 10 << 16):
        path = put(tmp_path, KINDS[kind](write, noise(count)))
        with traced() as peak:
            assert read_through(path) == count
            peaks.append(peak())
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    "read",
    [lambda: open_recording("-").chunks(), lambda: stream_recording("-").chunks],
    ids=["spooled", "live"],
)
def test_ten_times_the_pipe_takes_the_same_memory(monkeypatch, read):
    peaks = []
    for count in (1 << 19, 10 << 19):
        data = noise(1 << 16).tobytes() * (count >> 16)
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
        with traced() as peak:
            assert sum(chunk.size for chunk in read()) == count
            peaks.append(peak())
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.soak
@pytest.mark.parametrize("kind", KINDS)
def test_any_one_byte_of_a_header_may_be_wrong(tmp_path, write, samples, kind):
    """Random damage seldom hits the one byte that holds a flag."""
    files = KINDS[kind](write, samples[:40])
    victim = next(iter(files))
    size = len(files[victim])
    for place in sorted({*range(min(size, 400)), *range(max(size - 160, 0), size)}):
        for value in (0x01, 0xFF):
            data = bytearray(files[victim])
            data[place] = value
            with suppress(RecordingError):
                assert read_through(put(tmp_path, files | {victim: data})) > 0
