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
from scipy import fft

from phy.arrays import Indices, Reals, Samples, excerpt, phasors
from phy.jit import energy, inner, rotation
from phy.keys import keyed_qpsk
from phy.layout import CARRIERS, FFT_SIZE, GUARD, PREAMBLE_ENERGY, span_samples
from phy.ofdm import symbol_bodies
from phy.suppression import normalised, whitened
from specshare_core.kernels import kernel

NARROW = 0.002
"""A span of carrier offsets, in cycles a sample each way, for a receiver that is locked."""
WIDE = 0.125
"""The most that fits the band: 50 ppm at 2.4 GHz, sampled at 1 MS/s, is 0.12."""

_OFFSET_STEP = 0.5 / FFT_SIZE
_MOST_EXHAUSTIVE = 8 * _OFFSET_STEP
_BLOCK = 1024
_HOP = _BLOCK - FFT_SIZE
_MOST_BLOCKS = 12
_CELL = 128
_HEAD_SAMPLES = span_samples(0)
_CONTEXT = 64
_NEAR = 3
_PRODUCT_DELAYS = (5, 8, 12)
_NARROW_THRESHOLD, _WIDE_THRESHOLD = 13.0, 19.0


_Cells = tuple[Indices, Reals, Reals]
"""Each cell's best lag, with its carrier offset and its score."""


@dataclass(frozen=True)
class Candidate:
    """Where a burst may begin. Its header decides."""

    start: int
    cfo: float
    score: float
    head: Samples
    """The samples of its first two symbols, at some scale, with interference suppressed."""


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
    blocks = 1 if last - first > _MOST_BLOCKS * _HOP else _MOST_BLOCKS  # a burst is often near
    while first <= last:
        count = min(blocks * _HOP, last + 1 - first)
        origin = max(first - _CONTEXT, 0)
        clean = whitened(samples[origin : first + count + _HEAD_SAMPLES + _CONTEXT])
        window = excerpt(clean, first - origin + GUARD, -(-count // _HOP) * _HOP + FFT_SIZE)
        lags, offsets, scores = score_cells(window, count, key, cfo, span)
        # A peak in the last cell may be the skirt of one just beyond, so that cell is seen again.
        done = count if first + count > last else count - _CELL
        heights = scores.tolist()
        for cell, score in enumerate(heights):
            # The cyclic prefix makes a small peak of its own, two cells before the true one.
            if score > threshold and score == max(heights[max(cell - 1, 0) : cell + 3]):
                lag = int(lags[cell])
                if lag < done:
                    offset = _refine_offset(window[lag:], _waveform(key), float(offsets[cell]))
                    head = excerpt(clean, first - origin + lag, _HEAD_SAMPLES)
                    yield Candidate(first + lag, offset, score, head)
        first, blocks = first + done, min(4 * blocks, _MOST_BLOCKS)


def candidate_near(samples: Samples, key: int, cfo: float, start: int) -> Candidate | None:
    """A plain preamble within two samples of where it is due, and of about the same carrier."""
    window, _ = normalised(excerpt(samples, start - _NEAR, _HEAD_SAMPLES + 2 * _NEAR))
    lag, score = _best_nearby(window[GUARD:], _waveform(key), cfo)
    if score < _WIDE_THRESHOLD or not 0 < lag < 2 * _NEAR:
        return None
    offset = _refine_offset(window[GUARD + lag :], _waveform(key), cfo)
    return Candidate(start - _NEAR + lag, offset, score, window[lag:])


@kernel
def _best_nearby(window: Samples, waveform: Samples, cfo: float) -> tuple[int, float]:
    template = rotation(cfo, FFT_SIZE)
    for n in range(FFT_SIZE):
        template[n] *= waveform[n]
    best, height = 0, 0.0
    for lag in range(2 * _NEAR + 1):
        match = energy(inner(template, window[lag:]))
        if match > height:
            best, height = lag, match
    part = window[best : best + FFT_SIZE]
    return best, FFT_SIZE * height / (inner(part, part).real + 1e-30)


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
    blocks = _overlapping(signals)
    correlations: Samples = fft.ifft(fft.fft(blocks, overwrite_x=True) * filters, overwrite_x=True)
    return correlations


@kernel
def _overlapping(signals: Samples) -> Samples:
    blocks = np.empty((len(signals), signals.shape[1] // _HOP, _BLOCK), np.complex64)
    for row in range(blocks.shape[0]):
        for index in range(blocks.shape[1]):
            block, source = blocks[row, index], signals[row, index * _HOP :]
            for n in range(_BLOCK):
                block[n] = source[n]
    return blocks


@lru_cache(maxsize=256)
def _offset_filters(key: int, centre: int, reach: int) -> tuple[Reals, Samples]:
    offsets = (centre / _BLOCK + _OFFSET_STEP * np.arange(-reach, reach + 1)).astype(np.float32)
    turns = phasors(2 * np.pi * np.outer(offsets, np.arange(FFT_SIZE)))
    return offsets, _matched_filters(_waveform(key) * turns)


def _score_every_lag(window: Samples, count: int, key: int, cfo: float, span: float) -> _Cells:
    offsets, filters = _offset_filters(key, round(cfo * _BLOCK), round(span / _OFFSET_STEP))
    correlations = _correlate(window[None], filters)
    lags, rows, scores = _best_in_cells(correlations, _sliding_power(window, count), False)
    return lags, offsets[rows], scores


@lru_cache(maxsize=256)
def _product_filters(key: int) -> Samples:
    body = _waveform(key)
    return _matched_filters(np.array([body * np.roll(body, -d).conj() for d in _PRODUCT_DELAYS]))


def _score_likely_lags(window: Samples, count: int, key: int, cfo: float, span: float) -> _Cells:
    power = _sliding_power(window, count)
    lags, _, _ = _best_in_cells(_correlate(_products(window), _product_filters(key)), power, True)
    steps = np.arange(round((cfo - span) / _OFFSET_STEP), round((cfo + span) / _OFFSET_STEP) + 1)
    spectra = fft.fft(_despread(window, lags, _waveform(key)), overwrite_x=True)
    heights = np.abs(spectra.take(steps, axis=1))
    offsets = (steps[heights.argmax(axis=1)] * _OFFSET_STEP).astype(np.float32)
    return lags, offsets, heights.max(axis=1) ** 2 / power[lags]


@kernel
def _despread(window: Samples, lags: Indices, waveform: Samples) -> Samples:
    """For each lag, the tone that a preamble there would leave, padded for half-bin spacing."""
    tones = np.zeros((len(lags), 2 * FFT_SIZE), np.complex64)
    for row, lag in enumerate(lags):
        part, tone = window[lag : lag + FFT_SIZE], tones[row]
        level = _mean(part)
        for n in range(FFT_SIZE):
            tone[n] = (part[n] - level) * waveform[n].conjugate()
    return tones


@kernel
def _refine_offset(window: Samples, waveform: Samples, offset: float) -> float:
    """Climb to the top of the correlation, by Newton's method on the phase's slope."""
    tone = _despread(window, np.zeros(1, np.intp), waveform)[0]
    for _ in range(2):
        turn, step, total, moment = 1 + 0j, np.exp(-2j * np.pi * offset), 0j, 0j
        for n in range(FFT_SIZE):
            total, moment = total + tone[n] * turn, moment + n * tone[n] * turn
            turn *= step
        slope = (moment * total.conjugate()).imag / (energy(total) + 1e-300) * 12 / FFT_SIZE**2
        offset += min(max(slope / math.tau, -_OFFSET_STEP), _OFFSET_STEP)
    return offset


@kernel
def _mean(samples: Samples) -> np.complex64:
    real = imag = np.float32(0)
    for n in range(len(samples)):
        real, imag = real + samples[n].real, imag + samples[n].imag
    return np.complex64(complex(real / len(samples), imag / len(samples)))


@kernel
def _sliding_power(window: Samples, count: int) -> Reals:
    """The variance of the FFT_SIZE samples from each lag, floored above the rounding error."""
    power = np.empty(count, np.float32)
    total, squares = 0j, 0.0
    for n in range(FFT_SIZE - 1):
        total, squares = total + window[n], squares + energy(np.complex128(window[n]))
    entering = window[FFT_SIZE - 1 :]
    for lag in range(count):
        new, old = np.complex128(entering[lag]), np.complex128(window[lag])
        spread = squares + energy(new) - energy(total + new) / FFT_SIZE
        power[lag] = max(spread / FFT_SIZE, 1e-14)
        total, squares = total + (new - old), squares + (energy(new) - energy(old))
    return power


@kernel
def _products(window: Samples) -> Samples:
    """x[n]·x*[n + d] for each delay d, of the window less its mean."""
    products, level = np.zeros((len(_PRODUCT_DELAYS), len(window)), np.complex64), _mean(window)
    for row, delay in enumerate(_PRODUCT_DELAYS):
        product, later = products[row], window[delay:]
        for n in range(len(later)):
            product[n] = (window[n] - level) * (later[n] - level).conjugate()
    return products


@kernel
def _best_in_cells(
    correlations: Samples, power: Reals, add: bool
) -> tuple[Indices, Indices, Reals]:
    """Each cell's best lag, filter and score, by the filters' largest output or by their sum."""
    cells = -(-len(power) // _CELL)
    lags, rows = np.zeros(cells, np.intp), np.zeros(cells, np.intp)
    scores, merged = np.zeros(cells, np.float32), np.empty(_CELL, np.float32)
    for cell in range(cells):
        block, first = divmod(cell * _CELL, _HOP)
        merged[:] = 0
        for row in range(len(correlations)):
            outputs = correlations[row, block, first:]
            for i in range(_CELL):
                output = energy(outputs[i])
                merged[i] = merged[i] + output if add else max(merged[i], output)
        powers, best, score = power[cell * _CELL : (cell + 1) * _CELL], 0, np.float32(0)
        for i in range(len(powers)):
            if merged[i] > score * powers[i]:
                best, score = i, merged[i] / powers[i]
        lags[cell], scores[cell] = cell * _CELL + best, score
        outputs = correlations[:, block, first + best]
        for row in range(len(outputs)):
            if energy(outputs[row]) > energy(outputs[rows[cell]]):
                rows[cell] = row
    return lags, rows, scores
