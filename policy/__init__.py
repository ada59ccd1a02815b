"""The mathematics of sharing a channel in turns: no I/O, no samples."""
