"""The interface of a policy. Ideal air, mock radios and hardware all run the same object.

A policy does two things. When the links or their channels change, one party calls `allocate`. Then
every station works out each slot's senders for itself, from that allocation and the distress bits.
So a scheduler must keep all that it remembers in its state, and draw no random numbers of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from policy.problem import Mode, Problem

State = tuple[float, ...]
"""Whole numbers and floats, which cross the air exactly."""

Hold = Literal["demand", "rate", "power"]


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


class Scheduler(ABC):
    """Names the senders of each slot of one epoch. Its methods are pure functions."""

    @abstractmethod
    def start(self) -> State:
        """The state before the epoch's first slot."""

    @abstractmethod
    def pick(self, state: State) -> tuple[Mode, State]:
        """The next slot's senders, and the state after it if nobody reports distress."""

    def distress(self, state: State, link: int, age_slots: int) -> State:
        """The state once `link` has reported distress, `age_slots` before the latest pick."""
        return state

    def resume(self, old: "Scheduler", state: State, origins: Sequence[int | None]) -> State:
        """In place of `start`, when `old` ran before. Link j was its link `origins[j]`, if any."""
        return self.start()


class Policy(ABC):
    """Decides how links share the channel."""

    holds: Hold = "demand"
    """What a link keeps to when its channel is not as planned: it trims its powers until it gets
    its `min_rate`, or until bursts carry the granted rates, or it sends at the granted powers."""

    @abstractmethod
    def allocate(self, problem: Problem) -> Allocation:
        """Plan for all of these links, or raise `InfeasibleError`, which is how one is refused."""

    @abstractmethod
    def scheduler(self, allocation: Allocation) -> Scheduler:
        """The scheduler of an epoch. It may rest on nothing but the allocation and the settings."""
