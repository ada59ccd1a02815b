"""The test signal: eight tones that can be found at any carrier offset, far below the noise.

They sit on a Golomb ruler, so no wrong offset lines up half of them. A spur is not taken for the
comb, an echo's notch does not hide it, and finding it needs no timing at all.
"""

from dataclasses import dataclass

import numpy as np

from radio.interface import Samples

CAPTURE_SAMPLES = 1 << 14
_PERIOD = 64
_TEETH = np.array([0, 1, 4, 9, 15, 22, 32, 34]) - 17  # cycles a period; none is on the carrier
_PHASES = np.array([0, 0, 1, 3, 0, 2, 1, 3]) * np.pi / 2
_BINS = _TEETH * (CAPTURE_SAMPLES // _PERIOD)
_SKIRT = np.arange(-4, 5)  # the bins that hold a tone's power under the window
_THRESHOLD = 10.0
"""Over the mean bin. Noise lifts four teeth this high at some offset in one capture of 10^11."""


@dataclass(frozen=True)
class Sighting:
    power: float
    """Of the comb alone, with full scale 1."""
    offset: float
    """Of its carrier, in cycles per sample."""
    carrier_leak: float | None
    """The power at the sender's bare carrier over the comb's. None if it is lost in the noise."""


def comb(count: int, power: float) -> Samples:
    """
    >>> round(float(np.mean(np.abs(comb(640, power=0.1)) ** 2)), 4)
    0.1
    """
    angles = 2 * np.pi * np.outer(np.arange(_PERIOD), _TEETH) / _PERIOD + _PHASES
    period = np.exp(1j * angles).sum(axis=1) * np.sqrt(power / len(_TEETH))
    return np.resize(period.astype(np.complex64), count)


def find_comb(samples: Samples) -> Sighting | None:
    """Look for the comb in `CAPTURE_SAMPLES` samples."""
    window = np.hanning(CAPTURE_SAMPLES)
    spectrum = np.abs(np.fft.fft((samples - samples.mean()) * window)) ** 2
    spectrum /= CAPTURE_SAMPLES * np.sum(window**2)  # now it sums to the power
    floor = np.median(spectrum) / np.log(2)
    teeth = np.stack([np.roll(spectrum, -tooth) for tooth in _BINS], axis=1)
    fourth_highest = np.sort(teeth, axis=1)[:, -4]
    shift = int(np.argmax(fourth_highest))
    if not fourth_highest[shift] > _THRESHOLD * floor:
        return None

    def power_at(bins: np.ndarray | int) -> float:
        return float(np.sum(spectrum.take(np.add.outer(bins, _SKIRT) + shift, mode="wrap") - floor))

    # Never less than what passed the threshold, however the noise fell in the skirts.
    power, leak = max(power_at(_BINS), float(fourth_highest[shift])), power_at(0)
    offset = float(np.fft.fftfreq(CAPTURE_SAMPLES)[shift])
    return Sighting(power, offset, leak / power if leak > 2 * _THRESHOLD * floor else None)
