import io
import os
import sys
import threading
from types import SimpleNamespace

import numpy as np
import pytest

from radio.recordings import RecordingError, open_recording, pipes, stream_recording


@pytest.fixture
def piped(monkeypatch):
    """Make standard input give these blocks, and then end."""

    def pipe(*blocks):
        waiting = list(blocks)
        buffer = SimpleNamespace(read1=lambda _: waiting.pop(0) if waiting else b"")
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=buffer, isatty=lambda: False))
        return waiting

    return pipe


def test_samples_are_passed_on_before_the_pipe_ends(piped, samples):
    data = samples.tobytes()
    waiting = piped(data[:20_001], data[20_001:20_003], data[20_003:], b"123")
    stream = stream_recording("-", sample_rate_hz=2e6)
    first = next(stream.chunks)
    assert (len(waiting), stream.sample_rate_hz) == (3, 2e6)
    np.testing.assert_array_equal(np.concatenate([first, *stream.chunks]), samples)
    assert "cut off" in stream.warnings[0]


def test_a_container_in_a_pipe(piped, write, codes, samples):
    piped(write.kiwi((codes * 256).astype("<i2").tobytes()))
    stream = stream_recording("-")
    np.testing.assert_array_equal(np.concatenate(list(stream.chunks)), samples)
    assert stream.sample_rate_hz == 48_000


@pytest.mark.parametrize("read", [open_recording, stream_recording])
def test_a_pipe_of_integers_needs_a_format(piped, codes, read):
    piped(4 * codes.astype("i1").tobytes())
    with pytest.raises(RecordingError, match=r"^standard input: .* Give --format ci8"):
        read("-")
    piped()
    with pytest.raises(RecordingError, match="empty"):
        read("-")


def test_a_pipe_with_no_end_is_read_only_so_far(piped, samples, read_all, monkeypatch):
    monkeypatch.setattr(pipes, "MAX_SPOOLED_BYTES", 8000)
    waiting = piped(*[samples.tobytes()] * 3)
    recording = open_recording("-")
    np.testing.assert_array_equal(read_all(recording), samples[:1000])
    assert len(waiting) == 2
    assert "Only the first 8,000 bytes" in recording.warnings[0]


def test_a_terminal_is_not_waited_for(monkeypatch):
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=io.BytesIO(), isatty=lambda: True))
    with pytest.raises(RecordingError, match="nothing is piped"):
        open_recording("-")


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="there are no named pipes here")
def test_a_named_pipe(tmp_path, codes, samples, read_all):
    os.mkfifo(path := tmp_path / "x.cs8")
    data = codes.astype("i1").tobytes()
    threading.Thread(target=path.write_bytes, args=[data], daemon=True).start()
    np.testing.assert_array_equal(read_all(open_recording(path)), samples)
