"""The slow loop on a link's rate: it makes up for lost bursts and missed frames."""

import math

from mac.config import NetworkConfig
from mac.network.schedule import Schedule

_HORIZON_FRAMES, _HORIZON_TURNS = 8, 20
_DEBT_FRAMES = 20  # more is forgiven, so that a long outage is not followed by a long sprint
_ADMISSION_FRAMES = 3  # the most that a link is owed for waiting to be admitted
_SURPLUS = 1.002  # covers the last frames' losses, which nothing can make up
_SPRINT_BITS = 1.0  # the most by which a rate departs from the plan's
_SHARED_SPRINT = 1.06  # where all send at once, more could push the powers past convergence


class Pace:
    """Keeps what a link is owed, in bits a channel use times slots, and spreads it over time."""

    def __init__(self, terms: NetworkConfig, link: int, stop: int) -> None:
        """`stop` is the slot by which everything should be delivered."""
        self._terms, self._link, self._own, self._stop = terms, link, terms.links[link], stop
        self._debt = 0.0
        self._charged_to: int | None = None

    def rates(self, schedule: Schedule, turns: list[int]) -> dict[int, float]:
        """The rate for each of the lanes in which the link sends in this frame."""
        share = schedule.share(self._link)
        demand = self._own.min_rate * schedule.demand(self._link)
        alone = {lane: schedule.owners[lane] is not None for lane in turns}
        # A turn counts as the slots that it stands for, so that a full schedule adds up to all.
        worth = sum(1 / share if each else 1 for each in alone.values())
        speed = self._speed(schedule, demand * _SURPLUS, worth) * _SURPLUS
        planned = demand / share
        own = min(max(planned * speed, planned / 2, planned - _SPRINT_BITS), planned + _SPRINT_BITS)
        shared = demand * min(max(speed, 0.5), _SHARED_SPRINT)
        return {lane: own if each else shared for lane, each in alone.items()}

    def credit(self, rate: float) -> None:
        """Count a burst as delivered. A negative rate takes that back."""
        self._debt -= rate

    def forgive(self, slot: int) -> None:
        """A link with nothing to send is owed nothing, up to `slot`."""
        self._debt, self._charged_to = 0.0, slot

    def _speed(self, schedule: Schedule, demand: float, worth: float) -> float:
        """The multiple of the plan's rates that would clear the debt within the horizon."""
        frame_slots, first = self._terms.frame_slots, schedule.first_slot
        share = schedule.share(self._link)
        horizon = max(_HORIZON_FRAMES * frame_slots, _HORIZON_TURNS / share)
        if self._terms.rules.schedule == "paper":  # its shares drift by design: only losses count
            speed = 1 + self._debt / (demand * horizon)
            self._debt += demand * worth
            return speed
        start = max(first, self._own.enter)
        if self._charged_to is None:
            self._charged_to = max(self._own.enter, first - _ADMISSION_FRAMES * frame_slots)
        debt = self._debt + demand * (start - self._charged_to)
        self._debt = math.copysign(min(abs(debt), demand * _DEBT_FRAMES * frame_slots), debt)
        self._charged_to = start
        # Turns are whole, so a link that is about to stop does not count on its last one.
        ending = self._stop - start < horizon
        horizon = min(horizon, self._stop - start)
        later = max(start + horizon - first - frame_slots - ending / share, 0)
        return (horizon + self._debt / demand) / (worth + later) if worth else 1.0
