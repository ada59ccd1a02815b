"""Taking pulses, tones and other narrow interference out of samples, and what that costs a burst.

Each remedy multiplies some part of time and frequency by Wiener's gain. If the mean gain on an
element is g, then dividing by g restores the signal, and adds (1 − g)/g times the power of signal
and noise as distortion. So one number for each element says all that the equaliser must know.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from phy import excision
from phy.arrays import Reals, Samples
from phy.layout import CARRIERS, FFT_SIZE
from phy.pulses import blank, level
from phy.tones import Tone, remove_tones
from specshare_core.kernels import kernel

_LEAST_GAIN = 0.01


@dataclass(frozen=True)
class Suppressed:
    samples: Samples
    """Without DC, and scaled to suit single precision."""
    scale: float
    """What they were divided by."""
    blanking: Reals | None
    """The gain on each sample."""
    tones: list[Tone]
    notches: Reals | None
    """The gain on each cell of the spectrogram."""

    @property
    def changed(self) -> bool:
        return bool(self.tones) or self.blanking is not None or self.notches is not None

    def kept(self, opens: NDArray[np.float64], cfo: float) -> Reals:
        """The mean gain on each carrier, in the windows that open at these samples."""
        kept = np.ones((len(opens), len(CARRIERS)), np.float32)
        if self.blanking is not None:
            kept *= _window_means(self.blanking.reshape(-1, 1), opens, float(FFT_SIZE))
        if self.notches is not None:
            hops = FFT_SIZE / excision.HOP
            means = _window_means(self.notches, opens / excision.HOP + 0.5, hops)
            kept *= excision.on_carriers(means, cfo)
        return kept.clip(_LEAST_GAIN, 1)


def suppress(samples: Samples, *, thorough: bool = False) -> Suppressed:
    """Apply each remedy that is called for. `thorough` seeks what a quick look would miss."""
    samples, scale = normalised(samples)
    gains = blank(samples)
    blanking, tones, notches = gains if len(gains) else None, [], None
    if thorough or excision.has_peaks(samples):
        tones = remove_tones(samples, blanking)
        notches = excision.excise(samples)
    return Suppressed(samples, scale, blanking, tones, notches)


def whitened(samples: Samples) -> Samples:
    """For a correlator: at some scale, with no moment or frequency much louder than the rest."""
    clean = suppress(samples).samples
    level(clean)
    return clean


def normalised(samples: Samples) -> tuple[Samples, float]:
    """A copy without DC and with a peak of about 1, and what it was divided by.

    Fourth powers then stay in range. What is not finite becomes 0.
    """
    return _normalised(np.require(samples, np.complex64, ("C", "A", "W")))


@kernel
def _normalised(samples: Samples) -> tuple[Samples, float]:
    parts, patterns, peak = samples.view(np.float32), samples.view(np.int32), np.int32(0)
    for i in range(len(parts)):  # floats' magnitudes order as their bits do, which vectorise
        magnitude = np.int32(patterns[i] & 0x7FFF_FFFF)
        peak = max(peak, magnitude if magnitude < 0x7F80_0000 else np.int32(0))
    scale = min(max(float(np.int32(peak).view(np.float32)), 1e-37), 1e37)
    scaled, factor = np.empty(len(parts), np.float32), np.float32(1 / scale)
    for i in range(len(parts)):
        scaled[i] = parts[i] * factor if abs(parts[i]) < np.float32(np.inf) else np.float32(0)
    result, real, imag = scaled.view(np.complex64), 0.0, 0.0
    for n in range(len(result)):
        real, imag = real + result[n].real, imag + result[n].imag
    mean = np.complex64(complex(real, imag) / max(len(result), 1))
    for n in range(len(result)):
        result[n] -= mean
    return result, scale


@kernel
def _window_means(values: Reals, starts: NDArray[np.float64], length: float) -> Reals:
    """The mean of the rows from each start to `length` later, where row i lasts from i to i + 1."""
    means = np.ones((len(starts), values.shape[1]), np.float32)
    for index, mean in enumerate(means):
        start = starts[index]
        for row in range(max(int(start), 0), min(int(start + length) + 1, len(values))):
            share = np.float32((min(row + 1, start + length) - max(row, start)) / length)
            for k in range(len(mean)):
                mean[k] += share * (values[row, k] - np.float32(1))
    return means
