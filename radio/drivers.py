"""The kinds of radio that a config can name, and all that differs between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from radio import libraries, pluto, soapy
from radio.host import Host
from radio.interface import Timing
from radio.setup import RadioSetup
from radio.streaming import StreamingRadio


@dataclass(frozen=True)
class RadioDriver:
    timing: Timing
    """An estimate, which a config may override: `specshare doctor` measures a bench."""
    adc_noise_dbfs: float
    """What rounding alone gives, within the channel."""
    guard_s: float = 0.0
    """The gap between bursts that covers the discontinuities which the driver cannot see."""
    open: Callable[[RadioSetup, Host], StreamingRadio] | None = None
    """None for a radio that is no device."""
    versions: Callable[[], str] | None = None
    """Loads its libraries, and names them."""
    scan: Callable[[], list[tuple[str, str]]] = list
    """The URI and description of each device on USB. It never asks the network."""
    uri_prefix: str = ""
    """What goes without saying in its URIs. With one, a sole device needs no URI."""


# Before a burst: a part-read transfer (16 ms), the switch (25), the device's start delay (up to 25)
# and five empty transfers (82).
_HACKRF_TIMING = Timing(lead_s=0.2, jitter_s=0.002, turnaround_s=0.15)

DRIVERS = {
    "mock": RadioDriver(Timing(), adc_noise_dbfs=-98.0),
    # Both streams run on one clock, so only their offset is rounded. But a step that moves them
    # alike shows only at the next beacon.
    "pluto": RadioDriver(
        Timing(lead_s=0.12, jitter_s=4e-6),
        pluto.ADC_NOISE_DBFS,
        guard_s=0.005,
        open=pluto.PlutoRadio,
        versions=libraries.pluto_versions,
        scan=pluto.scan,
    ),
    "hackrf": RadioDriver(
        _HACKRF_TIMING,
        soapy.HackRf.adc_noise_dbfs,
        open=soapy.open_soapy,
        versions=partial(libraries.soapy_version, "hackrf"),
        scan=soapy.scan,
        uri_prefix="driver=hackrf,",
    ),
    # An unknown radio is taken to be as slow as the slowest known one, until its config says more.
    "soapy": RadioDriver(
        _HACKRF_TIMING,
        soapy.Profile.adc_noise_dbfs,
        open=soapy.open_soapy,
        versions=libraries.soapy_version,
    ),
}
