"""Where, how strongly and for how long a fixed channel may be used without a licence.

These are the rules as they were read, and no legal advice. None that needs listening before
talking is here: what a station has heard is a whole lead old by the time that it sends.
"""

import math
from dataclasses import dataclass

DIPOLE_DBI = 2.15


@dataclass(frozen=True)
class Band:
    low_hz: float
    high_hz: float
    rule: str
    max_dbm: float
    """Into an antenna of `antenna_dbi`. Any more gain comes off it."""
    antenna_dbi: float
    least_bandwidth_hz: float = 0.0
    duty_cycle: float = 1.0
    """The share of any hour in which one radio may send."""

    def holds(self, low_hz: float, high_hz: float) -> bool:
        return self.low_hz <= low_hz and high_hz <= self.high_hz

    def max_output_dbm(self, antenna_dbi: float) -> float:
        """At the radio's socket. A poor antenna earns no more."""
        return self.max_dbm - max(antenna_dbi - self.antenna_dbi, 0.0)

    def __str__(self) -> str:
        return f"{self.low_hz / 1e6:g} to {self.high_hz / 1e6:g} MHz"


@dataclass(frozen=True)
class Region:
    title: str
    bands: tuple[Band, ...]
    closed: tuple[Band, ...] = ()
    """ISM bands whose rule no station can meet, kept so that a refusal can name it."""

    def band_of(self, low_hz: float, high_hz: float) -> Band | None:
        return next((band for band in self.bands if band.holds(low_hz, high_hz)), None)

    def why_not(self, low_hz: float, high_hz: float) -> str:
        """The rule against a channel that lies in no band.

        >>> print(REGIONS["us"].why_not(2489.5e6, 2490.5e6))
        in the US the nearest band is 2400 to 2483.5 MHz (47 CFR 15.247)
        """
        for band in self.closed:
            if band.holds(low_hz, high_hz):
                return f"in {self.title}, {band} is not for continuous sending ({band.rule})"
        near = min(self.bands, key=lambda band: max(band.low_hz - low_hz, high_hz - band.high_hz))
        return f"in {self.title} the nearest band is {near} ({near.rule})"


def _us(low_hz: float, high_hz: float) -> Band:
    """Its limit of 8 dBm in 3 kHz never binds: 1 W over 500 kHz is under it."""
    return Band(low_hz, high_hz, "47 CFR 15.247", 30.0, 6.0, least_bandwidth_hz=500e3)


def _eu_short_range(low_hz: float, high_hz: float, erp_mw: float, duty_cycle: float) -> Band:
    max_dbm = 10 * math.log10(erp_mw)
    return Band(low_hz, high_hz, "EN 300 220", max_dbm, DIPOLE_DBI, duty_cycle=duty_cycle)


REGIONS = {
    "us": Region(
        "the US",
        (_us(902e6, 928e6), _us(2400e6, 2483.5e6), _us(5725e6, 5850e6)),
        closed=(Band(433.05e6, 434.79e6, "47 CFR 15.231", -math.inf, 0.0),),
    ),
    "eu": Region(
        "the EU",
        (
            _eu_short_range(433.05e6, 434.79e6, erp_mw=10, duty_cycle=0.1),
            _eu_short_range(865e6, 868.6e6, erp_mw=25, duty_cycle=0.01),
            _eu_short_range(869.4e6, 869.65e6, erp_mw=500, duty_cycle=0.1),
            Band(2400e6, 2483.5e6, "EN 300 328", 10.0, 0.0),  # above this it would have to adapt
            Band(5725e6, 5875e6, "EN 300 440", 10 * math.log10(25), 0.0),
        ),
    ),
}

ISM_BANDS_HZ = (
    (433.05e6, 434.79e6),
    (902e6, 928e6),
    (2400e6, 2500e6),
    (5725e6, 5875e6),
    (24.0e9, 24.25e9),
)
"""Those of the ITU's bands that are wide enough: all that is known if no region is stated."""
