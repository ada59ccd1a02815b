"""Obedient LDF, with a spell of the stationary policy after each distress bit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from policy.arrays import floats
from policy.base import Allocation, Hold, Policy, Scheduler, State
from policy.builtin.ldf import LdfPolicy
from policy.builtin.stationary import all_at_once
from policy.its import Criterion
from policy.ldf import Schedule
from policy.problem import Mode, Problem
from policy.rivals import PUNISH_SLOTS, punished_fraction
from policy.scheduler import LdfScheduler


@dataclass
class PunishForgivePolicy(Policy):
    """An allocation's last mode is the punishment, in which all links send at once."""

    schedule: Schedule = "sustained"
    criterion: Criterion = "sum"
    discount: float | None = None
    punish_slots: int = PUNISH_SLOTS

    def __post_init__(self) -> None:
        self._turns = LdfPolicy(self.schedule, self.criterion, "off", self.discount)
        self.holds: Hold = self._turns.holds

    def allocate(self, problem: Problem) -> Allocation:
        punishment = all_at_once(problem)
        return self._with_punishment(problem, self._turns.allocate(problem), punishment)

    def scheduler(self, allocation: Allocation) -> "PunishingScheduler":
        turns = self._turns.scheduler(_without_punishment(allocation))
        return PunishingScheduler(turns, allocation.modes[-1], self.punish_slots)

    def reallocate(
        self, problem: Problem, old: Allocation, state: State, origins: Sequence[int | None]
    ) -> Allocation | None:
        turns = self._turns.reallocate(problem, _without_punishment(old), state[1:], origins)
        return turns and self._with_punishment(problem, turns, all_at_once(problem))

    def _with_punishment(self, problem: Problem, turns: Allocation, punishment: Mode) -> Allocation:
        distress = float(floats(turns.shares) @ problem.network.false_alarms)
        punished = punished_fraction(distress, self.punish_slots)
        return replace(
            turns,
            modes=(*turns.modes, punishment),
            shares=(*((1 - punished) * share for share in turns.shares), punished),
            reason=turns.reason
            and "cheating pays, and this policy's punishment is not sized to it",
        )


def _without_punishment(allocation: Allocation) -> Allocation:
    *shares, punished = allocation.shares
    calm = tuple(share / max(1 - punished, sum(shares)) for share in shares)
    return replace(allocation, modes=allocation.modes[:-1], shares=calm)


@dataclass(frozen=True)
class PunishingScheduler(Scheduler):
    """The state is the slots of punishment still due, and then LDF's, which waits meanwhile."""

    turns: LdfScheduler
    punishment: Mode
    punish_slots: int

    def start(self) -> State:
        return (0, *self.turns.start())

    def pick(self, state: State) -> tuple[Mode, State]:
        if state[0]:
            return self.punishment, (state[0] - 1, *state[1:])
        mode, after = self.turns.pick(state[1:])
        return mode, (0, *after)

    def heeds(self, mode: Mode) -> bool:
        return len(mode) == 1 and len(self.punishment) > 1

    def distress(self, state: State, link: int, age_slots: int) -> State:
        return (state[0] + self.punish_slots, *state[1:])

    def resume(self, old: Scheduler, state: State, origins: Sequence[int | None]) -> State:
        if not isinstance(old, PunishingScheduler):
            return self.start()
        return (state[0], *self.turns.resume(old.turns, state[1:], origins))
