"""Measures noise, quantizer levels and gains, on radios and in recordings, and stores them."""

from calibration.errors import CalibrationError
from calibration.store import Calibration

__all__ = ["Calibration", "CalibrationError"]
