"""Instantaneous throughput selection (ITS): the shares of the slots that cost least energy.

A link that needs rate R and owns a share s of the slots sends at r = R/s, for a mean power
P = s·c·f(r). The shares that minimise Σ w·P, or Σ w·log P, are those at which one more slot is
worth the same price λ to every link. Links name their share at a price, and reveal nothing else.

With circuit power C and amplifier efficiency η, P = s·(c·f(r)/η + C) is what the supply gives.
A link then wants only so many slots even when they are free, and the rest stay idle.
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
_TINY = 1e-60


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
    circuit_power_w: float = 0.0
    """What the link draws while it sends, beyond its amplifier."""
    efficiency: float = 1.0
    """Radiated power over what the amplifier draws."""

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
        log_rates, log_values = self._values
        log_rate = np.log(self.min_rate / floats(share))
        return floats(self._log_scale + np.interp(log_rate, log_rates, log_values))

    def share(self, log_price: ArrayLike) -> Floats:
        """The share that the link asks for at each log λ."""
        log_rates, log_values = self._values
        log_rate = np.interp(floats(log_price) - self._log_scale, log_values, log_rates)
        return floats(np.maximum(self.min_rate * np.exp(-log_rate), self.min_share))

    @property
    def _log_scale(self) -> float:
        scale = self.cost_w / self.efficiency if self.criterion == "sum" else 1 / self.min_rate
        return math.log(self.weight) + math.log(scale)

    @cached_property
    def _values(self) -> tuple[Floats, Floats]:
        if not self.circuit_power_w:
            return _shared_values(self.curve, self.criterion)
        # Slower than the rate at which a slot saves just what the circuits draw, a link only loses.
        circuit = self.circuit_power_w * self.efficiency / self.cost_w
        log_rates, log_savings = _shared_values(self.curve, "sum")
        slowest = math.exp(np.interp(math.log(circuit), log_savings, log_rates))
        rates = slowest + (self.curve.max_rate - slowest) * np.geomspace(1e-9, 1, 1 << 12)
        return _tabulate(self.curve, self.criterion, rates, circuit)


@lru_cache(maxsize=16)
def _shared_values(curve: RateCurve, criterion: Criterion) -> tuple[Floats, Floats]:
    """The table of all links without circuit power.

    One dense table inverts every curve under both criteria, to 1e-7, and has no trouble
    near r = 0, where the closed form for Shannon's curve meets Lambert W's branch point.
    """
    rates = np.geomspace(max(curve.best_rate, 1e-9), curve.max_rate, 1 << 15)
    return _tabulate(curve, criterion, rates, circuit=0.0)


def _tabulate(
    curve: RateCurve, criterion: Criterion, rates: Floats, circuit: float
) -> tuple[Floats, Floats]:
    """log r against the log of a slot's value, up to a link's own constant factor.

    `circuit` is C·η/c: the SINR whose power would cost the supply as much as the circuits do.
    """
    rates = np.maximum(rates, curve.best_rate)
    values = curve.saving(rates) - circuit
    if criterion == "proportional-fair":
        from scipy.optimize import isotonic_regression  # slow to import

        # log P is concave along a hull's edges: this takes its convex envelope in the share.
        values = values * rates / (curve.sinr(rates) + circuit)
        values = isotonic_regression(values, weights=np.gradient(-1 / rates).clip(_TINY)).x
    return np.log(rates), np.maximum.accumulate(np.log(values.clip(_TINY)))


@dataclass(frozen=True)
class Agreement:
    """Shares that sum to 1 or less, and the rounds of messages that it took to agree on them."""

    shares: Floats
    rounds: int


Allocation = Agreement  # the released name; `policy.base.Allocation` is an epoch's whole plan


def allocate(agents: Sequence[Agent], floors: ArrayLike | None = None) -> Agreement:
    """Run ITS. No link gets less than its entry in `floors`.

    >>> allocate([Agent(1, cost_w=0.05), Agent(2, cost_w=0.05)]).shares.round(6).tolist()
    [0.333333, 0.666667]
    >>> allocate([Agent(0.5, 0.05, circuit_power_w=1, efficiency=0.3)] * 2).shares.round(3).tolist()
    [0.191, 0.191]
    """
    return find_price(
        lambda prices: floats([agent.share(prices) for agent in agents]),
        floors,
        idle=any(agent.circuit_power_w for agent in agents),
    )


def find_price(
    ask: Callable[[Floats], Floats], floors: ArrayLike | None = None, idle: bool = False
) -> Agreement:
    """Narrow in on the log λ at which the shares sum to 1, trying many prices a round.

    `ask` maps log prices to shares, with a row for each link. Slots that nobody asks for at any
    price are handed out all the same, unless they may stay `idle`.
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
        if totals[0] <= 1:
            return Agreement(shares[:, 0] / (1.0 if idle else totals[0]), rounds)
        if totals[-1] > 1:
            return Agreement(shares[:, -1] / totals[-1], rounds)
        under = int(np.argmax(totals <= 1))
        over = under - 1
        step = totals[over] - totals[under]
        if step < _SHARE_TOLERANCE or rounds == _MAX_ROUNDS:
            mix = (1 - totals[under]) / step
            return Agreement(shares[:, under] + mix * (shares[:, over] - shares[:, under]), rounds)
        low, high = prices[over], prices[under]
