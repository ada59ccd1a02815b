"""Saves what a run's radios receive, and plays it back through a station."""

from specshare.recording.recorder import annotate, recorded

__all__ = ["annotate", "recorded"]
