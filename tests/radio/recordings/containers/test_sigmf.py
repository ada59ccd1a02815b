import hashlib
import json
import shutil
import tarfile

import numpy as np
import pytest
import sigmf
from hypothesis import given, settings
from hypothesis import strategies as st

from radio.recordings import RecordingError, open_recording
from radio.recordings.sigmf_writer import SigmfWriter


def write_pair(stem, data, info=(), captures=({},), encoding="utf-8"):
    def core(fields):
        return {f"core:{key}": value for key, value in dict(fields).items()}

    document = {
        "global": core({"datatype": "cf32_le", "version": "1.2.0", **dict(info)}),
        "captures": [core({"sample_start": 0, **capture}) for capture in captures],
        "annotations": [],
    }
    stem.with_suffix(".sigmf-data").write_bytes(data)
    stem.with_suffix(".sigmf-meta").write_text(json.dumps(document, ensure_ascii=False), encoding)
    return stem.with_suffix(".sigmf-meta")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("ending", [".sigmf-meta", ".sigmf-data"])
def test_a_pair_opens_by_either_file(tmp_path, samples, read_all, ending, encoding):
    info, captures = {"sample_rate": 2e6, "author": "Zoë"}, [{"frequency": 915e6}]
    meta = write_pair(tmp_path / "x", samples.tobytes(), info, captures, encoding)
    recording = open_recording(meta.with_suffix(ending))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 915e6)


def test_a_pair_in_upper_case(tmp_path, samples):
    write_pair(tmp_path / "x", samples.tobytes())
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_name(file.name.upper()))
    assert open_recording(tmp_path / "X.SIGMF-META").samples == samples.size


def test_cu8_gains_no_dc(tmp_path, read_all):
    meta = write_pair(tmp_path / "x", bytes([127, 128, 128, 127] * 50), {"datatype": "cu8"})
    assert read_all(open_recording(meta)).mean() == 0


@pytest.mark.parametrize("offset", [0, 5000])
def test_headers_and_trailers_are_not_samples(tmp_path, samples, read_all, offset):
    data = b"H" * 5 + samples[:1500].tobytes() + b"H" * 16 + samples[1500:].tobytes() + b"TTT"
    captures = [
        {"sample_start": offset, "header_bytes": 5},
        {"sample_start": offset + 1500, "header_bytes": 16},
    ]
    meta = write_pair(tmp_path / "x", data, {"trailing_bytes": 3, "offset": offset}, captures)
    recording = open_recording(meta)
    np.testing.assert_array_equal(read_all(recording), samples)
    assert recording.warnings == ()


def test_a_dataset_under_another_name(tmp_path, samples, read_all):
    meta = write_pair(tmp_path / "x", b"", {"dataset": "capture.bin"})
    samples.tofile(tmp_path / "capture.bin")
    np.testing.assert_array_equal(read_all(open_recording(meta)), samples)


def test_the_data_file_may_be_named_with_a_format(tmp_path, samples, read_all):
    info, captures = {"sample_rate": 2e6, "datatype": "ci8"}, [{"header_bytes": 5}]
    meta = write_pair(tmp_path / "x", b"HHHHH" + samples.tobytes(), info, captures)
    recording = open_recording(meta.with_suffix(".sigmf-data"), "cf32")
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.companions) == (2e6, (meta,))


@pytest.mark.parametrize("stem", ["capture", "notes"])
def test_metadata_is_found_from_a_dataset_of_any_name(tmp_path, samples, stem):
    meta = write_pair(tmp_path / stem, b"", {"dataset": "capture.bin", "sample_rate": 2e6})
    meta.with_suffix(".sigmf-data").unlink()
    samples.tofile(tmp_path / "capture.bin")
    assert open_recording(tmp_path / "capture.bin").sample_rate_hz == 2e6


def test_a_conversion_beside_a_pair_is_not_described_by_it(tmp_path, codes, samples, read_all):
    write_pair(tmp_path / "x", samples.tobytes())
    codes.astype("i1").tofile(tmp_path / "x.cs8")
    np.testing.assert_array_equal(read_all(open_recording(tmp_path / "x.cs8")), samples)


@pytest.mark.parametrize("copied", [False, True])
@pytest.mark.parametrize("ending", [".sigmf-meta", ".sigmf-data"])
def test_a_pair_that_was_renamed_or_copied(tmp_path, samples, read_all, ending, copied):
    if copied:
        write_pair(tmp_path / "old", (10 * samples).tobytes())
    meta = write_pair(tmp_path / "new", samples.tobytes(), {"dataset": "old.sigmf-data"})
    recording = open_recording(meta.with_suffix(ending))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert bool(recording.warnings) == copied


def test_a_format_stands_in_for_metadata_that_was_never_finished(saved, samples):
    saved("x.sigmf-meta", b'{"global": {')
    path = saved("x.sigmf-data", samples.tobytes())
    with pytest.raises(RecordingError, match="not JSON"):
        open_recording(path)
    assert "was not used" in open_recording(path, "cf32").warnings[0]


def test_an_absurd_rate_is_not_passed_on(tmp_path, samples):
    recording = open_recording(write_pair(tmp_path / "x", samples.tobytes(), {"sample_rate": 1e99}))
    assert recording.sample_rate_hz is None
    assert "--sample-rate" in recording.warnings[0]


def test_half_a_pair_names_the_other_half(tmp_path, samples):
    meta = write_pair(tmp_path / "x", samples.tobytes(), {"dataset": "gone.bin"})
    meta.with_suffix(".sigmf-data").rename(tmp_path / "y.sigmf-data")
    with pytest.raises(RecordingError, match=r"gone\.bin, is missing"):
        open_recording(meta)
    with pytest.raises(RecordingError, match=r"y\.sigmf-meta is missing.*--format cf32_le"):
        open_recording(tmp_path / "y.sigmf-data")


def test_sdrangel_keeps_24_bits_in_32(tmp_path, codes, samples, read_all):
    data = (codes * 2**16).astype("<i4").tobytes()
    meta = write_pair(tmp_path / "x", data, {"datatype": "ci32_le", "rx_bits": 24})
    meta.write_text(meta.read_text().replace("core:rx_bits", "sdrangel:rx_bits"))
    np.testing.assert_array_equal(read_all(open_recording(meta)), samples)


def test_the_checksum_is_checked_in_either_case(tmp_path, samples):
    digest = hashlib.sha512(samples.tobytes()).hexdigest().upper()
    meta = write_pair(tmp_path / "x", samples.tobytes(), {"sha512": digest})
    assert open_recording(meta).warnings == ()
    meta = write_pair(tmp_path / "x", samples[1:].tobytes(), {"sha512": digest})
    assert "core:sha512" in open_recording(meta).warnings[0]


@pytest.mark.parametrize(
    ("info", "cause"),
    [
        ({"datatype": "ri16_le", "num_channels": 2}, "real-valued"),
        ({"num_channels": 2}, "core:num_channels is 2"),
        ({"datatype": "ci16_le"}, "looks like cf32_le"),
        ({"sample_rate": "fast"}, "global.core:sample_rate"),
        ({"trailing_bytes": 10**9}, "empty"),
    ],
)
def test_bad_metadata_is_refused_on_opening(tmp_path, samples, info, cause):
    with pytest.raises(RecordingError, match=cause):
        open_recording(write_pair(tmp_path / "x", samples.tobytes(), info))


@pytest.mark.parametrize(
    ("kind", "ending"),
    [("tar", ".sigmf"), ("gztar", ".sigmf.gz"), ("xztar", ".SIGMF.XZ"), ("zip", ".sigmf.zip")],
)
def test_an_archive(tmp_path, samples, read_all, kind, ending):
    (tmp_path / "x").mkdir()
    write_pair(tmp_path / "x" / "x", samples.tobytes())
    (tmp_path / "x" / "._x.sigmf-meta").write_bytes(b"\0")
    made = shutil.make_archive(str(tmp_path / "made"), kind, tmp_path, "x")
    path = shutil.move(made, tmp_path / f"x{ending}")
    np.testing.assert_array_equal(read_all(open_recording(path)), samples)
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(RecordingError):
        read_all(open_recording(path))


def test_an_archive_of_several_recordings_is_not_guessed_at(tmp_path, samples):
    with tarfile.open(tmp_path / "both.sigmf", "w") as tar:
        for name in "ab":
            meta = write_pair(tmp_path / name, samples.tobytes())
            for file in (meta, meta.with_suffix(".sigmf-data")):
                tar.add(file, f"{name}/{file.name}")
    with pytest.raises(RecordingError, match=r"2 recordings \(a, b\)"):
        open_recording(tmp_path / "both.sigmf")


VALUES = st.none() | st.integers(-9, 9000) | st.integers() | st.floats() | st.text(max_size=3)
INFO_KEYS = ["datatype", "sample_rate", "offset", "trailing_bytes", "dataset", "sha512"]
CAPTURE_KEYS = ["sample_start", "header_bytes", "frequency"]


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(
    st.dictionaries(st.sampled_from(INFO_KEYS), VALUES, max_size=1),
    st.lists(st.dictionaries(st.sampled_from(CAPTURE_KEYS), st.integers(0, 5000) | VALUES)),
)
def test_any_metadata_is_read_or_refused(tmp_path_factory, samples, read_all, info, captures):
    meta = write_pair(tmp_path_factory.getbasetemp() / "any", samples.tobytes(), info, captures)
    try:
        recording = open_recording(meta)
        read = read_all(recording)
    except RecordingError:
        return
    assert read.size == recording.samples <= samples.size


def test_written_stretches_are_valid_sigmf(tmp_path, samples):
    writer = SigmfWriter(tmp_path / "x", 915e6, {"core:sample_rate": 1e6})
    for start, stop in [(100, 300), (250, 400), (260, 400), (1000, 1200)]:
        writer.write(start, samples[start:stop])
    writer.annotate(1050, 500, {"core:label": "cut short"})
    writer.annotate(350, 700, {"core:label": "over a gap"})
    writer.annotate(500, 100, {"core:label": "not heard"})
    writer.close()
    file = sigmf.fromfile(writer.meta_path)  # this checks the SHA-512
    file.validate()
    np.testing.assert_array_equal(file.read_samples(), np.r_[samples[100:400], samples[1000:1200]])
    places = [(c["core:sample_start"], c["core:global_index"]) for c in file.get_captures()]
    assert places == [(0, 100), (300, 1000)]
    marks = [(a["core:sample_start"], a["core:sample_count"]) for a in file.get_annotations()]
    assert marks == [(250, 100), (350, 150)]


def test_a_recording_that_was_never_closed_opens(tmp_path, samples, read_all):
    writer = SigmfWriter(tmp_path / "x", 915e6, {})
    writer.write(0, samples)
    recording = open_recording(writer.meta_path)
    np.testing.assert_array_equal(read_all(recording), samples)
    assert recording.metadata["captures"][-1] == {"core:sample_start": samples.size}
    writer.close()
    with pytest.raises(FileExistsError):
        SigmfWriter(tmp_path / "x", 915e6, {})
