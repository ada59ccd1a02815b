"""How slow a config's radios are. No device is opened."""

from dataclasses import asdict, replace

from radio.drivers import DRIVERS
from radio.interface import Timing
from specshare.config.model import ConfigTables
from specshare.config.sections import RadioConfig


def timing_of(radio: RadioConfig) -> Timing:
    """The driver's timing with the config's overrides. No device is opened."""
    default = DRIVERS[radio.driver].timing
    stated = {key: getattr(radio, key) for key in asdict(default)}
    return replace(default, **{key: value for key, value in stated.items() if value is not None})


def station_names(config: ConfigTables) -> tuple[str, ...]:
    """The radios, with the founding timekeeper first: the one named, or a full-duplex one."""
    named = config.frame.timekeeper and config.radio(config.frame.timekeeper).name
    first = named or min(config.radios, key=lambda radio: timing_of(radio).turnaround_s).name
    return (first, *(radio.name for radio in config.radios if radio.name != first))


def guard_s(config: ConfigTables) -> float:
    """The least gap between bursts: as stated, or what covers clock steps that no driver sees."""
    if config.frame.guard_s is not None:
        return config.frame.guard_s
    return max(DRIVERS[radio.driver].guard_s for radio in config.radios)
