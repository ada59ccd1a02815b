"""A config's radios: how slow they are, and how to open them safely."""

from dataclasses import asdict, replace

from radio import timings
from radio.interface import Timing
from specshare.config import RadioConfig

_TIMINGS = {
    "mock": Timing(),
    "pluto": timings.PLUTO,
    "hackrf": timings.HACKRF,
    "soapy": timings.SOAPY,
}


def timing_of(radio: RadioConfig) -> Timing:
    """The driver's timing with the config's overrides. No device is opened."""
    default = _TIMINGS[radio.driver]
    stated = {key: getattr(radio, key) for key in asdict(default)}
    return replace(default, **{key: value for key, value in stated.items() if value is not None})
