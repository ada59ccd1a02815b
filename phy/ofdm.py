"""Between samples and a grid of symbols by carriers. The transform is unitary."""

import math

import numpy as np
from scipy import fft

from phy.arrays import Samples, excerpt, phasors
from phy.jit import energy
from phy.layout import CARRIERS, FFT_SIZE, GUARD, PEAK, RAMP, SYMBOL_SAMPLES
from specshare_core.kernels import kernel

BACKOFF = 5
"""The receiver's window opens this many samples early, in the middle of the clean prefix."""

RADIANS_PER_DELAY = (-2 * np.pi * CARRIERS / FFT_SIZE).astype(np.float32)
"""How each carrier turns when the signal is one sample late."""

CYCLES_PER_SPIN = 1 / (math.tau * SYMBOL_SAMPLES)
"""The carrier offset that turns each symbol by a radian from the last."""

_BINS = CARRIERS % FFT_SIZE
_UNDO_BACKOFF = phasors(-BACKOFF * RADIANS_PER_DELAY) / np.float32(np.sqrt(FFT_SIZE))


def symbol_bodies(grid: Samples) -> Samples:
    """Each row's waveform, without its prefix."""
    spectra = np.zeros((len(grid), FFT_SIZE), np.complex64)
    spectra[:, _BINS] = grid
    bodies: Samples = fft.ifft(spectra, norm="ortho", overwrite_x=True)
    return bodies


def synthesize(grid: Samples) -> Samples:
    """The burst that carries `grid`."""
    bodies, ramp = symbol_bodies(grid), len(RAMP)
    symbols = np.zeros((len(grid) + 1, SYMBOL_SAMPLES), np.complex64)
    symbols[:-1, :GUARD], symbols[:-1, GUARD:] = bodies[:, -GUARD:], bodies
    symbols[:-1, :ramp] *= RAMP
    symbols[1:, :ramp] += bodies[:, :ramp] * RAMP[::-1]
    return limit_peaks(symbols.reshape(-1)[: len(grid) * SYMBOL_SAMPLES + ramp])


def limit_peaks(samples: Samples) -> Samples:
    """Pull the rare sample above PEAK back under it, in place."""
    limit = 0.9999 * PEAK
    over = np.flatnonzero(np.abs(samples) > limit)
    samples[over] *= limit / np.abs(samples[over])
    return samples


def analyse(
    samples: Samples, start: int, symbols: int, cfo: float, drift: float = 0.0
) -> tuple[Samples, float]:
    """The grid of a burst that begins at `start`, with DC and the carrier offset taken out.

    The grid is scaled to suit single precision. The second result is the energy that |Y|² = 1
    stands for, which is zero for silence and not finite if some sample is not.

    If the burst slips by `drift` samples a symbol, the windows follow it. The grid's phases still
    show the whole slip, as if they had not.
    """
    count = round((symbols - 1) * (SYMBOL_SAMPLES + drift)) + FFT_SIZE
    span = excerpt(samples, start + GUARD - BACKOFF, count)
    windows, unit = _cut_windows(span, symbols, cfo, drift)
    grid = _pick_carriers(fft.fft(windows, overwrite_x=True))
    if drift:
        grid *= phasors(np.outer(np.rint(drift * np.arange(symbols)), RADIANS_PER_DELAY))
    return grid, unit


@kernel
def _cut_windows(span: Samples, symbols: int, cfo: float, drift: float) -> tuple[Samples, float]:
    """Each symbol's (x[n] − mean)·exp(−2πj·cfo·n) over its deviation, and the variance."""
    parts, real, imag, power = span.view(np.float32), 0.0, 0.0, 0.0
    for n in range(len(span)):
        x, y = np.float64(parts[2 * n]), np.float64(parts[2 * n + 1])
        real, imag, power = real + x, imag + y, power + (x * x + y * y)
    mean = complex(real / len(span), imag / len(span))
    variance = power / len(span) - energy(mean)
    if variance < 1e-70 or variance < 1e-13 * energy(mean):
        return np.zeros((symbols, FFT_SIZE), np.complex64), 0.0
    within, level = np.empty(FFT_SIZE, np.complex64), np.complex64(mean)
    turn, step = complex(1 / math.sqrt(variance)), np.exp(-2j * np.pi * cfo)
    for n in range(FFT_SIZE):
        within[n] = turn
        turn *= step
    windows = np.empty((symbols, FFT_SIZE), np.complex64)
    for s, window in enumerate(windows):
        opens = min(s * SYMBOL_SAMPLES + round(s * drift), len(span) - FFT_SIZE)
        source, at_open = span[opens:], np.complex64(np.exp(-2j * np.pi * cfo * opens))
        for n in range(FFT_SIZE):
            window[n] = (source[n] - level) * (within[n] * at_open)
    return windows, variance


@kernel
def _pick_carriers(spectra: Samples) -> Samples:
    """The carriers are two runs of bins, one on each side of DC."""
    grid, half = np.empty((len(spectra), len(_BINS)), np.complex64), len(_BINS) // 2
    for s in range(len(spectra)):
        for first in (0, half):
            bins, out, undo = spectra[s, _BINS[first] :], grid[s, first:], _UNDO_BACKOFF[first:]
            for k in range(half):
                out[k] = bins[k] * undo[k]
    return grid
