"""The channel's response across the carriers, and the noise, from a burst's known values.

With its main delay taken out, a response is a low-order polynomial in frequency: a constant for
one path, and about 2.3 more terms for each sample of spread. Only the terms that stand out of the
noise are kept, so a flat channel pays for one term and multipath gets as many as it needs.
"""

import cmath
from dataclasses import dataclass

import numpy as np

from phy.arrays import Indices, Reals, Samples, phasors
from phy.jit import energy, inner, kernel
from phy.layout import CARRIERS, HEAD_VALUES
from phy.ofdm import RADIANS_PER_DELAY

MAX_SINR = 1e7
"""Single precision resolves no more."""

_TERM_PRICE = 2.5
"""What a term must explain, in units of the noise. Akaike's 2 lets in a few too many."""

_DELAYED = phasors(np.outer(np.arange(-16, 17) / 16, RADIANS_PER_DELAY))
_LEGENDRE = np.polynomial.legendre.legvander(CARRIERS / CARRIERS.max(), 27)
_POLYNOMIALS = np.ascontiguousarray(np.linalg.qr(_LEGENDRE)[0].T, np.float32)
_NEIGHBOURS = 8
_ENOUGH_FOR_NOISE = 160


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


def sound(grid: Samples, places: Indices, sent: Samples) -> Channel:
    """The channel over which `sent` became the values at `places` of the flattened grid.

    Where enough values follow the head, they alone give the noise: a burst that starts at the same
    time is louder in its own head than it is over our payload.
    """
    first_judged = HEAD_VALUES if len(sent) >= HEAD_VALUES + _ENOUGH_FOR_NOISE else 0
    return Channel(*_sound(grid.reshape(-1), places, sent, first_judged))


@kernel
def _sound(
    values: Samples, places: Indices, sent: Samples, first_judged: int
) -> tuple[Samples, float, float]:
    gains = np.zeros(len(CARRIERS), np.complex64)
    weights = np.zeros(len(CARRIERS), np.float32)
    for i in range(len(sent)):
        column = np.uint32(places[i]) % np.uint32(len(CARRIERS))
        gains[column] += values[places[i]] * sent[i].conjugate()
        weights[column] += energy(sent[i])
    for k in range(len(gains)):
        gains[k] *= np.float32(1) / weights[k]
    response, terms = _smooth(gains)
    error = 0.0
    for i in range(first_judged, len(sent)):
        column = np.uint32(places[i]) % np.uint32(len(CARRIERS))
        error += energy(values[places[i]] - response[column] * sent[i])
    # Each fitted term has moved one value's noise from the errors into the response.
    taken, judged = terms / inner(sent, sent).real, sent[first_judged:]
    freedom = len(judged) - taken * inner(judged, judged).real
    power = float(inner(response, response).real) / len(response)
    noise = max(error / freedom, power / MAX_SINR, 1e-20)
    return response, max(power - noise * taken, 0.0), noise


@kernel
def _smooth(gains: Samples) -> tuple[Samples, int]:
    main = len(_DELAYED) // 2  # the preamble's peak is within a sample, so climb from there
    best = energy(inner(_DELAYED[main], gains))
    for step in (4, -4, 1, -1):
        while 0 <= main + step < len(_DELAYED):
            match = energy(inner(_DELAYED[main + step], gains))
            if not match > best:
                break
            main, best = main + step, match
    delayed = _DELAYED[main]
    for k in range(len(gains)):
        gains[k] *= delayed[k].conjugate()
    response, terms = project(gains, _POLYNOMIALS)
    for k in range(len(gains)):
        response[k] *= delayed[k]
    return response, terms


@kernel
def project(values: Samples, basis: Reals) -> tuple[Samples, int]:
    """`values` in as many leading rows of an orthonormal basis as are worth their price.

    The noise is judged from what the whole basis leaves unexplained.
    """
    weights = np.empty(len(basis), np.complex64)
    for term, row in enumerate(basis):
        real = imag = np.float32(0)
        for i in range(len(values)):
            real, imag = real + row[i] * values[i].real, imag + row[i] * values[i].imag
        weights[term] = complex(real, imag)
    unexplained = (inner(values, values) - inner(weights, weights)).real
    price = _TERM_PRICE * unexplained / (len(values) - len(basis))
    terms, profit, best = 1, 0.0, 0.0
    for term in range(1, len(basis)):
        profit += energy(weights[term]) - price
        if profit > best:
            terms, best = term + 1, profit
    smooth = np.zeros(len(values), np.complex64)
    for term in range(terms):
        for i in range(len(values)):
            smooth[i] += weights[term] * basis[term, i]
    return smooth, terms
