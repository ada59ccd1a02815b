"""Interference that is narrow at each moment, such as FSK and chirps: notched in a spectrogram.

The frames are tapered, so a notch is as wide as the interferer. In the receiver's own square
windows its skirts would cover the band.
"""

import numpy as np
from scipy import fft

from phy.arrays import Reals, Samples
from phy.jit import energy
from phy.layout import CARRIERS, FFT_SIZE
from specshare_core.kernels import kernel

FRAME = 160
"""Longer frames suit FSK, and shorter ones chirps."""
HOP = FRAME // 2
"""Frame j is centred on sample j·HOP."""

_TAPER = np.sin(np.pi * (np.arange(FRAME) + 0.5) / FRAME).astype(np.float32)
_LAGS = np.arange(FRAME)
_OVERLAPS = np.correlate(_TAPER, _TAPER, "full")[FRAME - 1 :] / HOP * (1 - _LAGS / FFT_SIZE)
_REACH = np.asarray(fft.hfft(_OVERLAPS, 16 * FFT_SIZE) / FRAME, np.float32)
"""How much of a loss in one bin a carrier feels, by the distance between their frequencies."""
_PEAK = 20.0
"""A cell over its frame's floor. A strong burst, which fills 73% of the band, gets there in one
cell in 10^6."""
_PROOF, _SURELY_LOUD, _LOUD = 5.5, 4.5, 2.4
"""If some smoothed cell is over the first, notches start at those over the second, and grow into
those over the third."""
_SKIRT = np.array([0.15 / (1 + bins**4) if bins else 1 for bins in range(-6, 7)], np.float32)
"""An interferer goes on under the signal, where it cannot be seen."""
_NEARBY = (np.arange(FRAME)[:, None] + np.arange(-FRAME // 8, FRAME // 8 + 1)) % FRAME
"""Echoes within the prefix shape the spectrum no more finely than these runs of bins."""


def has_peaks(samples: Samples) -> bool:
    """Whether something narrow stands out in some frame."""
    return _highest_peak(fft.fft(_frames(samples, FRAME), overwrite_x=True)) > _PEAK


def excise(samples: Samples) -> Reals | None:
    """Apply Wiener's gain to any loud cells, in place. Returns the gains, as frames by bins."""
    spectra = fft.fft(_frames(samples, HOP), overwrite_x=True)
    powers = _powers(spectra)
    # The floor is a level for each frame times a shape, whose valleys are filled.
    powers /= _median(powers, axis=1)
    shape = _median(_median(powers, axis=0)[0, _NEARBY], axis=1).T
    powers /= _median(powers / shape, axis=1) / np.log(np.float32(2))
    powers /= np.maximum(shape, _median(shape, axis=1))
    powers = _smoothed(powers)
    if powers.max() < _PROOF:
        return None
    gains = _notches(powers)
    spectra *= gains
    _overlap_add(fft.ifft(spectra, overwrite_x=True), samples)
    return gains


@kernel
def on_carriers(gains: Reals, cfo: float) -> Reals:
    """What rows of gains by bin come to on the carriers of a square window, at this offset."""
    kept = np.ones((len(gains), len(CARRIERS)), np.float32)
    felt, spacing = np.empty(len(CARRIERS), np.float32), len(_REACH) // FFT_SIZE
    for column in range(FRAME):
        centre = round((column / FRAME - cfo) * len(_REACH))
        for k in range(len(CARRIERS)):
            felt[k] = _REACH[(centre - spacing * CARRIERS[k]) & len(_REACH) - 1]
        for s, row in enumerate(kept):
            loss = np.float32(1) - gains[s, column]
            if loss > 1e-4:
                for k in range(len(CARRIERS)):
                    row[k] -= loss * felt[k]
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
        source = samples[index * hop - lead + skipped :]
        target, taper = frame[skipped:], _TAPER[skipped:]
        for n in range(min(len(source), len(target))):
            target[n] = complex(source[n].real * taper[n], source[n].imag * taper[n])
    return frames


@kernel
def _overlap_add(frames: Samples, samples: Samples) -> None:
    late_taper = _TAPER[HOP:]
    for index in range(len(frames) - 1):
        late, early, out = frames[index, HOP:], frames[index + 1], samples[index * HOP :]
        for n in range(min(HOP, len(out))):
            out[n] = late[n] * late_taper[n] + early[n] * _TAPER[n]


@kernel
def _powers(spectra: Samples) -> Reals:
    values, powers = spectra.reshape(-1), np.empty(spectra.size, np.float32)
    for i in range(len(values)):
        powers[i] = energy(values[i]) + np.float32(1e-30)
    return powers.reshape(spectra.shape)


@kernel
def _highest_peak(spectra: Samples) -> float:
    """The most that any cell is over the mean of its frame, with the peaks cut off."""
    highest = 0.0
    for powers in _powers(spectra):
        floor, peak, ranks = np.float32(np.inf), np.int32(0), powers.view(np.int32)
        for k in range(FRAME):
            peak = max(peak, ranks[k])
        for _ in range(3):
            total, ceiling = np.float32(0), np.float32(5) * floor
            for k in range(FRAME):
                total += powers[k] if powers[k] < ceiling else ceiling
            floor = total / np.float32(FRAME)
        highest = max(highest, float(np.int32(peak).view(np.float32) / floor))
    return highest


@kernel
def _smoothed(powers: Reals) -> Reals:
    """Weights of 1, 2 and 1 along each axis."""
    smooth, wrapped = np.empty_like(powers), np.empty(FRAME + 2, np.float32)
    for t, out in enumerate(smooth):
        before, now, after = powers[max(t - 1, 0)], powers[t], powers[min(t + 1, len(powers) - 1)]
        for k in range(FRAME):
            wrapped[k + 1] = before[k] + now[k] + now[k] + after[k]
        wrapped[0], wrapped[-1] = wrapped[-2], wrapped[1]
        for k in range(FRAME):
            out[k] = (wrapped[k] + wrapped[k + 1] + wrapped[k + 1] + wrapped[k + 2]) / np.float32(
                16
            )
    return smooth


@kernel
def _notches(powers: Reals) -> Reals:
    """The gains, by a flood fill from each cell that is surely loud."""
    floors, seen = np.ones(powers.shape, np.float32), np.zeros(powers.shape, np.bool_)
    waiting, count = np.empty(powers.size, np.intp), 0
    for t in range(len(powers)):
        for k in range(FRAME):
            if powers[t, k] > _SURELY_LOUD:
                seen[t, k], waiting[count], count = True, t * FRAME + k, count + 1
    while count:
        count -= 1
        t, k = divmod(waiting[count], FRAME)
        for i, share in enumerate(_SKIRT):
            floors[t, (k + i - len(_SKIRT) // 2) % FRAME] += share * (powers[t, k] - 1)
        for u in range(max(t - 1, 0), min(t + 2, len(powers))):
            for j in ((k - 1) % FRAME, k, (k + 1) % FRAME):
                if powers[u, j] > _LOUD and not seen[u, j]:
                    seen[u, j], waiting[count], count = True, u * FRAME + j, count + 1
    for row in floors:
        for k in range(FRAME):
            row[k] = np.float32(1) / row[k]
    return floors
