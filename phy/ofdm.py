"""Between samples and a grid of symbols by carriers. The transform is unitary."""

import numpy as np
from scipy import fft

from phy.arrays import Indices, Samples, excerpt, phasors
from phy.jit import kernel
from phy.layout import CARRIERS, FFT_SIZE, GUARD, PEAK, RAMP, SYMBOL_SAMPLES

BACKOFF = 5
"""The receiver's window opens this many samples early, in the middle of the clean prefix."""

RADIANS_PER_DELAY = (-2 * np.pi * CARRIERS / FFT_SIZE).astype(np.float32)
"""How each carrier turns when the signal is one sample late."""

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


def analyse(samples: Samples, start: int, symbols: int, cfo: float, drift: float = 0.0) -> Samples:
    """The grid of a burst that begins at `start`, with DC and the carrier offset taken out.

    If the burst slips by `drift` samples a symbol, the windows follow it. The grid's phases still
    show the whole slip, as if they had not.
    """
    slips = np.rint(drift * np.arange(symbols)).astype(np.intp)
    opens = SYMBOL_SAMPLES * np.arange(symbols) + slips
    span = excerpt(samples, start + GUARD - BACKOFF, opens[-1] + FFT_SIZE)
    grid = _pick_carriers(fft.fft(_cut_windows(span, opens, cfo), overwrite_x=True))
    if slips[-1]:
        grid *= phasors(np.outer(slips, RADIANS_PER_DELAY))
    return grid


def dc_leakage(cfo: float) -> np.typing.NDArray[np.float64]:
    """The share of the receiver's own DC that falls on each carrier, once `cfo` is taken out."""
    return np.sinc(CARRIERS + cfo * FFT_SIZE) ** 2


@kernel
def _cut_windows(span: Samples, opens: Indices, cfo: float) -> Samples:
    """Rows of (x[n] − mean)·exp(−2πj·cfo·n), starting at each of `opens`."""
    total = np.complex64(0)
    for n in range(len(span)):
        total += span[n]
    mean = np.complex64(total / len(span))
    within = np.empty(FFT_SIZE, np.complex64)
    turn, step = 1 + 0j, np.exp(-2j * np.pi * cfo)
    for n in range(FFT_SIZE):
        within[n] = turn
        turn *= step
    windows = np.empty((len(opens), FFT_SIZE), np.complex64)
    for row in range(len(opens)):
        window, source = windows[row], span[opens[row] :]
        at_open = np.complex64(np.exp(-2j * np.pi * cfo * opens[row]))
        for n in range(FFT_SIZE):
            window[n] = (source[n] - mean) * (within[n] * at_open)
    return windows


@kernel
def _pick_carriers(spectra: Samples) -> Samples:
    grid = np.empty((len(spectra), len(_BINS)), np.complex64)
    for row in range(len(spectra)):
        for column in range(len(_BINS)):
            grid[row, column] = spectra[row, _BINS[column]] * _UNDO_BACKOFF[column]
    return grid
