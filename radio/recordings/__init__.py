"""Recordings of IQ: streaming readers for the usual formats, and a SigMF writer."""

from radio.recordings.errors import RecordingError
from radio.recordings.formats import open_recording
from radio.recordings.recording import Recording

__all__ = ["Recording", "RecordingError", "open_recording"]
