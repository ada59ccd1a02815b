"""Calibrates a config's radios, and applies a calibration file to a config."""

from specshare.calibrating.lookup import Measured, RadioNoise, measured_for

__all__ = ["Measured", "RadioNoise", "measured_for"]
