"""Virtual time, which moves only while every host is waiting for it."""

import heapq
import itertools
import math
import threading
from collections.abc import Callable
from typing import Protocol

from radio.air import Air


class Member(Protocol):
    @property
    def holds_time(self) -> bool:
        """Whether it has a host, which time must wait for."""


class Clocked(Protocol):
    """A device, as the clock sees it."""

    next_event_s: float

    def play(self) -> None:
        """Put on the air whatever it has sent up to now."""

    def tick(self) -> None:
        """Act out the event that is due. Every device has played up to now."""


class Lockstep:
    """Hold `lock` to call any method here, and to touch the air or a device."""

    def __init__(self, air: Air) -> None:
        self.lock = threading.Condition()
        self.now_s = 0.0
        self.members: list[Member] = []
        self.devices: list[Clocked] = []
        self._air = air
        self._waits: list[tuple[Member, float]] = []
        self._calls: list[tuple[float, int, Callable[[], None]]] = []  # a heap
        self._order = itertools.count()
        self._stopped = False

    def wait(self, member: Member, until_s: float) -> None:
        """Block the member's host until that time. The last host to wait moves time for all."""
        wait = (member, until_s)
        self._waits.append(wait)
        try:
            self.advance()
            self.wait_for(lambda: self.now_s >= until_s)
        finally:
            self._waits.remove(wait)

    def wait_for(self, condition: Callable[[], bool]) -> None:
        self.lock.wait_for(lambda: self._stopped or condition())
        if self._stopped:
            raise ConnectionError("the air has stopped")

    def call_at(self, time_s: float, call: Callable[[], None]) -> None:
        heapq.heappush(self._calls, (time_s, next(self._order), call))

    def advance(self) -> None:
        """Move on to the first host's wake-up, unless one is at work. Call it when one leaves."""
        waiting = [member for member, _ in self._waits]
        wake_s = min((until_s for _, until_s in self._waits), default=-math.inf)
        at_work = any(member.holds_time and member not in waiting for member in self.members)
        if at_work or self._stopped or wake_s <= self.now_s:
            return
        while self.now_s < wake_s:
            events_s = [device.next_event_s for device in self.devices]
            events_s += [time_s for time_s, *_ in self._calls[:1]]
            self.now_s = max(self.now_s, min([wake_s, *events_s]))
            self._act()
        self.lock.notify_all()

    def stop(self) -> None:
        self._stopped = True
        self.lock.notify_all()

    def _act(self) -> None:
        for device in self.devices:
            device.play()
        while self._calls and self._calls[0][0] <= self.now_s:
            heapq.heappop(self._calls)[-1]()
        for device in self.devices:
            while device.next_event_s <= self.now_s:
                device.tick()
        self._air.advance(self.now_s)
