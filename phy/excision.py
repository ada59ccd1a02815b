"""Interference that is narrow at each moment, such as FSK and chirps: notched in a spectrogram.

The frames are tapered, so a notch is as wide as the interferer. In the receiver's own square
windows its skirts would cover the band.
"""

import numpy as np
from scipy import fft, ndimage

from phy.arrays import Reals, Samples, phasors
from phy.layout import CARRIERS, FFT_SIZE
from specshare_core.kernels import kernel

FRAME = 160
"""Longer frames suit FSK, and shorter ones chirps."""
HOP = FRAME // 2
"""Frame j is centred on sample j·HOP."""

_TAPER = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME).astype(np.float32)
_LAGS = np.arange(1 - FRAME, FRAME)
_LAG_WEIGHTS = np.correlate(_TAPER, _TAPER, "full") / HOP * (1 - np.abs(_LAGS) / FFT_SIZE)
_PEAK = 20.0
"""A cell over its frame's floor. A strong burst, which fills 73% of the band, gets there in one
cell in 10^6."""
_SMOOTHING = np.array([0.25, 0.5, 0.25], np.float32)
_SURELY_LOUD, _LOUD = 4.5, 2.4
"""A notch starts at a smoothed cell over the first, and grows into those over the second."""
_SKIRT = np.array([0.15 / (1 + bins**4) if bins else 1 for bins in range(-6, 7)], np.float32)
"""An interferer goes on under the signal, where it cannot be seen."""
_FLOOR_BINS = FRAME // 4 + 1
"""Echoes within the prefix shape the spectrum no more finely than this."""


def has_peaks(samples: Samples) -> bool:
    """Whether something narrow stands out in some frame."""
    return _highest_peak(fft.fft(_frames(samples, FRAME), overwrite_x=True)) > _PEAK


def excise(samples: Samples) -> Reals | None:
    """Apply Wiener's gain to any loud cells, in place. Returns the gains, as frames by bins."""
    spectra = fft.fft(_frames(samples, HOP), overwrite_x=True)
    powers = np.abs(spectra) ** 2 + np.float32(1e-30)
    powers /= _median(powers, axis=1)
    shape = ndimage.median_filter(_median(powers, axis=0)[0], _FLOOR_BINS, mode="wrap")
    levels = _median(powers / shape, axis=1) / np.log(np.float32(2))
    powers /= levels * np.maximum(shape, np.median(shape))
    powers = ndimage.convolve1d(powers, _SMOOTHING, axis=0, mode="nearest")
    powers = ndimage.convolve1d(powers, _SMOOTHING, axis=1, mode="wrap")
    if powers.max() < _SURELY_LOUD + 1:
        return None
    loud = ndimage.binary_propagation(powers > _SURELY_LOUD, np.ones((3, 3)), powers > _LOUD)
    gains: Reals = 1 / (1 + ndimage.convolve1d((powers - 1) * loud, _SKIRT, axis=1, mode="wrap"))
    halves = (fft.ifft(spectra * gains, overwrite_x=True) * _TAPER).reshape(-1, 2, HOP)
    samples[:] = (halves[:-1, 1] + halves[1:, 0]).reshape(-1)[: len(samples)]
    return gains


def on_carriers(gains: Reals, cfo: float) -> Reals:
    """What gains by bin come to on the carriers of a square window, at this carrier offset."""
    response = fft.ifft(gains)[:, _LAGS] * phasors(-2 * np.pi * cfo * _LAGS)
    response *= _LAG_WEIGHTS
    folded = np.zeros((len(gains), FFT_SIZE), np.complex64)
    folded[:, :FRAME] = response[:, FRAME - 1 :]
    folded[:, 1 - FRAME :] += response[:, : FRAME - 1]
    kept: Reals = fft.fft(folded, overwrite_x=True).real[:, CARRIERS]
    return kept


def _median(values: Reals, axis: int) -> Reals:
    middle: Reals = np.sort(values, axis).take([values.shape[axis] // 2], axis)
    return middle


@kernel
def _frames(samples: Samples, hop: int) -> Samples:
    """Tapered frames. Overlapping ones cover every sample twice; others start at the first."""
    lead = FRAME - hop
    count = -(-len(samples) // hop) + 1 if lead else max(len(samples) // hop, 1)
    frames = np.zeros((count, FRAME), np.complex64)
    for index, frame in enumerate(frames):
        skipped = max(lead - index * hop, 0)
        source, target, taper = (
            samples[index * hop - lead + skipped :],
            frame[skipped:],
            _TAPER[skipped:],
        )
        for n in range(min(len(source), len(target))):
            target[n] = complex(source[n].real * taper[n], source[n].imag * taper[n])
    return frames


@kernel
def _highest_peak(spectra: Samples) -> float:
    """The most that any cell is over the mean of its frame, with the peaks cut off."""
    highest, powers = 0.0, np.empty(FRAME, np.float32)
    for spectrum in spectra:
        floor, peak, ranks = np.float32(np.inf), np.int32(0), powers.view(np.int32)
        for k in range(FRAME):
            powers[k] = spectrum[k].real ** 2 + spectrum[k].imag ** 2
        for k in range(FRAME):
            peak = max(peak, ranks[k])
        for _ in range(3):
            total, ceiling = np.float32(0), np.float32(5) * floor
            for k in range(FRAME):
                total += powers[k] if powers[k] < ceiling else ceiling
            floor = total / np.float32(FRAME)
        highest = max(highest, float(np.int32(peak).view(np.float32) / (floor + 1e-30)))
    return highest
