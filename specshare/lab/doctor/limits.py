"""Each measurement beside its limit. The findings say what a broken one means, and what to do."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

from mac.frame import CLOCK_ERROR, MIN_SLACK_SAMPLES
from mac.network.search import covered_hz
from phy.preamble import WIDE
from phy.rates import required_sinr_db
from specshare.config import Config
from specshare.config.stations import network_config
from specshare.config.timing import timing_of
from specshare.lab.doctor.results import Check, LinkReading, PathReading, RadioReading
from specshare.lab.doctor.survey import BURST_DBFS, CLIPPING

SPARE_DB = 3.0
"""A remedy asks for this much more than would just do."""
BUSY_SWING_DB = 3.0
HIGH_LEAK_DB = -20.0
USB_HEADROOM = 1.1
BUSY_HOST = 0.7
_CONTROL_RATE, _CONTROL_USES = 0.5, 1000
_PATH_DELAY_SAMPLES = MIN_SLACK_SAMPLES // 4
"""What a frame allows any path and its filters: there and back, they may take half of its slack."""

_Row = tuple[str, float | None, Literal["at most", "at least"], float | None, str]


def control_snr_db() -> float:
    """What beacons and messages need."""
    return required_sinr_db(_CONTROL_RATE, _CONTROL_USES)


def most_offsets_hz(config: Config, radios: Iterable[RadioReading]) -> tuple[float, float]:
    """What the frame's guards allow two clocks, and what the search for a carrier covers."""
    channel, search_hz = config.channel, covered_hz(network_config(config))
    if not all(radio.tunable for radio in radios):
        search_hz = WIDE * channel.sample_rate_hz
    return CLOCK_ERROR * channel.frequency_hz, search_hz


def most_timing_error_s(config: Config, path: PathReading) -> float:
    jitter_s = sum(timing_of(config.radio(name)).jitter_s for name in (path.tx, path.rx))
    return jitter_s + config.air.delay_s + _PATH_DELAY_SAMPLES / config.channel.sample_rate_hz


def least_noise_dbfs(config: Config, name: str) -> float:
    return config.radio(name).kind.adc_noise_dbfs + SPARE_DB


def checks(
    config: Config,
    radios: Sequence[RadioReading],
    paths: Sequence[PathReading],
    links: Sequence[LinkReading],
    real_time: bool,
) -> list[Check]:
    """Of all that was seen and has a limit. Only in real time does the host's speed have one."""
    most_hz = min(most_offsets_hz(config, radios))
    rows = [(r.name, row) for r in radios for row in _of_radio(config, r, real_time)]
    rows += [(f"{p.tx} to {p.rx}", row) for p in paths for row in _of_path(config, p, most_hz)]
    rows += [(x.name, ("link margin", x.margin_db, "at least", SPARE_DB, "dB")) for x in links]
    return [
        Check(name, subject, value, bound, limit, unit, _keeps(value, bound, limit))
        for subject, (name, value, bound, limit, unit) in rows
        if value is not None and limit is not None
    ]


def _keeps(value: float, bound: str, limit: float) -> bool:
    return bool(value <= limit if bound == "at most" else value >= limit)


def _of_radio(config: Config, radio: RadioReading, real_time: bool) -> Iterator[_Row]:
    timing, rate_hz = timing_of(config.radio(radio.name)), config.channel.sample_rate_hz
    yield "noise floor", radio.noise_dbfs, "at least", least_noise_dbfs(config, radio.name), "dBFS"
    yield "noise floor", radio.noise_dbfs, "at most", BURST_DBFS - SPARE_DB, "dBFS"
    yield "noise swing", radio.noise_swing_db, "at most", BUSY_SWING_DB, "dB"
    yield "DC offset", radio.dc_dbfs, "at most", HIGH_LEAK_DB, "dBFS"
    yield "idle clipping", radio.idle_clipping, "at most", CLIPPING, "share"
    yield "losses of samples", radio.slips, "at most", 0, ""
    yield "late bursts", radio.late_bursts, "at most", 0, ""
    yield "latency", radio.latency_s, "at most", timing.lead_s, "s"
    yield "turnaround", radio.turnaround_s, "at most", timing.turnaround_s, "s"
    yield "USB rate", radio.usb_rate_hz, "at least", USB_HEADROOM * rate_hz, "S/s"
    yield "load on a core", radio.host_load, "at most", BUSY_HOST if real_time else None, "share"


def _of_path(config: Config, path: PathReading, most_hz: float) -> Iterator[_Row]:
    offset_hz = path.offset_hz and abs(path.offset_hz)
    yield "SNR for control", path.snr_db, "at least", control_snr_db(), "dB"
    yield "carrier offset", offset_hz, "at most", most_hz, "Hz"
    yield "carrier leakage", path.carrier_leak_dbc, "at most", HIGH_LEAK_DB, "dBc"
    yield "bursts decoded", path.bursts_decoded, "at least", -(-path.bursts_sent // 2) or None, ""
    yield "timing error", path.timing_error_s, "at most", most_timing_error_s(config, path), "s"
