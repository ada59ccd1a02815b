"""Saves what a run's radios receive, and plays it back through a station."""

from specshare.recording.recorder import annotate, note_station, recorded

__all__ = ["annotate", "note_station", "recorded"]
