"""Carrier and sample-clock recovery over a whole burst, from its known values.

Against the channel seen in the head, carrier k of symbol s has turned by

    θ = phase + spin·s + (delay + drift·s)·RADIANS_PER_DELAY[k] + wander_s.

A Kalman filter follows the four constants from symbol to symbol, so that the phase is never
ambiguous, and ends on their least-squares fit. Whatever slow wander then stands out of the noise,
as an oscillator's does, is taken out as well.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from phy.arrays import Indices, Reals, Samples
from phy.channel import project, sound
from phy.jit import energy, kernel
from phy.layout import CARRIERS, HEAD_SYMBOLS, HEAD_VALUES, PILOTS, SYMBOL_SAMPLES
from phy.ofdm import RADIANS_PER_DELAY
from phy.pilots import places

Fit = NDArray[np.float64]
"""Phase in radians, spin in radians a symbol, delay in samples, drift in samples a symbol."""

_PRIOR = np.diag(np.square([1.0, 0.3, 0.5, 50e-6 * SYMBOL_SAMPLES]))
_SYMBOLS_PER_WANDER_TERM = 3
_MOST_WANDER_TERMS = 48


def straighten(grid: Samples, sent: Samples) -> tuple[float, float]:
    """Turn the grid back by θ, in place, given its known values. Returns the spin and the drift."""
    symbols = len(grid) - HEAD_SYMBOLS
    known = places(symbols).known
    head = sound(grid, known, sent[:HEAD_VALUES])
    fit = _follow(grid, known, sent, head.response, head.noise)
    _turn_back(grid, fit)
    if symbols >= 2 * _SYMBOLS_PER_WANDER_TERM:
        _remove_wander(grid, known, sent, head.response, _cosines(symbols))
    return float(fit[1]), float(fit[3])


@lru_cache(maxsize=64)
def _cosines(symbols: int) -> Reals:
    terms = min(symbols // _SYMBOLS_PER_WANDER_TERM, _MOST_WANDER_TERMS)
    return np.asarray(fft.idct(np.eye(terms, symbols), norm="ortho"), np.float32)


@kernel
def _phasor(radians: float) -> complex:
    angle = np.float32(radians)
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _follow(grid: Samples, known: Indices, sent: Samples, response: Samples, noise: float) -> Fit:
    """Each symbol's known values give two independent readings: a mean phase and its slope."""
    fit, covariance, first = np.zeros(4), _PRIOR.copy(), 0
    for s in range(len(grid)):
        phase, delay = (fit[0] + fit[1] * s) % math.tau, fit[2] + fit[3] * s
        weight = weight_r = weight_rr = error = error_r = 0.0
        count = len(CARRIERS) if s < HEAD_SYMBOLS else PILOTS
        for i in range(first, first + count):
            k = known[i] - s * len(CARRIERS)
            r = RADIANS_PER_DELAY[k]
            expected = response[k] * sent[i] * _phasor(phase + delay * r)
            w, e = energy(expected) + 1e-30, (grid[s, k] * expected.conjugate()).imag
            weight, weight_r, weight_rr = weight + w, weight_r + w * r, weight_rr + w * r * r
            error, error_r = error + e, error_r + e * r
        first += count
        centre = weight_r / weight
        spread = weight_rr - centre * weight_r + 1e-30
        slope = (error_r - centre * error) / spread
        _observe(
            fit, covariance, (1.0, 1.0 * s, centre, centre * s), error / weight, noise / weight
        )
        slope -= fit[2] + fit[3] * s - delay
        _observe(fit, covariance, (0.0, 0.0, 1.0, 1.0 * s), slope, noise / spread)
    return fit


@kernel
def _observe(
    fit: Fit, covariance: Fit, slopes: tuple[float, ...], surprise: float, complex_noise: float
) -> None:
    """Kalman's update for one reading of slopes·fit. Half of the noise is in quadrature."""
    gain, variance = np.zeros(4), complex_noise / 2
    for i in range(4):
        for j in range(4):
            gain[i] += covariance[i, j] * slopes[j]
        variance += gain[i] * slopes[i]
    for i in range(4):
        fit[i] += gain[i] * surprise / variance
        for j in range(4):
            covariance[i, j] -= gain[i] * gain[j] / variance


@kernel
def _turn_back(grid: Samples, fit: Fit) -> None:
    turns, steps = np.empty_like(grid[0]), np.empty_like(grid[0])
    for k, r in enumerate(RADIANS_PER_DELAY):
        turns[k], steps[k] = _phasor(-fit[0] - fit[2] * r), _phasor(-fit[1] - fit[3] * r)
    for row in grid:
        for k in range(len(row)):
            row[k] *= turns[k]
            turns[k] *= steps[k]


@kernel
def _remove_wander(
    grid: Samples, known: Indices, sent: Samples, response: Samples, cosines: Reals
) -> None:
    matches = np.zeros(len(grid) - HEAD_SYMBOLS, np.complex64)
    for i in range(HEAD_VALUES, len(sent)):
        s, k = divmod(known[i], len(CARRIERS))
        matches[s - HEAD_SYMBOLS] += grid[s, k] * (response[k] * sent[i]).conjugate()
    wander, terms = project(matches, cosines)
    if terms > 1:
        for s, match in enumerate(wander):
            turn = np.complex64(_phasor(-math.atan2(match.imag, match.real)))
            for k in range(len(CARRIERS)):
                grid[HEAD_SYMBOLS + s, k] *= turn
