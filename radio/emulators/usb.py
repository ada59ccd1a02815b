"""What the way to a device costs its host: bytes, round trips, and now and then a stall."""

import math
from dataclasses import dataclass

from radio.emulators.clock import Clock, Member


@dataclass(frozen=True)
class Usb:
    bytes_per_s: float
    """Both ways together."""
    round_trip_s: float
    stall_s: float = 0.0
    stall_every_s: float = math.inf


class Bus:
    """One device's USB, as time passes. Hold the clock's lock.

    Against the wall clock each request waits out its cost, and only bytes queue behind each other.
    In lock-step a host has one thread, so all its costs add up. It owes them until it next waits.
    """

    def __init__(self, usb: Usb, clock: Clock, member: Member) -> None:
        self.usb = usb
        self._clock, self._member = clock, member
        self._free_s = 0.0
        self._coming_stall_s = 0.0
        self._stalled_until_s = 0.0
        self._stalled_s = 0.0  # in all
        self._last_stall_s = math.nan

    @property
    def host_now_s(self) -> float:
        clock = self._clock
        return clock.now_s if clock.real_time else max(clock.now_s, self._free_s)

    def carry(self, trips: int, size: int = 0) -> None:
        """Let the host spend these round trips, and the time for `size` bytes."""
        trips_s, bytes_s = trips * self.usb.round_trip_s, size / self.usb.bytes_per_s
        if not self._clock.real_time:
            self._free_s = self.host_now_s + trips_s + bytes_s
            return
        self._clock.advance()
        done_s = max(self._clock.now_s, self._stalled_until_s) + trips_s
        if size:
            done_s = self._free_s = max(done_s, self._free_s) + bytes_s
        while self._clock.now_s < done_s:
            stalled_s = self._stalled_s
            self._clock.wait(self._member, done_s)
            done_s += self._stalled_s - stalled_s

    def settle(self) -> None:
        """Let the time pass that the host owes."""
        self._clock.wait(self._member, self.host_now_s)

    def stall(self, seconds: float) -> None:
        """Stop the host, and its requests under way, after its next wait."""
        self._coming_stall_s += seconds

    def hold_host(self, until_s: float) -> None:
        """Block the calling host until that time, and for as long again as it is stalled."""
        clock = self._clock
        clock.wait(self._member, max(until_s, self.host_now_s))
        if math.isnan(self._last_stall_s):
            self._last_stall_s = clock.now_s
        elif clock.now_s - self._last_stall_s >= self.usb.stall_every_s:
            self._last_stall_s = clock.now_s
            self.stall(self.usb.stall_s)
        if stall_s := self._coming_stall_s:
            self._coming_stall_s, self._stalled_until_s = 0.0, clock.now_s + stall_s
            self._stalled_s += stall_s
            clock.wait(self._member, self._stalled_until_s)
