"""Tools for the bench: calibration, the doctor, and the modem on files."""
