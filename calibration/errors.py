"""What goes wrong with a calibration."""


class CalibrationError(ValueError):
    """A measurement or its file is unusable. The message names the cause and the remedy."""
