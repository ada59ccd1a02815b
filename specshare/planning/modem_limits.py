"""Air that the modem cannot follow, which is better said before a run than found out in it."""

from collections.abc import Iterator

from specshare.config import Config
from specshare.config.stations import network_config

_MOST_DOPPLER = 1.5e-4
"""Of the sample rate. The pilots then still follow a flat channel within a burst."""
_MOST_DOPPLER_BY_SPREAD = 1e-4
"""Doppler shift times delay spread. They take 23 symbols to sound every carrier."""
_SPREADS = 3
"""Within so many delay spreads, 95% of the power has arrived."""


def warnings(config: Config) -> Iterator[str]:
    if not config.air.kind.has_stations:
        return
    from mac.network.search import covered_hz  # late: ideal air needs no modem
    from phy.layout import GUARD

    air, channel = config.air, config.channel
    apart_hz, reach_hz = 2e-6 * air.ppm * channel.frequency_hz, covered_hz(network_config(config))
    if apart_hz > reach_hz and not config.uses_hardware:
        yield (
            f"some stations may never find the beacon: at {air.ppm:g} ppm two carriers can be "
            f"{apart_hz / 1e3:.0f} kHz apart, and the search covers {reach_hz / 1e3:.0f} kHz; "
            "lower air.ppm, or raise channel.sample_rate_hz"
        )
    spread_s = max([air.delay_spread_s, *(echo.delay_s / _SPREADS for echo in air.multipath)])
    ways = "rates may be missed at any power, and honest links flagged"
    if not air.kind.has_samples:
        ways = "packet air leaves that out, and so does better than radios would"
    if air.doppler_hz > _MOST_DOPPLER * channel.sample_rate_hz:
        yield (
            f"the modem cannot follow fading at {air.doppler_hz:g} Hz within a burst, so {ways}; "
            "raise channel.sample_rate_hz"
        )
    elif air.doppler_hz * spread_s > _MOST_DOPPLER_BY_SPREAD:
        yield (
            f"the modem cannot follow echoes of {spread_s * 1e6:g} µs that fade at "
            f"{air.doppler_hz:g} Hz, so {ways}; lower air.doppler_hz or the delay spread"
        )
    if _SPREADS * spread_s * channel.sample_rate_hz > GUARD:
        yield (
            f"the modem cannot follow echoes beyond its cyclic prefix of {GUARD} samples, so "
            f"{ways}; lower channel.sample_rate_hz"
        )
