"""Tune a Pluto with at most one calibration, which emits a tone at full power.

Left to itself it calibrates at each step. The tone's distance from the carrier follows the clock
and the bandwidth, so until both are narrow it falls megahertz outside the channel.
"""

from typing import Any

from radio.interface import RadioError
from radio.pluto.settings import (
    CALIBRATION_MODE,
    RATE,
    RX_BANDWIDTH,
    RX_LO,
    RX_POWERDOWN,
    TX_BANDWIDTH,
    TX_LO,
    TX_POWERDOWN,
    Settings,
)
from radio.setup import MAX_RETUNE, RadioSetup, SetupError

_ONLY_WHEN_ASKED = "manual_tx_quad"


def tune(sdr: Any, settings: Settings, setup: RadioSetup) -> None:
    """Leaves the TX oscillator off. A Pluto that is on the channel already does not calibrate."""
    frequency_hz, rate_hz = round(setup.frequency_hz), round(setup.sample_rate_hz)
    low, _, high = settings.available(RX_LO)
    if not low <= frequency_hz <= high:
        raise SetupError(f"frequency_hz: this Pluto tunes from {low:g} to {high:g}")
    settings.write(CALIBRATION_MODE, _ONLY_WHEN_ASKED)
    if not settings.reads(CALIBRATION_MODE, _ONLY_WHEN_ASKED):
        raise RadioError(
            f"radio {setup.name!r}: this Pluto cannot hold back its calibration, which would emit "
            "outside the channel. Update its firmware."
        )
    calibrated = settings.reads(TX_LO._replace(tolerance=MAX_RETUNE * frequency_hz), frequency_hz)
    for oscillator in (RX_POWERDOWN, TX_POWERDOWN):  # to lock, and to calibrate
        settings.write(oscillator, 0)
    step(settings, frequency_hz)
    if not settings.reads(RATE, rate_hz):
        sdr.sample_rate, calibrated = rate_hz, False  # which also loads a filter
    settings.hold(RATE, rate_hz)
    for bandwidth in (RX_BANDWIDTH, TX_BANDWIDTH):
        calibrated &= settings.reads(bandwidth, rate_hz)
        settings.write(bandwidth, rate_hz)
    if not calibrated:
        settings.check()
        settings.write(CALIBRATION_MODE, "tx_quad")  # a command, which leaves the mode as it is
        settings.hold(CALIBRATION_MODE, _ONLY_WHEN_ASKED)
    settings.write(TX_POWERDOWN, 1)


def step(settings: Settings, frequency_hz: int) -> None:
    """Move both oscillators. After `tune`, that sets off no calibration."""
    for oscillator in (RX_LO, TX_LO):
        settings.write_and_check(oscillator, frequency_hz)
