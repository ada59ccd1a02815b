"""An epoch's plan, and the interface of what turns it into slots."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from policy.arrays import Floats
from policy.problem import Mode

State = tuple[float, ...]
"""Whole numbers and floats, which cross the air exactly."""


@dataclass(frozen=True)
class Allocation:
    """An epoch's plan: the kinds of slot, and how often each is meant to occur."""

    modes: tuple[Mode, ...]
    shares: tuple[float, ...]
    """One for each mode. What they leave of 1 is idle."""
    parameters: tuple[float, ...] = ()
    """Whatever else the scheduler needs. They cross the air exactly, and round ones cost least."""
    discount: float = 0.99
    """Per slot, for the discounted averages of a run."""
    reason: str = "this policy does not deter cheating"
    """Why a link could gain by cheating. Empty if none can. It does not cross the air."""
    its_rounds: int = field(default=0, compare=False)
    """The rounds of ITS that it took, for `plan`. It does not cross the air."""

    def link_shares(self, links: int) -> Floats:
        """The part of the slots in which each of that many links sends."""
        return self._means(links)[:, 0]

    def mean_powers_w(self, links: int) -> Floats:
        """Each link's power, averaged over all slots."""
        return self._means(links)[:, 1]

    def mean_rates(self, links: int) -> Floats:
        """Each link's rate, averaged over all slots."""
        return self._means(links)[:, 2]

    def _means(self, links: int) -> Floats:
        means = np.zeros((links, 3))
        for mode, share in zip(self.modes, self.shares, strict=True):
            for link, power_w, rate in mode:
                means[link] += share, share * power_w, share * rate
        return means


class Scheduler(ABC):
    """Names the senders of each slot of one epoch. Its methods are pure functions."""

    @abstractmethod
    def start(self) -> State:
        """The state before the epoch's first slot."""

    @abstractmethod
    def pick(self, state: State) -> tuple[Mode, State]:
        """The next slot's senders, and the state after it if nobody reports distress."""

    def heeds(self, mode: Mode) -> bool:
        """Whether distress in a slot of this kind is to be passed to `distress`."""
        return True

    def distress(self, state: State, link: int, age_slots: int) -> State:
        """The state once `link` has reported distress, `age_slots` before the latest pick."""
        return state

    def resume(self, old: "Scheduler", state: State, origins: Sequence[int | None]) -> State:
        """In place of `start`, when `old` ran before. Link j was its link `origins[j]`, if any."""
        return self.start()
