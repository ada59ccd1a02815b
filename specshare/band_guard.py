"""Holds a config's channel and gain ceilings to the rules of its region."""

import math
from collections.abc import Iterator

from phy.layout import CARRIERS, FFT_SIZE
from radio.regions import ISM_BANDS_HZ, REGIONS, Band, Region
from specshare.config import Config
from specshare.errors import InputError

_OCCUPIED = (int(CARRIERS[-1] - CARRIERS[0]) + 1) / FFT_SIZE  # of the sample rate
_OR_OUTSIDE = (
    "or if you may send there, as into a cable or under a licence, add outside_ism = true to "
    "[channel]"
)


def band_of(config: Config) -> Band | None:
    """The band whose rules are enforced. None without a region, or outside its bands."""
    region = config.channel.region
    return REGIONS[region].band_of(*_edges_hz(config)) if region else None


def duty_cycle(config: Config) -> float:
    """The share of the time in which each radio may send."""
    band = band_of(config)
    return band.duty_cycle if band else 1.0


def check_band(config: Config) -> None:
    """A stated region binds simulated radios too, so that a rehearsal meets the same refusals."""
    channel, where = config.channel, f"{config.origin}: channel.frequency_hz: {_span(config)}"
    if band := band_of(config):
        for breach in _breaches(config, band):
            raise InputError(f"{config.origin}: {breach}")
    elif channel.outside_ism:
        return
    elif channel.region:
        why = REGIONS[channel.region].why_not(*_edges_hz(config))
        remedy = "move it or lower sample_rate_hz"
        raise InputError(f"{where} is not inside a band, and {why}; {remedy}, {_OR_OUTSIDE}")
    elif radiates(config) and not _in_ism_band(config):
        bands = ", ".join(f"{low / 1e6:g} to {high / 1e6:g}" for low, high in ISM_BANDS_HZ)
        homes = [key for key, region in REGIONS.items() if region.band_of(*_edges_hz(config))]
        remedy = f'add region = "{homes[0]}" if you are there' if homes else "move it"
        raise InputError(
            f"{where} is not inside an ISM band ({bands} MHz); {remedy}, {_OR_OUTSIDE}"
        )


def band_warnings(config: Config) -> list[str]:
    """With no region stated: the rules against a config that every known region forbids."""
    if config.channel.region or config.channel.outside_ism or not radiates(config):
        return []
    objections = [next(_objections(config, region), None) for region in REGIONS.values()]
    if None in objections:
        return []
    rules = "; and ".join(map(str, objections))
    return [
        f"Sending on {_span(config)} like this may be unlawful: {rules}. "
        'State region = "us" or "eu" in [channel] to have its rules enforced.'
    ]


def radiates(config: Config) -> bool:
    return any(radio.kind.radiates for radio in config.radios)


def _objections(config: Config, region: Region) -> Iterator[str]:
    if (band := region.band_of(*_edges_hz(config))) is None:
        yield region.why_not(*_edges_hz(config))
        return
    for breach in _breaches(config, band):
        yield f"in {region.title}, {breach.partition(';')[0]}"
    if band.duty_cycle < 1:
        share = f"{band.duty_cycle:.0%} of the time"
        yield f"in {region.title} a radio may use {band} for only {share} ({band.rule})"


def _breaches(config: Config, band: Band) -> Iterator[str]:
    """Each as its key, the rule and, after a semicolon, the remedy."""
    rate_hz = config.channel.sample_rate_hz
    if _OCCUPIED * rate_hz < band.least_bandwidth_hz:
        yield (
            f"channel.sample_rate_hz: the signal is {_OCCUPIED * rate_hz / 1e3:.0f} kHz wide, and "
            f"{band} needs {band.least_bandwidth_hz / 1e3:g} ({band.rule}); "
            f"use at least {1e4 * math.ceil(band.least_bandwidth_hz / _OCCUPIED / 1e4):g}"
        )
    for radio in (radio for radio in config.radios if radio.kind.radiates):
        key, most_dbm = f'radio "{radio.name}"', band.max_output_dbm(radio.antenna_gain_dbi)
        limit = f"{band} allows {most_dbm:.1f} dBm into its antenna ({band.rule})"
        stated_dbm, ceiling_db = radio.full_scale_dbm, radio.max_tx_gain_db or 0.0
        full_scale_dbm = radio.kind.full_scale_dbm if stated_dbm is None else stated_dbm
        if full_scale_dbm is None:
            if config.channel.region:
                yield f"{key}.full_scale_dbm: is unknown, and {limit}; state it"
        elif full_scale_dbm + ceiling_db > most_dbm:
            yield (
                f"{key}.max_tx_gain_db: it could send {full_scale_dbm + ceiling_db:.1f} dBm, and "
                f"{limit}; use at most {math.floor(most_dbm - full_scale_dbm)}"
            )


def _edges_hz(config: Config) -> tuple[float, float]:
    """The whole sample rate counts, which leaves room for the signal's skirts and clock error."""
    centre_hz, half_hz = config.channel.frequency_hz, config.channel.sample_rate_hz / 2
    return centre_hz - half_hz, centre_hz + half_hz


def _span(config: Config) -> str:
    return "{:g} to {:g} MHz".format(*(edge_hz / 1e6 for edge_hz in _edges_hz(config)))


def _in_ism_band(config: Config) -> bool:
    low_hz, high_hz = _edges_hz(config)
    return any(low <= low_hz and high_hz <= high for low, high in ISM_BANDS_HZ)
