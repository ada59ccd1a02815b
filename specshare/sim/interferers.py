"""From a config's interferer to what its listeners hear."""

from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy import fft

from radio.air import Air, Interference, Node
from radio.air.interference import carrier, chirps, fsk
from radio.interface import Samples
from radio.recordings import RecordingError, open_recording
from specshare.config import Config
from specshare.config.interferer import Interferer, samples_played
from specshare.errors import InputError
from specshare_core.decibels import from_db

DEFAULT_BANDWIDTHS = {"fsk": 0.02, "chirp": 0.125}
"""As parts of the channel's."""


def check_interferers(config: Config) -> None:
    """Raise `InputError` now, and not in the slot in which a bad one starts."""
    rate_hz = config.channel.sample_rate_hz
    for table, sources in (("air.interferer", config.air.interferers), ("fault", config.faults)):
        for index, source in enumerate(sources):
            key = f"{config.origin}: {table}[{index}]"
            edge_hz = abs(source.offset_hz) + _bandwidth(source, rate_hz) * rate_hz / 2
            if source.waveform == "recording":
                try:
                    _waveform(source, rate_hz, np.random.default_rng(0))
                except RecordingError as error:
                    raise InputError(f"{key}.file: {error}") from None
            elif edge_hz > rate_hz / 2:  # it would fold back into the channel
                problem = f"reaches {edge_hz:g} Hz from the centre; keep within ±{rate_hz / 2:g}"
                raise InputError(f"{key}.offset_hz: {problem}")


def start_interferer(
    source: Interferer, air: Air, nodes: Sequence[Node], start_s: float, rng: np.random.Generator
) -> list[Interference]:
    """Switch it on for these listeners. It lasts until `end_s` is set in what is returned."""
    waveform, timing = _waveform(source, air.sample_rate_hz, rng), (source.duty, source.period_s)
    heard = []
    for node in nodes:
        power_w = node.noise_w * from_db(source.gain_db)
        heard.append(Interference(power_w, start_s, np.inf, *timing, waveform, source.offset_hz))
        node.interference.append(heard[-1])
    return heard


def _waveform(source: Interferer, rate_hz: float, rng: np.random.Generator) -> Samples | None:
    if source.file is not None:
        changed = open_recording(source.file).path.stat().st_mtime
        return _recorded(source.file, changed, source.sample_rate_hz, source.offset_hz, rate_hz)
    if bandwidth := _bandwidth(source, rate_hz):
        return (fsk if source.waveform == "fsk" else chirps)(bandwidth, rng)
    return carrier() if source.waveform == "tone" else None


def _bandwidth(source: Interferer, rate_hz: float) -> float:
    return (source.bandwidth_hz or 0.0) / rate_hz or DEFAULT_BANDWIDTHS.get(source.waveform, 0.0)


@lru_cache(maxsize=2)
def _recorded(
    path: Path, changed: float, stated_hz: float | None, offset_hz: float, rate_hz: float
) -> Samples:
    """The part of the file within the channel, at unit power. `changed` outdates the cache."""
    recording = open_recording(path)
    own_hz = stated_hz or recording.sample_rate_hz
    if own_hz is None:
        raise RecordingError(f"{path} does not say its sample rate; add sample_rate_hz beside file")
    most = samples_played(own_hz, rate_hz)
    with recording.reader() as reader:
        spectrum = fft.fft(reader.read(0, min(recording.samples, most)))
    count = max(round(len(spectrum) * rate_hz / own_hz), 1)
    bins = np.arange(-(len(spectrum) // 2), (len(spectrum) + 1) // 2)
    bins = bins[np.abs(bins / count + offset_hz / rate_hz) < 0.5]
    kept = np.zeros(count, np.complex64)
    kept[bins % count] = spectrum[bins]
    if not (largest := np.abs(kept).max()):
        raise RecordingError(f"{path} is silent within the channel; check the file and offset_hz")
    samples = fft.ifft(kept / largest, overwrite_x=True)
    return np.asarray(samples / np.sqrt(np.mean(np.abs(samples) ** 2)), np.complex64)
