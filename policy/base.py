"""The interface of a policy. Ideal air, mock radios and hardware all run the same object.

A policy does two things. When the links or their channels change, one party calls `allocate`. Then
every station works out each slot's senders for itself, from that allocation and the distress bits.
So a scheduler must keep all that it remembers in its state, and draw no random numbers of its own.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Literal

from policy.allocation import Allocation, Scheduler, State
from policy.problem import Problem
from policy.scheduler import LdfScheduler

__all__ = ["Allocation", "Hold", "Policy", "Scheduler", "State"]

Hold = Literal["demand", "rate", "power"]


class Policy(ABC):
    """Decides how links share the channel. Its constructor's arguments are its settings."""

    holds: Hold = "demand"
    """What a link keeps to when its channel is not as planned: it trims its powers until it gets
    its `min_rate`, or until bursts carry the granted rates, or it sends at the granted powers."""

    @abstractmethod
    def allocate(self, problem: Problem) -> Allocation:
        """Plan for all of these links, or raise `InfeasibleError`, which is how one is refused."""

    def scheduler(self, allocation: Allocation) -> Scheduler:
        """The scheduler of an epoch. It may rest on nothing but the allocation and the settings.

        By default the modes take turns in their shares, as obedient links do under LDF.
        """
        return LdfScheduler.obedient(allocation)

    def reallocate(
        self, problem: Problem, old: Allocation, state: State, origins: Sequence[int | None]
    ) -> Allocation | None:
        """A plan that takes up where `old` stopped, to replace what `allocate` gave; or None.

        It is asked once the links are admitted. Link j was link `origins[j]` of `old`, if any.
        """
        return None
