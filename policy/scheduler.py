"""LDF as a `Scheduler`: the players are an allocation's modes, and its idle time."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from policy import ldf
from policy.allocation import Allocation, Scheduler, State
from policy.arrays import Floats, Ints, floats
from policy.ldf import ONE, Ldf, choose_discount
from policy.problem import Mode

_LEAST_SHARE = 1e-6  # less is what rounding the shares to single precision leaves
_DEBT_PASSES = 12


def players(allocation: Allocation) -> tuple[tuple[Mode, ...], Floats]:
    """The modes that occur and their shares, with an empty mode last if any slots are idle."""
    pairs = zip(allocation.modes, allocation.shares, strict=True)
    occurring = [(mode, share) for mode, share in pairs if share > 0]
    if (idle := 1 - math.fsum(allocation.shares)) > _LEAST_SHARE:
        occurring.append(((), idle))
    modes, shares = zip(*occurring, strict=True)
    return modes, floats(shares)


def watchers(modes: Sequence[Mode]) -> dict[int, tuple[int, float]]:
    """For each link that sends in just one mode: that mode, and the link's part in its distress."""
    appearances = Counter(grant.link for mode in modes for grant in mode)
    groups = [[grant.link for grant in mode if appearances[grant.link] == 1] for mode in modes]
    return {link: (m, 1 / len(group)) for m, group in enumerate(groups) for link in group}


@dataclass(frozen=True, eq=False)
class LdfScheduler(Scheduler):
    """Player m of `rule` is `modes[m]`. Its distress is the mean of its `watchers`' bits."""

    modes: tuple[Mode, ...]
    rule: Ldf

    @classmethod
    def obedient(cls, allocation: Allocation) -> "LdfScheduler":
        """Turns with no transfers, at a discount high enough for the shares to hold for good."""
        modes, shares = players(allocation)
        return cls(modes, Ldf(shares, max(allocation.discount, choose_discount(shares))))

    def start(self) -> State:
        return self.rule.start()

    def pick(self, state: State) -> tuple[Mode, State]:
        owner, after = self.rule.pick(cast(ldf.State, state))
        return self.modes[owner], after

    def heeds(self, mode: Mode) -> bool:
        return self.deters

    def distress(self, state: State, link: int, age_slots: int) -> State:
        if not self.deters or link not in self._watchers:
            return state
        player, part = self._watchers[link]
        return self.rule.distress(cast(ldf.State, state), player, age_slots, part)

    def resume(self, old: Scheduler, state: State, origins: Sequence[int | None]) -> State:
        """Each link keeps its deficit. That of a departed link is spread over the rest."""
        if not isinstance(old, LdfScheduler) or self.rule.schedule == "paper":
            return self.start()  # the "paper" schedule puts the deficits into the demands
        debts = old._owed_slots((floats(state) / ONE / old.rule.shares - 1) / old._impatience)
        wanted = floats([debts[i] if i is not None and i < len(debts) else 0.0 for i in origins])
        links, modes, parts = self._grants
        weights = np.maximum(np.bincount(modes, parts, len(self.modes)), 1e-300)
        # A link may send in several modes, and a mode serve several links: spread what is left.
        late_slots = np.zeros(len(self.modes))
        for _ in range(_DEBT_PASSES):
            left = wanted[links] - self._owed_slots(late_slots)[links]
            late_slots += np.bincount(modes, parts * left, len(self.modes)) / weights
        shares = self.rule.shares
        if not self.modes[-1]:
            late_slots[-1] = -(shares @ late_slots) / shares[-1]  # idle time makes up for it
        return self.rule.nearest_state(shares * (1 + self._impatience * late_slots))

    @cached_property
    def deters(self) -> bool:
        """Whether distress moves any slots."""
        return bool(self.rule.transfers.any())

    @cached_property
    def _watchers(self) -> dict[int, tuple[int, float]]:
        return watchers(self.modes)

    @property
    def _impatience(self) -> float:
        return 1 - self.rule.discount

    def _owed_slots(self, late_slots: Floats) -> Floats:
        """Each link's deficit in slots of its whole demand, which a new rate does not change."""
        links, modes, parts = self._grants
        return floats(np.bincount(links, parts * late_slots[modes]))

    @cached_property
    def _grants(self) -> tuple[Ints, Ints, Floats]:
        """For each grant: its link, its mode, and its part of all that the link sends."""
        rows = [(grant.link, m, grant.rate) for m, mode in enumerate(self.modes) for grant in mode]
        table = floats(rows).reshape(-1, 3)
        links, modes = table[:, :2].T.astype(np.int64)
        bits = table[:, 2] * self.rule.shares[modes]
        return links, modes, bits / np.bincount(links, bits)[links]
