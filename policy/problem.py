"""What a policy is asked to solve."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from policy.arrays import Floats, floats
from policy.network import Network


class Grant(NamedTuple):
    """One link's part in a slot."""

    link: int
    """Its index in the problem."""
    power_w: float
    rate: float
    """The bits per channel use that this power is planned to carry."""


Mode = tuple[Grant, ...]
"""The senders of one slot. One owner is the special case, and an idle slot has none."""


@dataclass(frozen=True, eq=False)
class Problem:
    """A network as its stations measured it, and what its links ask for."""

    network: Network
    min_rates: Floats
    weights: Floats
    circuit_powers_w: Floats
    """What each link draws while it sends, beyond its amplifier."""
    efficiencies: Floats
    """Each link's radiated power over what its amplifier draws."""
    lag_slots: int = 1
    """The most slots that are assigned before the first one's distress is known."""
    measured: bool = False
    """Stations measured the gains, which are a little off, and the plan crosses the air."""

    def __len__(self) -> int:
        return len(self.network)

    def alone(self, link: int, rate: float) -> Mode:
        """A slot in which one link sends, just loud enough for `rate`."""
        network = self.network
        return (Grant(link, float(network.costs_w[link] * network.curve.sinr(rate)), float(rate)),)

    def together(self, powers_w: Mapping[int, float]) -> Mode:
        """A slot in which these links send at these powers, each at the rate that it then gets."""
        links = sorted(powers_w)
        received = floats([powers_w[i] for i in links])[:, None] * self._among(links)
        signal = received.diagonal().copy()
        np.fill_diagonal(received, 0.0)
        rates = self.network.curve.rate(signal / (1 + received.sum(axis=0)))
        return tuple(
            Grant(i, float(powers_w[i]), rate)
            for i, rate in zip(links, rates.tolist(), strict=True)
        )

    def subset(self, links: Sequence[int]) -> "Problem":
        """The problem of these links alone."""
        rows = list(links)
        return replace(
            self,
            network=self.network.subset(rows),
            min_rates=self.min_rates[rows],
            weights=self.weights[rows],
            circuit_powers_w=self.circuit_powers_w[rows],
            efficiencies=self.efficiencies[rows],
        )

    def _among(self, links: list[int]) -> Floats:
        return self.network.snr_per_w[np.ix_(links, links)]
