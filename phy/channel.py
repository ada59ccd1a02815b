"""The channel's response across the carriers, from a burst's known values.

With its main delay taken out, a response is a low-order polynomial in frequency: a constant for
one path, and about 2.3 more terms for each sample of spread. Only the terms that stand out of the
noise are kept, so a flat channel pays for one term and multipath gets as many as it needs.
"""

import cmath
from dataclasses import dataclass

import numpy as np

from phy.arrays import Reals, Samples, phasors
from phy.fitting import polynomial
from phy.jit import energy, inner
from phy.layout import CARRIERS
from phy.ofdm import RADIANS_PER_DELAY
from specshare_core.kernels import kernel

MAX_SINR = 1e7
"""Single precision resolves no more."""

_MOST_TERMS = 28
_TERM_PRICE = 2.5
"""What a term must explain, in units of the noise. Akaike's 2 lets in a few too many."""

_DELAYED = phasors(np.outer(np.arange(-16, 17) / 16, RADIANS_PER_DELAY))
_NEIGHBOURS = 8
_EVEN = np.ones(len(CARRIERS), np.float32)


@dataclass(frozen=True)
class Channel:
    response: Samples
    """The gain on each carrier."""
    power: float
    """The mean of |gain|², less what noise adds to it."""
    noise: float
    """What the response leaves unexplained in one value."""

    @property
    def mean_delay(self) -> float:
        """The centre of the delay profile, in samples."""
        turn = inner(self.response[:-_NEIGHBOURS], self.response[_NEIGHBOURS:])
        return cmath.phase(turn) / float(RADIANS_PER_DELAY[_NEIGHBOURS] - RADIANS_PER_DELAY[0])


def sound(symbol: Samples, sent: Samples) -> Channel:
    """The channel over which one symbol was sent."""
    return Channel(*sound_symbols(symbol, sent, _EVEN))


@kernel
def sound_symbols(values: Samples, sent: Samples, weights: Reals) -> tuple[Samples, float, float]:
    """`Channel`'s fields from whole symbols in a row. The noise is that of a value of weight 1."""
    sums, totals = np.zeros(len(CARRIERS), np.complex64), np.zeros(len(CARRIERS), np.float32)
    for first in range(0, len(sent), len(CARRIERS)):
        value, known, weight = values[first:], sent[first:], weights[first:]
        for k in range(len(CARRIERS)):
            sums[k] += value[k] * known[k].conjugate() * weight[k]
            totals[k] += energy(known[k]) * weight[k]
    response, terms = smooth_response(sums, totals)
    error = total = np.float32(0)
    for first in range(0, len(sent), len(CARRIERS)):
        value, known, weight = values[first:], sent[first:], weights[first:]
        for k in range(len(CARRIERS)):
            error += energy(value[k] - response[k] * known[k]) * weight[k]
            total += energy(known[k]) * weight[k]
    # Each fitted term has moved one value's noise from the errors into the response.
    power = float(inner(response, response).real) / len(response)
    noise = max(float(error) / (len(sent) - terms), power / MAX_SINR, 1e-20)
    return response, max(power - noise * terms / float(total), 0.0), noise


@kernel
def smooth_response(sums: Samples, weights: Reals) -> tuple[Samples, int]:
    """The response that fits sums/weights on each carrier, and its number of terms."""
    main = len(_DELAYED) // 2  # the preamble's peak is within a sample, so climb from there
    best = energy(inner(_DELAYED[main], sums))
    for step in (4, -4, 1, -1):
        while 0 <= main + step < len(_DELAYED):
            match = energy(inner(_DELAYED[main + step], sums))
            if not match > best:
                break
            main, best = main + step, match
    delayed = _DELAYED[main]
    for k in range(len(sums)):
        sums[k] *= delayed[k].conjugate()
    response, terms = polynomial(sums, weights, _MOST_TERMS, _TERM_PRICE)
    for k in range(len(sums)):
        response[k] *= delayed[k]
    return response, terms
