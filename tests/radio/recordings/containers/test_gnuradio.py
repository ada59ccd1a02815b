import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording, source


@pytest.mark.parametrize("tag", [b"\x07", b"\x09"])
@pytest.mark.parametrize("name", ["x.dat", "x.cfile"])
def test_a_header_before_each_segment(saved, write, samples, read_all, name, tag):
    recording = open_recording(saved(name, write.gnuradio_inline(samples.tobytes(), tag=tag)))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.frequency_hz) == (2e6, 915e6)
    assert recording.warnings == ()


@pytest.mark.parametrize("name", ["x.dat", "x.dat.hdr"])
def test_detached_headers(saved, write, codes, samples, read_all, name):
    data = saved("x.dat", (codes * 256).astype("<i2").tobytes())
    saved("x.dat.hdr", 2 * write.gnuradio(codes.size, kind=1, item=4, cplx=False))
    recording = open_recording(data.with_name(name))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert (recording.sample_rate_hz, recording.warnings) == (2e6, ())


def test_a_flow_graph_that_was_killed(saved, write, samples, read_all):
    """Its first header is empty and has the block's own rate; its last has no size."""
    first, rest = samples[:1000].tobytes(), samples[1000:].tobytes()
    data = write.gnuradio(0, rate=1) + write.gnuradio(8000) + first + write.gnuradio(0) + rest
    recording = open_recording(saved("x.dat", data))
    np.testing.assert_array_equal(read_all(recording), samples)
    assert recording.sample_rate_hz == 2e6


def test_what_changes_between_segments_is_named(saved, write, samples):
    first = write.gnuradio_inline(samples.tobytes())
    retuned = first + write.gnuradio_inline(samples.tobytes(), frequency=868e6)
    recording = open_recording(saved("x.dat", retuned))
    assert recording.frequency_hz is None
    assert "several centre frequencies" in recording.warnings[0]
    with pytest.raises(RecordingError, match="rate or type changes"):
        open_recording(saved("x.dat", first + write.gnuradio_inline(samples.tobytes(), rate=1e6)))


def test_real_samples_are_refused(saved, write, samples):
    with pytest.raises(RecordingError, match="real-valued"):
        open_recording(saved("x.dat", write.gnuradio_inline(samples.tobytes(), item=4, cplx=False)))


def test_too_many_uneven_segments_are_refused(saved, write, samples, monkeypatch):
    monkeypatch.setattr(source, "MAX_EXTENTS", 5)
    data = b"".join(write.gnuradio_inline(samples[:count].tobytes()) for count in range(1, 7))
    with pytest.raises(RecordingError, match="over 5 uneven pieces"):
        open_recording(saved("x.dat", data))


@pytest.mark.parametrize(
    ("times_s", "warning"),
    [
        ([1.7e9 + 0.9995, 1.7e9 + 1, 1.7e9 + 1.0005], None),
        ([0, 100.25, 100.2505], None),  # the sink counts from 0 until the first tag comes
        ([100.25, 100.2505, 104.251], "jump once, first by +4 s at sample 2,000"),
        ([100.25, 100.25051, 100.25], "jump 2 times, first by +1e-05 s at sample 1,000"),
    ],
)
def test_a_jump_in_the_time_tags_is_named(saved, write, samples, times_s, warning):
    data = b"".join(write.gnuradio(8000, time_s=t) + samples[:1000].tobytes() for t in times_s)
    warnings = open_recording(saved("x.dat", data)).warnings
    assert [warning in each for each in warnings] == [True] * bool(warning)
