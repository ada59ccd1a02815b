"""The channel's response across the carriers, from noisy soundings of it.

With its main delay taken out, a response is a low-order polynomial in frequency: a constant for
one path, and about 2.3 more terms for each sample of spread. Only the terms that stand out of the
noise are kept, so a flat channel pays for one term and multipath gets as many as it needs.
"""

from dataclasses import dataclass

import numpy as np

from phy.arrays import Samples, phasors
from phy.jit import kernel
from phy.layout import CARRIERS
from phy.ofdm import RADIANS_PER_DELAY

_TERM_PRICE = 2.5
"""What a term must explain, in units of the noise. Akaike's 2 lets in a few too many."""

_DELAYS = np.arange(-24, 25) / 16
_UNDO_DELAYS = phasors(-np.outer(_DELAYS, RADIANS_PER_DELAY))
_POLYNOMIALS = np.ascontiguousarray(
    np.linalg.qr(np.polynomial.legendre.legvander(CARRIERS / CARRIERS.max(), 27))[0].T, np.complex64
)
_NEIGHBOURS = 8


@dataclass(frozen=True)
class Channel:
    response: Samples
    """The gain on each carrier."""
    terms: int
    """How many complex numbers were fitted, each of which soaked up a little noise."""

    @property
    def power(self) -> float:
        return float(np.vdot(self.response, self.response).real) / len(self.response)

    @property
    def mean_delay(self) -> float:
        """The centre of the delay profile, in samples."""
        upper = self.response[len(CARRIERS) // 2 :]
        lower = self.response[: len(CARRIERS) // 2]
        turn = sum(np.vdot(half[:-_NEIGHBOURS], half[_NEIGHBOURS:]) for half in (lower, upper))
        return float(np.angle(turn) / (RADIANS_PER_DELAY[_NEIGHBOURS] - RADIANS_PER_DELAY[0]))


def fit_channel(sounding: Samples) -> Channel:
    """Smooth one noisy reading of each carrier's gain."""
    undo = _UNDO_DELAYS[np.abs(_UNDO_DELAYS @ sounding).argmax()]
    smooth, terms = project(sounding * undo, _POLYNOMIALS)
    return Channel(smooth * undo.conj(), terms)


@kernel
def project(values: Samples, basis: Samples) -> tuple[Samples, int]:
    """`values` in as many leading rows of a real orthonormal basis as are worth their price.

    The noise is judged from what the whole basis leaves unexplained.
    """
    weights = np.zeros(len(basis), np.complex64)
    unexplained = 0.0
    for i in range(len(values)):
        unexplained += float(values[i].real) ** 2 + float(values[i].imag) ** 2
    for term in range(len(basis)):
        weight, row = np.complex64(0), basis[term]
        for i in range(len(values)):
            weight += row[i] * values[i]
        weights[term] = weight
        unexplained -= float(weight.real) ** 2 + float(weight.imag) ** 2
    price = _TERM_PRICE * unexplained / (len(values) - len(basis))
    terms, profit, best = 1, 0.0, 0.0
    for term in range(1, len(basis)):
        profit += abs(weights[term]) ** 2 - price
        if profit > best:
            terms, best = term + 1, profit
    smooth = np.zeros(len(values), np.complex64)
    for term in range(terms):
        weight, row = weights[term], basis[term]
        for i in range(len(values)):
            smooth[i] += weight * row[i]
    return smooth, terms
