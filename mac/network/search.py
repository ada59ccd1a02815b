"""Where on the dial a station looks for a beacon.

The modem finds a carrier up to an eighth of the sample rate away. Two crystals can be further apart
than that: 290 kHz at 5.8 GHz. A radio is then retuned in steps, and listens at each in turn.
"""

import math

from mac import tuning
from mac.config import NetworkConfig
from phy.preamble import WIDE

_STEP = 1.6 * WIDE  # so that neighbouring searches overlap


def tunings_hz(config: NetworkConfig) -> list[float]:
    """Offsets from the configured carrier, the likeliest first."""
    beyond = tuning.CARRIER_ERROR * config.frequency_hz / config.sample_rate_hz - WIDE
    steps = range(1, math.ceil(beyond / _STEP) + 1)
    return [
        0.0,
        *(sign * step * _STEP * config.sample_rate_hz for step in steps for sign in (1, -1)),
    ]


def covered_hz(config: NetworkConfig) -> float:
    """The largest difference between two radios' carriers that the search finds."""
    return max(tunings_hz(config)) + WIDE * config.sample_rate_hz


def tuning_hz(config: NetworkConfig, sample: int) -> float:
    """Where to listen at this time: at each place for long enough to meet one call of the roll."""
    setup, tunings = config.layouts.setup, tunings_hz(config)
    dwell = config.round_trip_frames * setup.samples + setup.beacon.length
    return tunings[sample // dwell % len(tunings)]
