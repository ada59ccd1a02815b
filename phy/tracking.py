"""Carrier and sample-clock recovery over a whole burst, from its known values.

Against the channel seen in the head, carrier k of symbol s has turned by

    θ = φ_s + (delay + drift·s)·RADIANS_PER_DELAY[k],    φ_s = phase + spin·s + wander_s.

A grid search finds the spin and the drift, Newton's method refines all four numbers, and whatever
slow wander then stands out of the noise is added.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy import fft

from phy.arrays import Reals, Samples, phasors
from phy.channel import project
from phy.jit import kernel
from phy.layout import HEAD_SYMBOLS, PILOTS, SYMBOL_SAMPLES
from phy.ofdm import RADIANS_PER_DELAY
from phy.pilots import HEAD_VALUES, places

MAX_CLOCK_ERROR = 120e-6
_DRIFT_DEVIATION = 50e-6 * SYMBOL_SAMPLES
_MAX_SPIN = 0.6
_HEAD_CENTRE = (HEAD_SYMBOLS - 1) / 2
_SYMBOLS_PER_WANDER_TERM = 3


@dataclass(frozen=True)
class Track:
    phases: Reals
    """φ_s, in radians."""
    spin: float
    """Radians a symbol."""
    delay: float
    """Samples, at symbol 0."""
    drift: float
    """Samples a symbol."""

    def undo(self, grid: Samples) -> None:
        """Turn every value of the grid back, in place."""
        turns = phasors(np.outer((-self.delay, -self.drift), RADIANS_PER_DELAY))
        _turn(grid, phasors(-self.phases), turns[0], turns[1])


@dataclass(frozen=True)
class _Model:
    """What depends only on the burst's length."""

    slopes: Reals
    """∂θ by phase, spin, delay and drift, at each known place. Time runs from the head's centre."""
    drifts: NDArray[np.float64]
    undo_drifts: Samples
    """Symbols by pilots by `drifts`."""
    spins: NDArray[np.float64]
    bins: NDArray[np.intp]
    undo_spins: Samples
    """Moves the origin of time, for each of `spins`, from the first data symbol to the head."""
    cosines: Samples


@lru_cache(maxsize=64)
def _model(symbols: int) -> _Model:
    known = places(symbols)
    times, radians = known.rows - _HEAD_CENTRE, RADIANS_PER_DELAY[known.columns]
    slopes = np.array([np.ones_like(times), times, radians, times * radians], np.float32)
    step = 0.6 / symbols
    reach = round(MAX_CLOCK_ERROR * SYMBOL_SAMPLES / step)
    drifts = step * np.arange(-reach, reach + 1)
    undo_drifts = phasors(-slopes[3, HEAD_VALUES:].reshape(symbols, PILOTS, 1) * drifts)
    size = _spin_fft_size(symbols)
    reach = int(_MAX_SPIN / (2 * np.pi) * size)
    bins = np.arange(-reach, reach + 1)
    spins = 2 * np.pi * bins / size
    undo_spins = phasors(-spins * (HEAD_SYMBOLS - _HEAD_CENTRE))
    terms = min(max(symbols // _SYMBOLS_PER_WANDER_TERM, 1), 48)
    cosines = fft.idct(np.eye(terms, symbols), norm="ortho").astype(np.complex64)
    return _Model(slopes, drifts, undo_drifts, spins, bins, undo_spins, cosines)


def _spin_fft_size(symbols: int) -> int:
    return 1 << (6 * (HEAD_SYMBOLS + symbols)).bit_length()


def track(matched: Samples, strengths: Reals, symbols: int) -> Track:
    """Fit θ, given what came in each known place times the conjugate of what was expected there.

    Both `matched` and its expected magnitudes, `strengths`, are in units of the noise.
    """
    model = _model(symbols)
    fitted = _search(matched, float(strengths[:HEAD_VALUES].sum()), model)
    information = (model.slopes * strengths) @ model.slopes.T
    stiffness = np.array([1e-9, 1e-9, 1e-9, 0.5 / _DRIFT_DEVIATION**2])
    covariance = np.linalg.inv(information + np.diag(stiffness))
    for _ in range(2):
        residual = matched * phasors(-fitted.astype(np.float32) @ model.slopes)
        fitted += covariance @ (model.slopes @ residual.imag - stiffness * fitted)
    phase, spin, delay, drift = fitted.tolist()
    phases = phase + spin * (np.arange(HEAD_SYMBOLS + symbols, dtype=np.float32) - _HEAD_CENTRE)
    if symbols >= 2 * _SYMBOLS_PER_WANDER_TERM:
        residual = matched * phasors(-fitted.astype(np.float32) @ model.slopes)
        wander, terms = project(residual[HEAD_VALUES:].reshape(-1, PILOTS).sum(1), model.cosines)
        if terms > 1:
            phases[HEAD_SYMBOLS:] += np.angle(wander)
    return Track(phases, spin, delay - drift * _HEAD_CENTRE, drift)


def _search(matched: Samples, head_snr: float, model: _Model) -> NDArray[np.float64]:
    """The likeliest spin and drift on a grid, given that the head has no phase and little spin."""
    by_symbol = (matched[HEAD_VALUES:].reshape(-1, 1, PILOTS) @ model.undo_drifts)[:, 0].T
    spectra = fft.fft(by_symbol, _spin_fft_size(by_symbol.shape[1]))[:, model.bins]
    likelihood = (spectra * model.undo_spins).real - head_snr / 8 * model.spins**2
    likelihood -= (model.drifts[:, None] / (2 * _DRIFT_DEVIATION)) ** 2
    drift, spin = divmod(int(likelihood.argmax()), len(model.spins))
    return np.array([0, model.spins[spin], 0, model.drifts[drift]])


@kernel
def _turn(grid: Samples, by_symbol: Samples, by_carrier: Samples, step: Samples) -> None:
    """grid[s, k] *= by_symbol[s]·by_carrier[k]·step[k]^s."""
    for symbol in range(len(grid)):
        row, common = grid[symbol], by_symbol[symbol]
        for k in range(len(row)):
            row[k] *= common * by_carrier[k]
            by_carrier[k] *= step[k]
