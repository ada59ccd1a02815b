"""The sounding signal, a comb of tones, and how to read it in a capture.

A comb needs no timing, averages multipath over the band as the modem does, and stands out from
noise that is stronger than itself. Its teeth are unevenly spaced, so that only the true carrier
offset lines them all up.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import fft

from radio.interface import Samples
from specshare_core.decibels import from_db

POWER_DBFS = -12.0
"""The comb's mean power. Its peaks then stay below full scale."""
CAPTURE_SAMPLES = 1 << 15
MAX_OFFSET_CYCLES = 0.45

_PERIOD = 4096
_INDEX = np.arange(24)
_TEETH = 124 * _INDEX - 1434 + 2 * (_INDEX**2 % 29)  # bins, over the modem's band
_TOOTH = np.arange(-2, 3)  # the bins that hold a tone under a Hann window, wherever it falls
_BESIDE = np.r_[-24:-8, 9:25]  # bins that give the floor beside a tooth
_DC_BINS = 6
_EDGE_BINS = 0.42 * _PERIOD  # beyond this, a receiver's filters roll off
_HEARD = 0.3  # the median tooth over the floor: six times its scatter in noise, with all 24
_RAIL = 0.98


@dataclass(frozen=True)
class Reading:
    """What one capture holds. Powers are linear, on a full scale of 1."""

    power: float
    """The comb's. If it was not heard, the most that it can have been."""
    noise: float
    offset_cycles: float | None
    """The sender's carrier less the listener's, per sample. None if the comb was not heard."""
    clipped: bool
    carrier_leak: float | None = None
    """The sender's bare carrier over the comb. None if it is lost in the noise, or falls on DC."""

    @property
    def heard(self) -> bool:
        return self.offset_cycles is not None


def comb(samples: int, trim_db: float = 0.0) -> Samples:
    """`samples` of the comb, at `POWER_DBFS + trim_db`."""
    spectrum = np.zeros(_PERIOD, np.complex64)
    spectrum[_TEETH] = np.exp(1j * np.pi * _INDEX**2 / _INDEX.size)  # Newman's phases: low peaks
    spectrum *= np.sqrt(from_db(POWER_DBFS + trim_db) / _INDEX.size)
    return np.resize(np.fft.ifft(spectrum, norm="forward"), samples).astype(np.complex64)


def read_comb(capture: Samples) -> Reading:
    """Find the comb in `CAPTURE_SAMPLES` samples, all of which it covers."""
    clipped = bool(np.abs(capture.view(np.float32)).max() >= _RAIL)
    power = _spectrum(capture)
    shift = _best_shift(power)
    teeth = (_TEETH + shift)[_passed(_TEETH + shift), None]
    floor = np.median(power.take(teeth + _BESIDE, mode="wrap"), axis=1, keepdims=True)
    excess = power.take(teeth + _TOOTH, mode="wrap") - floor
    noise = float(floor.mean()) * _PERIOD
    # The median tooth decides, so that a receiver's spurs cannot pass for a comb.
    least = _HEARD * math.sqrt(_TEETH.size / teeth.size)
    if np.median(excess / floor, axis=0).mean() < least:
        bound = 2 * least * _TEETH.size * _TOOTH.size * noise / _PERIOD
        return Reading(bound, noise, None, clipped)
    offset_bins = shift + float((excess * _TOOTH).sum() / excess.sum())
    level = _TEETH.size * float(excess.sum(axis=1).mean())
    return Reading(level, noise, offset_bins / _PERIOD, clipped, _carrier_leak(power, shift, level))


def _carrier_leak(power: NDArray[np.float64], shift: int, level: float) -> float | None:
    floor = np.median(power.take(shift + _BESIDE, mode="wrap"))
    excess = power.take(shift + _TOOTH, mode="wrap") - floor
    seen = abs(shift) > _DC_BINS and excess.mean() > 2 * floor
    return float(excess.sum()) / level if seen else None


def _spectrum(capture: Samples) -> NDArray[np.float64]:
    """Welch's, scaled so that its bins add up to the power."""
    window = np.hanning(_PERIOD).astype(np.float32)
    segments = sliding_window_view(capture - capture.mean(), _PERIOD)[:: _PERIOD // 2]
    power = (np.abs(fft.fft(segments * window)) ** 2).mean(axis=0, dtype=np.float64)
    return np.asarray(power / (_PERIOD * float(window @ window)) + 1e-30)


def _best_shift(power: NDArray[np.float64]) -> int:
    """In logarithms, so that many teeth outvote one strong spur."""
    reach = round(MAX_OFFSET_CYCLES * _PERIOD)
    shifts = np.arange(-reach, reach + 1)
    teeth = shifts[:, None] + _TEETH
    heights = np.log(power / np.median(power)).take(teeth, mode="wrap")
    return int(shifts[heights.sum(axis=1, where=_passed(teeth)).argmax()])


def _passed(bins: NDArray[np.int64]) -> NDArray[np.bool_]:
    """Which bins a receiver leaves as they came: those clear of its DC removal and its edges."""
    return (np.abs(bins) > _DC_BINS) & (np.abs(bins) < _EDGE_BINS)
