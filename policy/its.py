"""Instantaneous throughput selection (ITS): the shares of the slots that cost least energy.

A link that needs rate R and owns a share s of the slots sends at r = R/s, for a mean power
P = s·c·f(r). The shares that minimise Σ w·P, or Σ w·log P, are those at which one more slot is
worth the same price λ to every link. Links name their share at a price, and reveal nothing else.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, floats
from policy.curves import RateCurve, ShannonCurve
from policy.errors import InfeasibleError

Criterion = Literal["sum", "proportional-fair"]

PRICES_PER_ROUND = 16
FULL = 1 + 1e-9
"""A sum of shares up to this still fits: the excess is rounding."""

_LOG_PRICE_RANGE = (-250.0, 250.0)
_SHARE_TOLERANCE = 1e-4  # interpolating across so narrow a bracket leaves about its square
_MAX_ROUNDS = 12


@dataclass(frozen=True)
class Agent:
    """One link's private side of ITS."""

    min_rate: float
    cost_w: float
    """Noise over direct gain: the power that gives 0 dB SNR."""
    weight: float = 1.0
    max_power_w: float = math.inf
    curve: RateCurve = ShannonCurve()  # noqa: RUF009 (frozen)
    criterion: Criterion = "sum"

    @cached_property
    def top_rate(self) -> float:
        """The highest rate that the power cap and the modem allow."""
        return float(self.curve.rate(self.max_power_w / self.cost_w))

    @property
    def min_share(self) -> float:
        """The share that the link needs at its top rate."""
        return self.min_rate / self.top_rate if self.top_rate else math.inf

    def power_w(self, share: float) -> float:
        """The mean power during the link's own slots."""
        return self.cost_w * float(self.curve.sinr(self.min_rate / share))

    def log_price(self, share: ArrayLike) -> Floats:
        """log λ at which the link would ask for `share`."""
        log_rates, log_values = _value_table(self.curve, self.criterion)
        log_rate = np.log(self.min_rate / floats(share))
        return floats(self._log_scale + np.interp(log_rate, log_rates, log_values))

    def share(self, log_price: ArrayLike) -> Floats:
        """The share that the link asks for at each log λ."""
        log_rates, log_values = _value_table(self.curve, self.criterion)
        log_rate = np.interp(floats(log_price) - self._log_scale, log_values, log_rates)
        return floats(np.maximum(self.min_rate * np.exp(-log_rate), self.min_share))

    @property
    def _log_scale(self) -> float:
        scale = self.cost_w if self.criterion == "sum" else 1 / self.min_rate
        return math.log(self.weight) + math.log(scale)


@lru_cache(maxsize=16)
def _value_table(curve: RateCurve, criterion: Criterion) -> tuple[Floats, Floats]:
    """log r against the log of a slot's value, up to a link's own constant factor.

    One dense table inverts every curve under both criteria, to 1e-7, and has no trouble
    near r = 0, where the closed form for Shannon's curve meets Lambert W's branch point.
    """
    rates = np.geomspace(max(curve.best_rate, 1e-9), curve.max_rate, 1 << 15)
    rates = np.maximum(rates, curve.best_rate)
    values = curve.saving(rates)
    if criterion == "proportional-fair":
        from scipy.optimize import isotonic_regression  # slow to import

        # log P is concave along a hull's edges: this takes its convex envelope in the share.
        values = isotonic_regression(values * rates / curve.sinr(rates), weights=1 / rates).x
    return np.log(rates), np.maximum.accumulate(np.log(values))


@dataclass(frozen=True)
class Allocation:
    """Shares that sum to 1, and the rounds of messages that it took to agree on them."""

    shares: Floats
    rounds: int


def allocate(agents: Sequence[Agent], floors: ArrayLike | None = None) -> Allocation:
    """Run ITS. No link gets less than its entry in `floors`.

    >>> allocate([Agent(1, cost_w=0.05), Agent(2, cost_w=0.05)]).shares.round(6).tolist()
    [0.333333, 0.666667]
    """
    return find_price(lambda prices: floats([agent.share(prices) for agent in agents]), floors)


def find_price(ask: Callable[[Floats], Floats], floors: ArrayLike | None = None) -> Allocation:
    """Narrow in on the log λ at which the shares sum to 1, trying many prices a round.

    `ask` maps log prices to shares, with a row for each link.
    """
    least = floats(0.0 if floors is None else floors).reshape(-1, 1)
    low, high = _LOG_PRICE_RANGE
    rounds = 0
    while True:
        rounds += 1
        prices = np.linspace(low, high, PRICES_PER_ROUND)
        shares = np.maximum(ask(prices), least)
        totals = shares.sum(axis=0)
        if totals[-1] > FULL:
            raise InfeasibleError(f"the links need {totals[-1]:.1%} of the slots at the least")
        if totals[0] <= 1:  # slots to spare: nobody gains from more, so all get some
            return Allocation(shares[:, 0] / totals[0], rounds)
        if totals[-1] > 1:
            return Allocation(shares[:, -1] / totals[-1], rounds)
        under = int(np.argmax(totals <= 1))
        over = under - 1
        step = totals[over] - totals[under]
        if step < _SHARE_TOLERANCE or rounds == _MAX_ROUNDS:
            mix = (1 - totals[under]) / step
            return Allocation(shares[:, under] + mix * (shares[:, over] - shares[:, under]), rounds)
        low, high = prices[over], prices[under]
