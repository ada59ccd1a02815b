"""The time of emulated air: in lock-step with its hosts, or the wall clock's."""

import heapq
import itertools
import math
import threading
import time
from abc import ABC, abstractmethod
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


class Clock(ABC):
    """Hold `lock` to call any method here, and to touch the air or a device."""

    real_time: bool

    def __init__(self, air: Air) -> None:
        self.lock = threading.Condition()
        self.now_s = 0.0
        self.members: list[Member] = []
        self.devices: list[Clocked] = []
        self._air = air
        self._calls: list[tuple[float, int, Callable[[], None]]] = []  # a heap
        self._order = itertools.count()
        self._stopped = False

    @abstractmethod
    def wait(self, member: Member, until_s: float) -> None:
        """Block the member's host until that time."""

    @abstractmethod
    def advance(self) -> None:
        """Move on as far as time may. Call it when a host leaves."""

    def play(self) -> None:
        """Bring the transmitters up to now, as a change to one of them needs."""
        for device in self.devices:
            device.play()

    def wait_for(self, condition: Callable[[], bool], timeout_s: float | None = None) -> None:
        self.lock.wait_for(lambda: self._stopped or condition(), timeout_s)
        if self._stopped:
            raise ConnectionError("the air has stopped")

    def call_at(self, time_s: float, call: Callable[[], None]) -> None:
        heapq.heappush(self._calls, (time_s, next(self._order), call))

    def stop(self) -> None:
        self._stopped = True
        self.lock.notify_all()

    def _next_event_s(self) -> float:
        calls_s = (time_s for time_s, *_ in self._calls[:1])
        return min([*calls_s, *(device.next_event_s for device in self.devices)], default=math.inf)

    def _act_at(self, time_s: float) -> None:
        self.now_s = max(self.now_s, time_s)
        self.play()
        while self._calls and self._calls[0][0] <= self.now_s:
            heapq.heappop(self._calls)[-1]()
        for device in self.devices:
            while device.next_event_s <= self.now_s:
                device.tick()
        self._air.advance(self.now_s)


class Lockstep(Clock):
    """Time moves only while every host is waiting for it, so no result depends on the machine."""

    real_time = False

    def __init__(self, air: Air) -> None:
        super().__init__(air)
        self._waits: list[tuple[Member, float]] = []

    def wait(self, member: Member, until_s: float) -> None:
        """The last host to wait moves time for all."""
        wait = (member, until_s)
        self._waits.append(wait)
        try:
            self.advance()
            self.wait_for(lambda: self.now_s >= until_s)
        finally:
            self._waits.remove(wait)

    def advance(self) -> None:
        """Move on to the first host's wake-up, unless one is at work."""
        waiting = [member for member, _ in self._waits]
        wake_s = min((until_s for _, until_s in self._waits), default=-math.inf)
        at_work = any(member.holds_time and member not in waiting for member in self.members)
        if at_work or self._stopped or wake_s <= self.now_s:
            return
        while self.now_s < wake_s:
            self._act_at(min(wake_s, self._next_event_s()))
        self.lock.notify_all()


class WallClock(Clock):
    """Time waits for nobody. Whichever thread first sees that an event is due acts it out."""

    real_time = True
    _IDLE_S = 0.005

    def __init__(self, air: Air) -> None:
        super().__init__(air)
        self.lag_s = 0.0
        """The latest that the emulator itself has been with an event."""
        self._origin_s = time.perf_counter()
        threading.Thread(target=self._keep_up, daemon=True).start()

    def wait(self, member: Member, until_s: float) -> None:
        self.advance()
        while self.now_s < until_s:
            self.wait_for(lambda: False, until_s - self._wall_s())
            self.advance()

    def advance(self) -> None:
        wall_s = self._wall_s()
        while not self._stopped and (event_s := self._next_event_s()) <= wall_s:
            self.lag_s = max(self.lag_s, self._wall_s() - max(event_s, self.now_s))
            self._act_at(event_s)
        self.now_s = wall_s

    def _wall_s(self) -> float:
        return time.perf_counter() - self._origin_s

    def _keep_up(self) -> None:
        with self.lock:
            while not self._stopped:
                self.advance()
                self.lock.wait(min(self._next_event_s() - self._wall_s(), self._IDLE_S))
