"""Carrier and sample-clock recovery over a whole burst, from its known values.

Against the channel seen in the head, carrier k of symbol s has turned by

    θ = phase + spin·s + (delay + drift·s)·RADIANS_PER_DELAY[k].

A Kalman filter follows the four constants from symbol to symbol, so that the phase is never
ambiguous, and ends on their least-squares fit.
"""

import math

import numpy as np
from numpy.typing import NDArray

from phy.arrays import Indices, Reals, Samples
from phy.jit import energy
from phy.layout import CARRIERS, HEAD_SYMBOLS, PILOTS, SYMBOL_SAMPLES
from phy.ofdm import RADIANS_PER_DELAY
from specshare_core.kernels import kernel

Fit = NDArray[np.float64]
"""Phase in radians, spin in radians a symbol, delay in samples, drift in samples a symbol."""

_PRIOR = np.diag(np.square([1.0, 0.3, 0.5, 50e-6 * SYMBOL_SAMPLES]))
_MEMORY = 0.9
"""Of the running gain, from one symbol to the next."""


def straighten(
    grid: Samples, known: Indices, sent: Samples, weights: Reals, response: Samples, noise: float
) -> tuple[float, float]:
    """Turn the grid back by θ, in place, given its known values. Returns the spin and the drift.

    `response` is the head's, and a value's noise is `noise` over its weight.
    """
    fit = _follow(grid, known, sent, weights, response, noise)
    _turn_back(grid, fit)
    return float(fit[1]), float(fit[3])


@kernel
def _phasor(radians: float) -> complex:
    angle = np.float32(radians)
    return complex(math.cos(angle), math.sin(angle))


@kernel
def _follow(
    grid: Samples, known: Indices, sent: Samples, weights: Reals, response: Samples, noise: float
) -> Fit:
    """Each symbol's known values give two independent readings: a mean phase and its slope.

    Fading turns the phase away from the fit, so the slope is read against the recent gain.
    """
    fit, covariance, first = np.zeros(4), _PRIOR.copy(), 0
    recent, recent_weight = 0j, 0.0
    for s in range(len(grid)):
        phase, delay = (fit[0] + fit[1] * s) % math.tau, fit[2] + fit[3] * s
        weight, weight_r, weight_rr, match, match_r = 0.0, 0.0, 0.0, 0j, 0j
        count = len(CARRIERS) if s < HEAD_SYMBOLS else PILOTS
        for i in range(first, first + count):
            k = known[i] - s * len(CARRIERS)
            r = RADIANS_PER_DELAY[k]
            expected = response[k] * sent[i] * _phasor(phase + delay * r)
            w, m = energy(expected) * weights[i] + 1e-30, grid[s, k] * expected.conjugate()
            weight, weight_r, weight_rr = weight + w, weight_r + w * r, weight_rr + w * r * r
            match, match_r = match + m * weights[i], match_r + m * (weights[i] * r)
        first += count
        share = PILOTS / count
        recent = _MEMORY * recent + share * match
        recent_weight = _MEMORY * recent_weight + share * weight
        gain, centre = recent / recent_weight + 1e-9, weight_r / weight
        spread = weight_rr - centre * weight_r + 1e-30
        slope = ((match_r - centre * match) / gain).imag / spread
        turn = match.imag / weight / max(abs(gain), 1.0)
        _observe(fit, covariance, (1.0, 1.0 * s, centre, centre * s), turn, noise / weight)
        slope -= fit[2] + fit[3] * s - delay
        _observe(fit, covariance, (0.0, 0.0, 1.0, 1.0 * s), slope, noise / spread / energy(gain))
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
    turns = np.empty((4, len(CARRIERS)), np.float32)  # real and imaginary apart, which vectorises
    real, imag, step_real, step_imag = turns[0], turns[1], turns[2], turns[3]
    for k, r in enumerate(RADIANS_PER_DELAY):
        turn, step = _phasor(-fit[0] - fit[2] * r), _phasor(-fit[1] - fit[3] * r)
        real[k], imag[k], step_real[k], step_imag[k] = turn.real, turn.imag, step.real, step.imag
    for s in range(len(grid)):
        row = grid[s]
        for k in range(len(row)):
            row[k] *= np.complex64(complex(real[k], imag[k]))
        for k in range(len(row)):
            x, y = real[k], imag[k]
            real[k], imag[k] = (
                x * step_real[k] - y * step_imag[k],
                x * step_imag[k] + y * step_real[k],
            )
