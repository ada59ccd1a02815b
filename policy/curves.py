"""Rate against the SINR that it needs: Shannon's curve, or a modem's measured one.

Rates are in bits per channel use, and SINRs are linear. Every method takes a number or an array.
"""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, floats

LN2 = math.log(2)
_CORNER_RATE = 0.02


class RateCurve(Protocol):
    """A convex, rising function f from rate to SINR, with f(0) = 0."""

    def __hash__(self) -> int:
        """Curves never change, so what is derived from one may be cached."""

    @property
    def best_rate(self) -> float:
        """The rate with the least energy per bit. Sending slower than this saves nothing."""

    @property
    def max_rate(self) -> float:
        """The highest rate on offer."""

    def sinr(self, rate: ArrayLike) -> Floats:
        """f(r)."""

    def rate(self, sinr: ArrayLike) -> Floats:
        """The highest rate that a burst carries at this SINR."""

    def saving(self, rate: ArrayLike) -> Floats:
        """r·f′(r) − f(r): the fall in a link's mean SINR for each unit of share that it gains."""


@dataclass(frozen=True)
class ShannonCurve:
    """f(r) = gap·(2^r − 1).

    >>> float(ShannonCurve().rate(7.0))
    3.0
    """

    gap: float = 1.0
    max_rate: float = 100.0  # 300 dB: a bound for the searches, far past anything physical

    @property
    def best_rate(self) -> float:
        return 0.0

    def sinr(self, rate: ArrayLike) -> Floats:
        return self.gap * np.expm1(LN2 * floats(rate))

    def rate(self, sinr: ArrayLike) -> Floats:
        return floats(np.minimum(np.log1p(floats(sinr) / self.gap) / LN2, self.max_rate))

    def saving(self, rate: ArrayLike) -> Floats:
        nats = LN2 * floats(rate)
        return self.gap * (nats * np.exp(nats) - np.expm1(nats))


class MeasuredCurve:
    """The lower convex hull of a modem's (rate, SINR) table and the origin.

    Below `best_rate` the hull stands for a burst at `best_rate` that fills only part of its slot.

    >>> curve = MeasuredCurve([0.5, 1, 2, 3], [1.5, 2, 9, 12])
    >>> curve.best_rate, curve.sinr([0.5, 2]).tolist()
    (1.0, [1.0, 7.0])
    """

    def __init__(self, rates: ArrayLike, sinrs: ArrayLike) -> None:
        rates, sinrs = floats(rates), floats(sinrs)
        if rates.shape != sinrs.shape or rates.ndim != 1 or not rates.size:
            raise ValueError("a rate curve needs one SINR for each of one or more rates")
        if not np.all(np.isfinite(rates + sinrs) & (rates > 0) & (sinrs > 0)):
            raise ValueError("a rate curve's rates and SINRs must be positive and finite")
        if np.any(np.diff(rates) <= 0):
            raise ValueError("a rate curve's rates must rise")
        self._rates, self._sinrs = _lower_hull(rates, sinrs)
        self.best_rate = float(self._rates[1])
        self.max_rate = float(self._rates[-1])

        # A link too weak for `best_rate` is left with the table's own slower points.
        slower = (rates < self.best_rate) & (sinrs < self._sinrs[1])
        self._burst_rates = np.concatenate([rates[slower], self._rates[1:]])
        self._burst_sinrs = np.maximum.accumulate(np.concatenate([sinrs[slower], self._sinrs[1:]]))

        # The saving is constant along each edge. Rounding off its steps keeps the shares
        # continuous in the gains, and costs a few thousandths of a decibel.
        starts, ends = self._rates[1:-1], self._rates[2:]
        savings = ends * np.diff(self._sinrs[1:]) / (ends - starts) - self._sinrs[2:]
        corner = np.minimum((ends - starts) / 3, _CORNER_RATE)
        at_best = savings[0] / 2 if savings.size else self._sinrs[1]
        flats = np.column_stack([starts + corner, ends - corner])
        self._saving_rates = np.append(self.best_rate, flats)
        self._savings = np.append(at_best, savings.repeat(2))

    def sinr(self, rate: ArrayLike) -> Floats:
        return floats(np.interp(floats(rate), self._rates, self._sinrs))

    def rate(self, sinr: ArrayLike) -> Floats:
        return floats(np.interp(floats(sinr), self._burst_sinrs, self._burst_rates, left=0.0))

    def saving(self, rate: ArrayLike) -> Floats:
        return floats(np.interp(floats(rate), self._saving_rates, self._savings, left=0.0))


def _lower_hull(rates: Floats, sinrs: Floats) -> tuple[Floats, Floats]:
    """Andrew's monotone chain from the origin. Points on an edge are dropped too."""
    hull = [(0.0, 0.0)]
    for rate, sinr in zip(rates, sinrs, strict=True):
        while len(hull) > 1:
            (rate0, sinr0), (rate1, sinr1) = hull[-2:]
            if (sinr1 - sinr0) / (rate1 - rate0) < (sinr - sinr0) / (rate - rate0) * (1 - 1e-9):
                break
            hull.pop()
        hull.append((rate, sinr))
    corners = floats(hull)
    return corners[:, 0], corners[:, 1]
