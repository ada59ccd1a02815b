"""Steady tones, such as spurs: found in one long transform, fitted, and subtracted.

That takes one dimension of the signal with each, where a notch would take whole carriers.
"""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import fft

from phy.arrays import Reals, Samples
from phy.jit import energy, inner, rotation
from phy.layout import CARRIERS, FFT_SIZE
from specshare_core.kernels import kernel

_MOST_TONES = 8
_SKIRT_BINS, _FLOOR_BINS = 3, 32
_SKIRT_HEIGHT = 0.03
_PROMINENCE = 28.0
"""Over the mean of the bins beside it. Noise gets there in one bin in 10^9."""
_PIECES = 32


@dataclass(frozen=True)
class Tone:
    frequency: float
    """In cycles a sample."""
    power: float


def remove_tones(samples: Samples, gains: Reals | None = None) -> list[Tone]:
    """Subtract the strongest tones, in place. `gains` are those that blanking has applied."""
    size = fft.next_fast_len(len(samples))
    heights = np.abs(fft.fft(samples * _taper(len(samples)), size, overwrite_x=True))
    lines = np.flatnonzero(_prominence(heights))
    gains = np.ones(len(samples), np.float32) if gains is None else gains
    strongest = lines[np.argsort(-heights[lines])[:_MOST_TONES]].tolist()
    return [Tone(*_subtract(samples, gains, line / size)) for line in strongest]


@kernel
def spread(frequency: float, total: float) -> Reals:
    """How a tone's energy in a symbol falls on the carriers. 0 is the burst's centre."""
    offset = ((frequency + 0.5) % 1 - 0.5) * FFT_SIZE
    ripple = (math.sin(math.pi * offset) / math.pi) ** 2 + 1e-12
    shares = np.empty(len(CARRIERS), np.float32)
    for k in range(len(CARRIERS)):
        shares[k] = total * ripple / ((CARRIERS[k] - offset) ** 2 + 1e-12)
    return shares


@lru_cache(maxsize=8)
def _taper(count: int) -> Reals:
    return np.sin(np.linspace(0, np.pi, count, dtype=np.float32)) ** 2


@kernel
def _prominence(heights: Reals) -> Reals:
    """Each peak's power over its surroundings', where that marks a tone, and zero elsewhere."""
    size, reach = len(heights), _SKIRT_BINS + _FLOOR_BINS
    ratios, running = np.zeros(size, np.float32), np.zeros(size + 2 * reach + 1)
    for i in range(size + 2 * reach):
        at = i - reach
        running[i + 1] = running[i] + heights[at if 0 <= at < size else at % size]
    for i in range(size):
        below = running[i + _FLOOR_BINS] - running[i]
        above = running[i + 2 * reach + 1] - running[i + 2 * reach + 1 - _FLOOR_BINS]
        floor = 4 / math.pi * ((below + above) / (2 * _FLOOR_BINS)) ** 2
        if heights[i] ** 2 > _PROMINENCE * floor:
            highest = 0.0  # a stronger tone's main lobe or skirt is no tone of its own
            for near in range(i - reach, i + reach + 1):
                skirt = _SKIRT_HEIGHT if abs(near - i) > _SKIRT_BINS else 1.0
                highest = max(highest, heights[near % size] * skirt)
            ratios[i] = heights[i] ** 2 / floor if heights[i] >= highest else 0
    return ratios


@kernel
def _subtract(samples: Samples, gains: Reals, frequency: float) -> tuple[float, float]:
    """Fit the tone within a bin of `frequency`, and take it out. Returns frequency and power."""
    length = -(-len(samples) // _PIECES)
    for _ in range(2):
        frequency += _turn_rate(_mixed_down(samples, frequency, length)) / length
    total, kept = 0j, np.float32(0)
    for each in _mixed_down(samples, frequency, length):
        total += each
    for n in range(len(gains)):
        kept += gains[n]
    amplitude, wave = total / float(kept), rotation(frequency, length)
    for first in range(0, len(samples), length):
        at_first = np.complex64(amplitude * np.exp(2j * np.pi * frequency * first))
        piece, gain = samples[first : first + length], gains[first:]
        for n in range(len(piece)):
            piece[n] -= at_first * wave[n] * gain[n]
    return frequency, energy(amplitude)


@kernel
def _mixed_down(samples: Samples, frequency: float, length: int) -> Samples:
    """The sum of x[n]·exp(−2πj·frequency·n) over each piece of this length."""
    sums, wave = np.empty(-(-len(samples) // length), np.complex64), rotation(frequency, length)
    for index in range(len(sums)):
        piece, turn = samples[index * length :], np.exp(-2j * np.pi * frequency * index * length)
        sums[index] = inner(wave[: len(piece)], piece) * turn
    return sums


@kernel
def _turn_rate(sums: Samples) -> float:
    """In cycles a piece: Newton's method on the phase's slope, from zero."""
    rate, middle = 0.0, (len(sums) - 1) / 2
    for _ in range(4):
        total = moment = 0j
        for piece in range(len(sums)):
            value = sums[piece] * np.exp(-2j * np.pi * rate * piece)
            total, moment = total + value, moment + (piece - middle) * value
        slope = (moment * total.conjugate()).imag / (energy(total) + 1e-300) * 12 / len(sums) ** 2
        rate += min(max(slope / math.tau, -0.3 / len(sums)), 0.3 / len(sums))
    return rate
