"""Entry, exit and changed channels: who is in the next epoch, and how it begins, on any air.

Links are admitted while the policy can serve them: primary before secondary, then incumbent before
newcomer. A link that does not fit waits, and is admitted by the first decision that has room.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from numpy.typing import ArrayLike

from policy import guard
from policy.base import Allocation, Policy, Scheduler, State
from policy.errors import InfeasibleError, PolicyError
from policy.problem import Problem

Change = tuple[str, str, str]
"""An event's kind, subject and detail."""

_TRIAL_PICKS = 8


@dataclass(frozen=True)
class RunningPlan:
    """The links on the air, their plan, and how far it has got."""

    links: tuple[int, ...]
    """Rising indices into the full problem. A grant's link is an index into these."""
    allocation: Allocation
    state: State


@dataclass(frozen=True)
class Decision:
    """The links that fit, their plan, and why each of the others does not."""

    links: tuple[int, ...]
    allocation: Allocation
    refusals: dict[int, str]


def decide(
    policy: Policy,
    problem: Problem,
    wanting: Sequence[int],
    primary: Sequence[bool],
    previous: RunningPlan | None,
) -> Decision:
    """Admit as many of `wanting` as fit. `problem` and `primary` cover all links, wanting or not.

    So a newcomer displaces others only if it is primary, they are secondary, and it then fits.
    """
    incumbents = set(previous.links if previous else ())
    queue = sorted(wanting, key=lambda link: (not primary[link], link not in incumbents, link))
    links: tuple[int, ...] = ()
    allocation, refusals = guard.NOTHING, {}
    groups = [queue] if queue else []
    while groups:  # halving finds the few misfits of a large network in a few plans
        group = groups.pop()
        tried = tuple(sorted([*links, *group]))
        try:
            links, allocation = tried, guard.allocate(policy, problem.subset(tried))
        except InfeasibleError as error:
            if half := len(group) // 2:
                groups += [group[half:], group[:half]]
            else:
                refusals[group[0]] = str(error)
    if previous and incumbents.intersection(links):
        allocation = _taken_up(policy, problem.subset(links), links, previous) or allocation
    return Decision(links, allocation, refusals)


def begin(
    policy: Policy, links: Sequence[int], allocation: Allocation, previous: RunningPlan | None
) -> RunningPlan:
    """The new epoch, in which each link is still owed what it was in `previous`."""
    uncapped_w = [math.inf] * len(links)
    scheduler = checked_scheduler(policy, allocation, uncapped_w)
    if previous and previous.allocation.modes and allocation.modes:
        old = checked_scheduler(policy, previous.allocation)
        state = scheduler.resume(old, previous.state, _origins(links, previous))
    else:
        state = scheduler.start()
        _check_repeatable(policy, scheduler, checked_scheduler(policy, allocation, uncapped_w))
    return RunningPlan(tuple(links), allocation, state)


def checked_scheduler(
    policy: Policy, allocation: Allocation, max_powers_w: ArrayLike | None = None
) -> Scheduler:
    """The epoch's scheduler, whose faults raise `PolicyError`. The caps are the epoch's links'."""
    return guard.CheckedScheduler(policy, allocation, max_powers_w)


class Roster:
    """Tells each admission, refusal and departure once."""

    def __init__(self, names: Sequence[str]) -> None:
        self._names = names
        self._waiting: set[int] = set()

    def changes(
        self,
        decision: Decision,
        before: Collection[int],
        wanting: Collection[int],
        gone: Mapping[int, str],
    ) -> list[Change]:
        """The events of a decision. `gone` says why a link was lost, if it did not just leave."""
        was_in, names = set(before), self._names
        changes = [
            ("evicted", names[link], gone[link]) if link in gone else ("left", names[link], "")
            for link in sorted(was_in.difference(wanting))
        ]
        changes += [
            ("evicted" if link in was_in else "refused", names[link], reason)
            for link, reason in sorted(decision.refusals.items())
            if link not in self._waiting
        ]
        self._waiting = set(decision.refusals)
        return changes + [("admitted", names[i], "") for i in decision.links if i not in was_in]


def _origins(links: Sequence[int], previous: RunningPlan) -> list[int | None]:
    places = {link: place for place, link in enumerate(previous.links)}
    return [places.get(link) for link in links]


def _taken_up(
    policy: Policy, problem: Problem, links: Sequence[int], previous: RunningPlan
) -> Allocation | None:
    past = (previous.allocation, previous.state, _origins(links, previous))
    try:
        allocation = guard.call(policy, "reallocate", policy.reallocate, problem, *past)
    except InfeasibleError:
        return None
    return None if allocation is None else guard.checked_allocation(policy, allocation, problem)


def _check_repeatable(policy: Policy, first: Scheduler, second: Scheduler) -> None:
    """Stations that picked differently would send on top of each other."""
    state = first.start()
    for _ in range(_TRIAL_PICKS):
        picked = first.pick(state)
        if picked != second.pick(state) or picked != first.pick(state):
            raise PolicyError(
                f"policy {type(policy).__name__}: pick gave two answers for one state, so stations "
                "would disagree; keep all that it remembers or draws in the state"
            )
        state = picked[1]
