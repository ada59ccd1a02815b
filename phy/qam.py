"""Square Gray-coded constellations of unit energy, and their soft decisions.

I and Q are separate amplitudes. Bits come in planes, the most reliable first, so the start of a
codeword, which holds the information bits, is the best protected.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy import special

from phy.arrays import SOFT_ONE, Bits, Reals, Samples, Soft
from phy.ldpc import MAX_SOFT
from specshare_core.kernels import kernel

_TABLE_SIZE = 1024
_TABLE_REACH = 4.0
_PLACES_PER_UNIT = _TABLE_SIZE / (2 * _TABLE_REACH)
_OCTAVES, _LOWEST_OCTAVE = 12, -2
_STRETCH = 0.6
"""How far the levels move from even spacing to a Gaussian's quantiles, which carry more for the
same energy: 0.25 dB at 64 points and 0.45 dB at 256."""


@dataclass(frozen=True)
class Constellation:
    """4^planes points."""

    planes: int
    levels: Reals
    """The amplitude for each label, whose highest bit is the first plane."""
    margins: Reals
    """For each plane, the LLR over the SNR: a table of amplitudes for each octave of SNR."""

    @staticmethod
    @cache
    def of(planes: int) -> "Constellation":
        ranks = np.arange(2**planes)
        quantiles = (ranks + 0.5) / len(ranks)
        even, normal = 0.5 - quantiles, -special.ndtri(quantiles)
        ranked = even / even.std() + _STRETCH * (normal / normal.std() - even / even.std())
        levels = np.empty(len(ranks))
        levels[ranks ^ ranks >> 1] = ranked / (np.sqrt(2) * ranked.std())
        return Constellation(planes, levels.astype(np.float32), _margins(levels))

    def modulate(self, bits: Bits) -> Samples:
        labels = np.zeros(len(bits) // self.planes, np.uint8)
        for plane in bits.reshape(self.planes, -1):
            labels += labels + plane
        return self.levels.take(labels).view(np.complex64)

    def demodulate(self, points: Samples, snr: Reals, flips: Bits) -> Soft:
        """LLRs of equalised points, each with its own SNR, negated where `flips` is 1."""
        return _demodulate(points.view(np.float32), snr, flips, self.margins)


def _margins(levels: NDArray[np.float64]) -> Reals:
    amplitudes = (np.arange(_TABLE_SIZE) + 0.5) / _PLACES_PER_UNIT - _TABLE_REACH
    snrs = 2 ** (np.arange(_OCTAVES) + _LOWEST_OCTAVE + 0.5)[:, None]
    fits = -snrs * ((levels[:, None] - amplitudes) ** 2)[:, None]
    margins = []
    for plane in range(len(levels).bit_length() - 1):
        zero, one = np.logaddexp.reduce(fits.reshape(2**plane, 2, -1, *fits.shape[1:]), axis=(0, 2))
        margins.append(((zero - one) / snrs).reshape(-1))
    return np.array(margins, np.float32)


@kernel
def _demodulate(amplitudes: Reals, snr: Reals, flips: Bits, margins: Reals) -> Soft:
    count = len(amplitudes)
    places, scales = np.empty(count, np.uint32), np.empty(count, np.float32)
    for i in range(count):
        place = (amplitudes[i] + np.float32(_TABLE_REACH)) * np.float32(_PLACES_PER_UNIT)
        places[i] = np.int32(min(place, np.float32(_TABLE_SIZE - 1)) if place > 0 else 0)
    for i in range(len(snr)):
        scales[2 * i] = scales[2 * i + 1] = snr[i]
    patterns = scales.view(np.int32)
    for i in range(count):  # a float's exponent is its octave
        octave = min(max((patterns[i] >> 23) - 127 - _LOWEST_OCTAVE, 0), _OCTAVES - 1)
        places[i] += octave * _TABLE_SIZE
    soft, limit = np.empty(len(flips), np.int16), np.float32(MAX_SOFT)
    looked_up = np.empty(count, np.float32)
    for plane in range(len(margins)):
        table, flip, out = margins[plane], flips[plane * count :], soft[plane * count :]
        for i in range(count):
            looked_up[i] = table[places[i]]
        for i in range(count):
            llr = looked_up[i] * scales[i] * np.float32(SOFT_ONE)
            llr = limit if llr > limit else llr if llr > -limit else -limit
            out[i] = np.int32(np.rint(-llr if flip[i] else llr))
    return soft
