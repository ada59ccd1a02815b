"""Ordinary power control: all links send at once, each just loud enough."""

from dataclasses import dataclass

import numpy as np

from policy.base import Allocation, Policy
from policy.ldf import choose_discount
from policy.problem import Grant, Mode, Problem
from policy.rivals import stationary_powers_w


@dataclass
class StationaryPolicy(Policy):
    """Its powers are a Nash equilibrium: with less, a link misses its rate."""

    discount: float | None = None

    def allocate(self, problem: Problem) -> Allocation:
        discount = self.discount or choose_discount(np.ones(len(problem)))
        return Allocation((all_at_once(problem),), (1.0,), discount=discount, reason="")


def all_at_once(problem: Problem) -> Mode:
    """The slot in which every link gets its demand, on the least power."""
    powers_w = stationary_powers_w(problem.network, problem.min_rates)
    pairs = zip(powers_w.tolist(), problem.min_rates.tolist(), strict=True)
    return tuple(Grant(link, *pair) for link, pair in enumerate(pairs))
