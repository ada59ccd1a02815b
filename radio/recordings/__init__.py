"""Recordings of IQ: streaming readers for what SDR tools write, a recorder and a player."""

from radio.recordings.errors import RecordingError
from radio.recordings.opening import SampleStream, open_recording, stream_recording
from radio.recordings.recording import Recording

__all__ = ["Recording", "RecordingError", "SampleStream", "open_recording", "stream_recording"]
