"""A policy of your own: every link sends at one common power, the least at which all fit.

ITS minimises the links' total energy. This minimises the loudest burst instead, which is what
sizes an amplifier. A weak link makes up for its low rate with more slots.

    specshare compare ideal --policy own_policy.py:MyPolicy
    specshare run mock --policy own_policy.py:MyPolicy --set policy.settings.margin=0.05
"""

from dataclasses import dataclass

import numpy as np

from specshare import Allocation, InfeasibleError, Policy, Problem


@dataclass
class MyPolicy(Policy):
    """Its fields are its settings, which a config gives in [policy.settings]."""

    margin: float = 0.01
    """Plan for this much more than each demand."""

    def allocate(self, problem: Problem) -> Allocation:
        network, demands = problem.network, problem.min_rates * (1 + self.margin)

        # Try powers from far below what any link needs to far above, each within the link's cap.
        costs_w = network.costs_w  # the power that gives each link 0 dB SNR
        for common_w in np.geomspace(costs_w.min() / 1e3, costs_w.max() * 1e6, 2000):
            powers_w = np.minimum(common_w, network.max_powers_w)
            rates = network.curve.rate(powers_w / costs_w)
            if rates.all() and np.sum(demands / rates) <= 1:
                # A mode is one kind of slot. By default they take turns in their shares.
                modes = [problem.alone(link, rate) for link, rate in enumerate(rates)]
                return Allocation(tuple(modes), tuple(demands / rates))

        # This is how a link is refused. It waits, and is tried again when the network changes.
        raise InfeasibleError("the links do not fit into the slots, even at full power")
