"""The policies that LDF is measured against.

Stationary: all links send at once, each just loud enough. Round robin: equal turns.
Punish-forgive: obedient LDF, with a spell of the stationary policy after each distress bit.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from policy.arrays import Floats, floats
from policy.errors import InfeasibleError
from policy.its import FULL
from policy.ldf import ONE, State
from policy.network import Network

PUNISH_SLOTS = 10
"""The length of a punishment, unless another is asked for."""


class RoundRobin:
    """Turns in index order, as a `Rule`. The state marks whose turn is next.

    >>> rule = RoundRobin(3, lanes=4)
    >>> rule.owners(rule.advance(rule.start(), [0, 1, 0, 0]))
    (1, 2, 0, 1)
    """

    def __init__(self, links: int, lanes: int = 1) -> None:
        self.links = links
        self.lanes = lanes

    def start(self) -> State:
        return self._turn_of(0)

    def owners(self, state: State) -> tuple[int, ...]:
        first = state.index(max(state))
        return tuple((first + lane) % self.links for lane in range(self.lanes))

    def advance(self, state: State, bits: Sequence[int]) -> State:
        return self._turn_of((self.owners(state)[-1] + 1) % self.links)

    def _turn_of(self, link: int) -> State:
        return tuple(ONE * (i == link) for i in range(self.links))


def stationary_powers_w(network: Network, min_rates: ArrayLike) -> Floats:
    """The least powers at which all links meet their rates at once.

    They solve p_i = f(R_i)·(σ_i² + Σ_j g_ji·p_j) / g_ii, which has a positive solution exactly
    when the coupling matrix has a spectral radius below 1.
    """
    rates, names = floats(min_rates), network.names
    if rates.max() > (top_rate := network.curve.max_rate):
        fastest = names[int(rates.argmax())]
        raise InfeasibleError(f"{fastest!r} needs more than the modem's top rate, {top_rate:.3g}")
    cross = network.snr_per_w.copy()
    np.fill_diagonal(cross, 0.0)
    if np.isinf(cross).any():
        sender, hearer = np.argwhere(np.isinf(cross))[0]
        raise InfeasibleError(
            f"one radio cannot send for {names[sender]!r} while it receives for {names[hearer]!r}"
        )
    # Solved for each receiver's level, which is near 1 whatever the scale of the powers.
    alone_w = network.powers_w(rates)
    try:
        levels = np.linalg.solve(np.eye(len(rates)) - cross.T * alone_w, np.ones(len(rates)))
    except np.linalg.LinAlgError:
        levels = np.zeros(len(rates))
    if not np.all((levels > 0.5) & (levels < 1e12)):
        raise InfeasibleError(
            "links that all send at once interfere too much for these rates, at any power"
        )
    powers_w = floats(alone_w * levels)
    worst = int(np.argmax(powers_w / network.max_powers_w))
    if powers_w[worst] > network.max_powers_w[worst] * FULL:
        raise InfeasibleError(
            f"with all links sending at once, {names[worst]!r} needs {powers_w[worst]:.3g} W, "
            f"above its max_power_w of {network.max_powers_w[worst]:.3g}"
        )
    return powers_w


def stationary_step(
    powers_w: ArrayLike, sinrs: ArrayLike, target_sinrs: ArrayLike, max_powers_w: ArrayLike
) -> Floats:
    """The distributed iteration: each link scales its power by how far its own SINR is off.

    From any start it converges to `stationary_powers_w`, where those exist.
    """
    wanted_w = floats(powers_w) * floats(target_sinrs) / floats(sinrs)
    return floats(np.minimum(wanted_w, floats(max_powers_w)))


def punished_fraction(distress_probability: float, punish_slots: int) -> float:
    """The long-run part of all slots that punish-forgive spends punishing.

    >>> punished_fraction(0.1, punish_slots=10)
    0.5
    """
    return 1 - 1 / (1 + distress_probability * punish_slots)
