"""Counts the slots by which faults are timed, whether or not anyone sends in them."""

import math
from collections.abc import Callable
from functools import partial

from mac.config import NetworkConfig
from radio.emulators.clock import Clock
from specshare.sim.faults.plan import FaultPlan
from specshare.store.records import Event


class FaultClock:
    """Follows the latest timekeeper's frames, and runs on from them while nobody keeps time."""

    def __init__(self, plan: FaultPlan, opens_s: Callable[[int], float]) -> None:
        """`opens_s(n)` is the time from a frame's start to the slot n after that frame's first."""
        self.plan = plan
        self.slot = -1
        """The last that has begun."""
        self._opens_s = opens_s
        self._first_slot, self._start_s = 0, math.inf
        self.next_due_s = math.inf

    @classmethod
    def of_frames(cls, plan: FaultPlan, network: NetworkConfig) -> "FaultClock":
        """For a run of stations."""
        plan.timekeeper, layout = network.stations[0], network.layout
        return cls(plan, lambda slots_on: layout.slot_opens(slots_on) / network.sample_rate_hz)

    @property
    def started(self) -> bool:
        return self._start_s < math.inf

    def set(self, first_slot: int, start_s: float) -> None:
        """A frame whose first data slot is `first_slot` starts at this true time."""
        self._first_slot, self._start_s = first_slot, start_s
        self.next_due_s = self.due_s(self.slot + 1)

    def due_s(self, slot: int) -> float:
        """When a slot opens. Infinite until the clock is set."""
        return self._start_s + self._opens_s(slot - self._first_slot)

    def tick(self, now_s: float) -> list[Event]:
        """Begin the next slot. Returns the faults that start and end with it."""
        self.slot += 1
        self.next_due_s = self.due_s(self.slot + 1)
        return self.plan.advance(self.slot, now_s)

    def run_on(
        self, time: Clock, on_slot: Callable[[list[Event]], None] = lambda events: None
    ) -> None:
        """Tick as that time passes, from now on. Call it again after each `set`."""

        def alarm(due: tuple[int, float]) -> None:
            if due == (self.slot + 1, self.next_due_s):  # or else a newer alarm is set
                on_slot(self.tick(time.now_s))
                self.run_on(time, on_slot)

        due = self.slot + 1, self.next_due_s
        time.call_at(due[1], partial(alarm, due))
