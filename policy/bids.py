"""ITS in one message a link: its share at every price, sampled at a few points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, floats
from policy.its import Agent, Criterion, find_price

POINTS = 12
UNREACHABLE_SHARE = 1e3
"""Stands for the infinite share of a link that no rate can serve."""

_FINE = np.linspace(0, POINTS - 1, 20 * POINTS)
_FIT = np.linalg.pinv(np.maximum(1 - np.abs(_FINE[:, None] - np.arange(POINTS)), 0))
"""Least squares from values at `_FINE` to the corners of a polyline."""


@dataclass(frozen=True)
class Bid:
    """What a slot is worth to a link, at shares spaced evenly in log from the least to the most."""

    min_share: float
    """What the link needs at its top rate."""
    max_share: float
    """More than this saves it nothing."""
    log_prices: tuple[float, ...]
    """`POINTS` values, falling from `min_share` to `max_share`."""

    def share(self, log_price: ArrayLike) -> Floats:
        """The share that the link asks for at each log λ."""
        log_shares = np.linspace(math.log(self.max_share), math.log(self.min_share), POINTS)
        rising = np.maximum.accumulate(self.log_prices[::-1])
        return floats(np.exp(np.interp(floats(log_price), rising, log_shares)))

    def scaled(self, factor: float, criterion: Criterion = "sum") -> "Bid":
        """The same link's bid, were its demand `factor` times as large."""
        shift = 0.0 if criterion == "sum" else -math.log(factor)
        prices = tuple(price + shift for price in self.log_prices)
        return Bid(self.min_share * factor, self.max_share * factor, prices)


def bid(agent: Agent) -> Bid:
    """Sum up an agent."""
    min_share = min(agent.min_share, UNREACHABLE_SHARE)
    max_share = max(min_share, agent.min_rate / max(agent.curve.best_rate, agent.min_rate))
    # A measured curve's price moves in steps, so a fit serves better than samples would.
    prices = _FIT @ agent.log_price(np.geomspace(min_share, max_share, len(_FINE)))
    return Bid(min_share, max_share, tuple(prices.tolist()))


def clear(bids: Sequence[Bid], floors: ArrayLike | None = None) -> Floats:
    """The shares at the price where the bids fill the slots exactly.

    >>> clear([bid(Agent(1, cost_w=0.05)), bid(Agent(2, cost_w=0.05))]).round(2).tolist()
    [0.33, 0.67]
    """
    return find_price(lambda prices: floats([each.share(prices) for each in bids]), floors).shares
