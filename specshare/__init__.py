"""An SDR testbed in which links take turns on one channel, on the least energy."""

__version__ = "0.1.0"
