"""What happens in the slots of one mode.

A link that sends at power p under interference and noise I gets the rate log2(1 + p·g/I).
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from policy.arrays import Bools, Floats, Ints, floats
from policy.cheaters import Cheater, best_response_w
from policy.network import Network
from policy.problem import Mode

Gains = Callable[[Ints, Ints], Floats]
"""From slots and links to the gains among those links over their means, as [slot, i, j]."""

SENT = np.dtype(
    [
        ("slot", np.int64),
        ("link", np.int32),
        ("power_w", np.float64),
        ("sinr", np.float64),
        ("distress", np.int8),
        ("own", np.int8),  # 0 where a cheater sent in another link's slot
        ("alone", np.bool_),  # whether the slot was meant for this link only
        ("estimate", np.float64),  # over the threshold
        ("snr", np.float64),  # as if it had had the slot to itself
        ("granted_w", np.float64),
    ]
)
"""One transmission."""

Sent = NDArray[np.void]

_DEAFENING = 1e100  # a radio's own signal at its receiver: finite, so that 0 W adds nothing


@dataclass(frozen=True)
class Behaviour:
    """How the links depart from the plan."""

    cheaters: Mapping[int, Cheater]
    feedback_power: bool = True
    """Whether a link that sends alone follows its last distress bit, or stays at its mean power."""
    control_loss: float = 0.0
    """The chance that a sender misses its beacon and stays silent, and that a probe is missed."""

    def links_that(self, *kinds: str) -> list[int]:
        return [link for link, each in self.cheaters.items() if each.kind in kinds]


@dataclass(frozen=True)
class Chance:
    """All that is random in a stretch of slots, as [link, slot]."""

    draws: Floats
    """For the estimates of interference."""
    awake: Bools
    """Whether a sender heard its beacon."""
    heard: Bools
    """Whether its probe would be heard."""


@dataclass(frozen=True)
class Senders:
    """The links of a mode, and after them any cheaters who join in."""

    links: Ints
    powers_w: Floats
    granted: int
    """How many of them are the mode's own."""
    planned_levels: Floats
    """The interference and noise that each of those expects, over the noise."""

    @classmethod
    def of(cls, mode: Mode, network: Network, behaviour: Behaviour, rates: Floats) -> "Senders":
        """`rates` are those at which the links send in their own slots."""
        links, powers_w = [grant.link for grant in mode], [grant.power_w for grant in mode]
        cross = np.minimum(network.snr_per_w[links], _DEAFENING)
        cross[range(len(links)), links] = 0.0
        levels = 1 + floats(powers_w) @ cross
        for link in behaviour.links_that("fixed", "best-response"):
            cheater, cap_w = behaviour.cheaters[link], network.max_powers_w[link]
            cheat_w = min(cheater.power_w, cap_w)
            if cheater.kind == "best-response" and rates[link]:
                cost_w = network.costs_w[link]
                cheat_w = best_response_w(network.curve, rates[link], cost_w, levels[link], cap_w)
            if cheat_w and link not in links:
                links.append(link)
                powers_w.append(float(cheat_w))
        return cls(np.array(links), floats(powers_w), len(mode), levels[links[: len(mode)]])


class ModeSlots:
    """Some slots in which the same senders are on. Its arrays are [slot, sender]."""

    def __init__(
        self,
        senders: Senders,
        slots: Ints,
        network: Network,
        chance: Chance,
        trims: Floats,
        fades: Floats | None,
        liars: Sequence[int],
    ) -> None:
        links, granted = senders.links, senders.granted
        self.slots, self.links, self.granted = slots, links, granted
        own = np.ix_(links[:granted], slots)
        self._caps_w = network.max_powers_w[links]
        self.granted_w = senders.powers_w
        self.powers_w = np.tile(senders.powers_w, (len(slots), 1))
        trimmed_w = np.minimum(senders.powers_w * trims[links], self._caps_w)
        self.powers_w[:, :granted] = trimmed_w[:granted] * chance.awake[own].T

        gains = np.minimum(network.snr_per_w[np.ix_(links, links)], _DEAFENING)
        gains = gains if fades is None else gains * fades
        self._direct = np.diagonal(gains, axis1=-2, axis2=-1)
        self._cross = gains * ~np.eye(len(links), dtype=bool)

        # Each quantizer is centred on the interference that its link was told to expect.
        levels = self._levels()[:, :granted] / senders.planned_levels
        self.estimates = np.full(self.powers_w.shape, np.nan)
        """Over the threshold."""
        for column, link in enumerate(links[:granted].tolist()):
            detector = network.detectors[link]
            estimated = detector.estimate(levels[:, column], chance.draws[link, slots])
            self.estimates[:, column] = estimated / detector.threshold
        self.distress: Bools = self.estimates > 1
        if liars:
            self.distress[:, :granted] |= np.isin(links[:granted], liars)
        self.distress[:, :granted] &= (chance.awake[own] & chance.heard[own]).T

    def scale_owner(self, scales: Floats) -> None:
        """Change the first sender's power. Its own distress does not depend on that."""
        self.powers_w[:, 0] = np.minimum(self.powers_w[:, 0] * scales, self._caps_w[0])

    def sinrs(self) -> Floats:
        return floats(self.powers_w * self._direct / self._levels())

    def snrs(self) -> Floats:
        return floats(self.powers_w * self._direct)

    def _levels(self) -> Floats:
        if len(self.links) == 1:
            return np.ones_like(self.powers_w)
        if self._cross.ndim == 2:
            return floats(1 + self.powers_w @ self._cross)
        return floats(1 + np.einsum("si,sij->sj", self.powers_w, self._cross))


def by_link(links: NDArray[np.integer[Any]]) -> Sequence[tuple[int, Ints]]:
    """Each index that occurs, with the rising positions at which it does."""
    short = links.max(initial=0) < 2**15  # 16 bits get a radix sort
    order = np.argsort(links.astype(np.int16) if short else links, kind="stable")
    groups = np.split(order, np.flatnonzero(np.diff(links[order])) + 1)
    return [(int(links[rows[0]]), rows) for rows in groups if len(rows)]
