"""The preamble, and the search for it over time and carrier offset.

A lag's score is the energy of its correlation with the preamble over the window's power. On white
noise it is about exponential with mean 1, whatever the level, and at most FFT_SIZE.

Over a narrow span of offsets, every lag is scored at every offset. Over a wide one that would be
128 correlations, so products x[n]·x*[n + d], which no offset changes but in phase, first pick one
lag in each cell, and a single FFT then scores that lag at all offsets.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from phy.arrays import Indices, Reals, Samples, excerpt, phasors
from phy.jit import kernel
from phy.keys import keyed_qpsk
from phy.layout import CARRIERS, FFT_SIZE, GUARD, PREAMBLE_ENERGY
from phy.ofdm import symbol_bodies

NARROW = 0.002
"""A span of carrier offsets, in cycles a sample each way, for a receiver that is locked."""
WIDE = 0.125
"""The most that fits the band: 50 ppm at 2.4 GHz, sampled at 1 MS/s, is 0.12."""

_OFFSET_STEP = 0.5 / FFT_SIZE
_MOST_EXHAUSTIVE = 8 * _OFFSET_STEP
_BLOCK = 1024
_HOP = _BLOCK - FFT_SIZE
_MOST_BLOCKS = 16
_CELL = 64
_PRODUCT_DELAYS = (5, 8, 12, 15)
_NARROW_THRESHOLD, _WIDE_THRESHOLD = 13.0, 19.0


@dataclass(frozen=True)
class Candidate:
    """Where a burst may begin. Its header decides."""

    start: int
    cfo: float
    score: float


@lru_cache(maxsize=256)
def preamble_symbol(key: int) -> Samples:
    """The preamble's value on each carrier."""
    return keyed_qpsk("preamble", key, len(CARRIERS)) * np.float32(math.sqrt(PREAMBLE_ENERGY))


def candidates(
    samples: Samples, key: int, cfo: float, span: float, first: int, last: int
) -> Iterator[Candidate]:
    """Likely starts from `first` to `last`, in order, with offsets within `span` of `cfo`."""
    exhaustive = span <= _MOST_EXHAUSTIVE
    score_cells = _score_every_lag if exhaustive else _score_likely_lags
    threshold = _NARROW_THRESHOLD if exhaustive else _WIDE_THRESHOLD
    blocks = 4  # a burst is often near, so look only a little way at first
    while first <= last:
        count = min(blocks * _HOP, last + 1 - first)
        window = excerpt(samples, first + GUARD, -(-count // _HOP) * _HOP + FFT_SIZE)
        _normalise(window)
        lags, scores = score_cells(window, count, key, cfo, span)
        # A peak in the last cell may be the skirt of one just beyond, so that cell is seen again.
        done = count if first + count > last else count - _CELL
        for cell in np.flatnonzero(scores > threshold).tolist():
            lag = int(lags[cell])
            if lag < done and scores[cell] >= scores[max(cell - 1, 0) : cell + 2].max():
                offset = _best_offset(window[lag : lag + FFT_SIZE], key, cfo, span)
                yield Candidate(first + lag, offset, float(scores[cell]))
        first, blocks = first + done, min(2 * blocks, _MOST_BLOCKS)


@lru_cache(maxsize=256)
def _waveform(key: int) -> Samples:
    """The preamble in time, with unit energy."""
    body: Samples = symbol_bodies(preamble_symbol(key)[None])[0]
    return body / np.linalg.norm(body)


def _matched_filters(templates: Samples) -> Samples:
    """Spectra that correlate with each template, and ignore a constant."""
    spectra: Samples = fft.fft(templates - templates.mean(axis=1, keepdims=True), _BLOCK).conj()
    return spectra[:, None, :]


def _correlate(signals: Samples, filters: Samples) -> Samples:
    """Overlap-save. Returns filters by blocks by lags, of which the first _HOP are valid."""
    blocks = (signals.shape[-1] - FFT_SIZE) // _HOP
    *outer, step = signals.strides
    shape, strides = (*signals.shape[:-1], blocks, _BLOCK), (*outer, _HOP * step, step)
    overlapping = np.ndarray(shape, signals.dtype, signals.data, strides=strides)
    correlations: Samples = fft.ifft(fft.fft(overlapping) * filters, overwrite_x=True)
    return correlations


@lru_cache(maxsize=256)
def _offset_filters(key: int, centre: int, reach: int) -> Samples:
    offsets = centre / _BLOCK + _OFFSET_STEP * np.arange(-reach, reach + 1)
    turns = phasors(2 * np.pi * np.outer(offsets, np.arange(FFT_SIZE)))
    return _matched_filters(_waveform(key) * turns)


def _score_every_lag(
    window: Samples, count: int, key: int, cfo: float, span: float
) -> tuple[Indices, Reals]:
    filters = _offset_filters(key, round(cfo * _BLOCK), round(span / _OFFSET_STEP))
    return _best_in_cells(_correlate(window, filters), _sliding_power(window, count), False)


@lru_cache(maxsize=256)
def _product_filters(key: int) -> Samples:
    body = _waveform(key)
    return _matched_filters(np.array([body * np.roll(body, -d).conj() for d in _PRODUCT_DELAYS]))


def _score_likely_lags(
    window: Samples, count: int, key: int, cfo: float, span: float
) -> tuple[Indices, Reals]:
    power = _sliding_power(window, count)
    lags, _ = _best_in_cells(_correlate(_products(window), _product_filters(key)), power, True)
    spectra = _offset_spectra(sliding_window_view(window, FFT_SIZE)[lags], key, 2 * FFT_SIZE)
    peaks = np.abs(spectra[:, _offset_bins(cfo, span, 2 * FFT_SIZE)]).max(axis=1)
    return lags, peaks**2 / power[lags]


def _offset_spectra(windows: Samples, key: int, size: int) -> Samples:
    """The correlation of each window with the preamble, at offsets in steps of 1/size."""
    level = windows.sum(axis=-1, keepdims=True) / np.float32(FFT_SIZE)
    spectra: Samples = fft.fft((windows - level) * _waveform(key).conj(), size)
    return spectra


def _offset_bins(cfo: float, span: float, size: int) -> Indices:
    return np.arange(math.floor((cfo - span) * size), math.ceil((cfo + span) * size) + 1)


def _best_offset(window: Samples, key: int, cfo: float, span: float) -> float:
    """The top of a parabola through the three offsets that correlate best."""
    bins = _offset_bins(cfo, span + _OFFSET_STEP, _BLOCK)
    heights = np.abs(_offset_spectra(window, key, _BLOCK)[bins])
    top = 1 + int(heights[1:-1].argmax())
    left, middle, right = heights[top - 1 : top + 2].tolist()
    bend = 2 * middle - left - right
    between = min(max((right - left) / (2 * bend), -1), 1) if bend > 0 else 0
    return float(bins[top] + between) / _BLOCK


@kernel
def _normalise(window: Samples) -> None:
    """Scale to a peak of 1 and zero what is not finite, so that fourth powers stay in range."""
    parts = window.view(np.float32)
    magnitudes, peak = window.view(np.int32), np.zeros(1, np.int32)
    top = np.int32(0)
    for i in range(len(parts)):  # a positive float orders as its bits do, and those vectorise
        magnitude = np.int32(magnitudes[i] & 0x7FFFFFFF)
        top = max(top, magnitude if magnitude < 0x7F800000 else np.int32(0))
    peak[0] = top
    scale = np.float32(1) / max(peak.view(np.float32)[0], np.float32(1e-37))
    for i in range(len(parts)):
        parts[i] = parts[i] * scale if abs(parts[i]) < np.float32(np.inf) else np.float32(0)


@kernel
def _sliding_power(window: Samples, count: int) -> Reals:
    """The variance of the FFT_SIZE samples from each lag, floored above the rounding error."""
    power = np.empty(count, np.float32)
    total, energy = 0j, 0.0
    for n in range(FFT_SIZE + count - 1):
        new, old = complex(window[n]), complex(window[n - FFT_SIZE]) if n >= FFT_SIZE else 0j
        total += new - old
        energy += (new.real**2 + new.imag**2) - (old.real**2 + old.imag**2)
        if n >= FFT_SIZE - 1:
            spread = energy - (total.real**2 + total.imag**2) / FFT_SIZE
            power[n + 1 - FFT_SIZE] = max(spread / FFT_SIZE, 1e-12)
    return power


@kernel
def _products(window: Samples) -> Samples:
    """x[n]·x*[n + d] for each delay d, of the window less its mean."""
    centred = window - np.complex64(window.sum() / len(window))
    products = np.zeros((len(_PRODUCT_DELAYS), len(window)), np.complex64)
    for row, delay in enumerate(_PRODUCT_DELAYS):
        product, later = products[row], centred[delay:]
        for n in range(len(later)):
            product[n] = centred[n] * later[n].conjugate()
    return products


@kernel
def _best_in_cells(correlations: Samples, power: Reals, add: bool) -> tuple[Indices, Reals]:
    """Each cell's best lag and its score, from the filters' largest output or from their sum."""
    cells = -(-len(power) // _CELL)
    lags, scores = np.empty(cells, np.intp), np.empty(cells, np.float32)
    energies = np.empty(_CELL, np.float32)
    for cell in range(cells):
        block, first = divmod(cell * _CELL, _HOP)
        energies[:] = 0
        for row in range(len(correlations)):
            outputs = correlations[row, block, first:]
            for i in range(_CELL):
                energy = outputs[i].real * outputs[i].real + outputs[i].imag * outputs[i].imag
                energies[i] = energies[i] + energy if add else max(energies[i], energy)
        powers = power[cell * _CELL : (cell + 1) * _CELL]
        best, score = 0, np.float32(0)
        for i in range(len(powers)):
            if energies[i] > score * powers[i]:
                best, score = i, energies[i] / powers[i]
        lags[cell], scores[cell] = cell * _CELL + best, score
    return lags, scores
