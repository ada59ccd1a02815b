"""Equal turns, in order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from policy.base import Allocation, Policy, Scheduler, State
from policy.errors import InfeasibleError
from policy.its import FULL
from policy.ldf import choose_discount
from policy.problem import Mode, Problem
from policy.turns import agents_of, if_tempted, limits, solo_modes


@dataclass
class RoundRobinPolicy(Policy):
    """Each of N links sends in every Nth slot, at N times its demand."""

    discount: float | None = None

    def allocate(self, problem: Problem) -> Allocation:
        agents, share = agents_of(problem), 1 / len(problem)
        if max(agent.min_share for agent in agents) > share * FULL:
            named = limits(agents, problem.network, above=share)
            raise InfeasibleError(f"round robin gives each link {share:.1%} of the slots: {named}")
        shares = np.full(len(problem), share)
        return Allocation(
            solo_modes(problem, shares),
            tuple(shares.tolist()),
            discount=self.discount or choose_discount(shares),
            reason=if_tempted(problem, shares, "cheating pays, and round robin does not answer it"),
        )

    def scheduler(self, allocation: Allocation) -> Scheduler:
        return _InOrder(allocation.modes)


@dataclass(frozen=True)
class _InOrder(Scheduler):
    """The state is the link whose turn is next."""

    modes: tuple[Mode, ...]

    def start(self) -> State:
        return (0,)

    def pick(self, state: State) -> tuple[Mode, State]:
        turn = int(state[0])
        return self.modes[turn], ((turn + 1) % len(self.modes),)

    def heeds(self, mode: Mode) -> bool:
        return False

    def resume(self, old: Scheduler, state: State, origins: Sequence[int | None]) -> State:
        due = (link for link, was in enumerate(origins) if was is not None and was >= state[0])
        return (next(due, 0),)
