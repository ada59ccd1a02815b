"""The distress probe: a keyed spread sequence, found by correlation well below the noise.

The statistic is ρ² = |⟨x, p⟩|²/(‖x‖²·‖p‖²), with x cut down to the probe's band. On Gaussian noise
of any level it follows Beta(1, M − 1), where M is the number of frequencies in that band. It is
taken at every half sample.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, optimize, special

from phy.arrays import Samples, phasors
from phy.keys import keyed_qpsk
from phy.layout import CARRIERS, FFT_SIZE, PEAK
from phy.suppression import whitened

PROBE_SAMPLES = 512

_EDGE = CARRIERS.max() / FFT_SIZE
_BINS = np.flatnonzero(np.abs(fft.fftfreq(PROBE_SAMPLES)) <= _EDGE)[1:]
DIMENSIONS = len(_BINS)
_TRIALS_PER_LAG = 2
_WORST_ALIGNMENT = float(np.sinc(2 * _EDGE / 4)) ** 2
"""The share of the energy that is found a quarter of a sample from the peak."""


@dataclass(frozen=True)
class ProbeHit:
    start: int
    """The index of the probe's first sample."""
    snr: float
    """The probe's power over the noise in one sample."""


def probe(key: int) -> Samples:
    """The probe for this key, of unit power, with no sample above PEAK."""
    spectrum = np.zeros(PROBE_SAMPLES, np.complex64)
    spectrum[_BINS] = keyed_qpsk("probe", key, DIMENSIONS)
    samples: Samples = fft.ifft(spectrum, norm="forward") / np.float32(math.sqrt(DIMENSIONS))
    samples /= np.maximum(np.abs(samples) / np.float32(0.95 * PEAK), 1)
    return samples * np.float32(math.sqrt(PROBE_SAMPLES) / np.linalg.norm(samples))


def detect_probe(
    samples: Samples, key: int, *, cfo: float = 0.0, false_alarm: float = 1e-5
) -> ProbeHit | None:
    """The probe, if it lies wholly in `samples`. `false_alarm` is for the whole search.

    The carrier must be within about 0.0004 cycles a sample of `cfo`, which costs 0.6 dB.
    """
    lags = len(samples) - PROBE_SAMPLES + 1
    peak = float(np.abs(samples).max()) if lags > 0 else 0.0
    if not 1e-37 < peak < math.inf:
        return None
    centred = whitened(samples)
    size = fft.next_fast_len(len(samples))
    frequencies = fft.fftfreq(size)
    spectrum = fft.fft(centred * phasors(-2 * np.pi * (cfo * np.arange(len(samples)) % 1)), size)
    spectrum[np.abs(frequencies) > _EDGE] = 0
    matched = spectrum * fft.fft(probe(key), size).conj()
    half_on = matched * phasors(np.pi * frequencies)
    in_band, *correlations = np.abs(fft.ifft([spectrum, matched, half_on])) ** 2
    running = np.concatenate([[0], np.cumsum(in_band[: len(samples)], dtype=np.float64)])
    energies = running[PROBE_SAMPLES:] - running[:lags] + 1e-12
    fits = np.maximum(*correlations)[:lags] / (energies * PROBE_SAMPLES)
    start = int(fits.argmax())
    fit = min(float(fits[start]), 1 - 1e-6)
    if fit <= threshold(lags, false_alarm):
        return None
    return ProbeHit(start, ((DIMENSIONS - 1) * fit / (1 - fit) - 1) / PROBE_SAMPLES)


def threshold(lags: int, false_alarm: float) -> float:
    """The ρ² that noise exceeds, at any of `lags` positions, with at most this probability."""
    if lags < 1 or not 0 < false_alarm < 1:
        raise ValueError(f"need lags ≥ 1 and 0 < false_alarm < 1, not {lags} and {false_alarm}")
    return -math.expm1(math.log(false_alarm / (_TRIALS_PER_LAG * lags)) / (DIMENSIONS - 1))


def p_fa(level: float, lags: int) -> float:
    """The union bound on noise exceeding ρ² = `level`: 2·lags·(1 − ρ²)^(M − 1).

    >>> round(p_fa(threshold(100, 1e-5), 100), 12)
    1e-05
    """
    return min(_TRIALS_PER_LAG * lags * (1 - level) ** (DIMENSIONS - 1), 1.0)


def p_d(snr: float, level: float) -> float:
    """The chance that a probe at this SNR a sample exceeds ρ² = `level`, at the worst timing.

    (M − 1)·ρ²/(1 − ρ²) is then noncentral F, with 2 and 2(M − 1) degrees of freedom.
    """
    rest = DIMENSIONS - 1
    centrality = min(2 * PROBE_SAMPLES * snr * _WORST_ALIGNMENT, 1e3)
    return 1 - float(special.ncfdtr(2, 2 * rest, centrality, rest * level / (1 - level)))


def required_snr(lags: int, false_alarm: float, miss: float) -> float:
    """The least SNR a sample, linear, at which a probe is missed no more often than `miss`.

    >>> round(10 * math.log10(required_snr(100, 1e-5, 1e-3)), 1)
    -10.6
    """
    level = threshold(lags, false_alarm)
    return float(optimize.brentq(lambda snr: 1 - p_d(snr, level) - miss, 1e-9, 1.0))
