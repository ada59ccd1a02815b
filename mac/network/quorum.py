"""Why the schedules of two timekeepers never overlap.

A station that answers a beacon with its presence probe grants a lease: it votes for nobody else
for as many frames as that beacon asked. A timekeeper schedules a frame only if it holds leases, its
own included, until that frame is over. It needs them from more than half of all stations to start,
and from half to carry on without a break. So at each moment that it has scheduled, half of the
stations are bound to it, and no rival can find the majority that it needs to start.
"""

from mac.frame import FrameClock
from mac.protocol.messages import Beacon


class Quorum:
    """The timekeeper's count of its leases."""

    def __init__(self, stations: int) -> None:
        self._stations = stations
        self._bound_until: dict[int, int] = {}
        self._held_until: int | None = None

    def add(self, station: int, until_frame: int) -> None:
        self._bound_until[station] = max(until_frame, self._bound_until.get(station, 0))

    def limit(self, frame: int) -> None:
        """Count on no lease past this frame: from there, frames are longer than it reckoned."""
        self._bound_until = {k: min(until, frame) for k, until in self._bound_until.items()}

    def held_until(self, frame: int) -> int | None:
        """The first frame that the leases do not cover, or None if they do not cover `frame`."""
        if self._held_until is not None and self._held_until < frame:
            # A restarted station forgets a long lease, once it sees a rival say "go".
            self._held_until, self._bound_until = None, {}
        incumbent = self._held_until is not None
        others = (self._stations - incumbent) // 2
        ends = sorted(self._bound_until.values(), reverse=True)
        until = frame + 255 if not others else ends[others - 1] if others <= len(ends) else frame
        if until <= frame:
            return None
        self._held_until = until
        return until


class Lease:
    """A station's side of it, kept on its own sample count."""

    def __init__(self, forgotten: tuple[int, int] = (0, 0)) -> None:
        """`forgotten` is how long a lease from before a restart could last, in samples: one that
        was granted to a claimant, and any at all. While a timekeeper says "go", only the first
        kind can still be counted on."""
        self._keeper: int | None = None
        self._until = self._samples = 0
        self._forgotten = forgotten

    def allows(self, keeper: int, now: int, go: bool = False) -> bool:
        if keeper == self._keeper:
            return True
        return now >= max(self._until, self._forgotten[0 if go else 1])

    def grant(self, beacon: Beacon, clock: FrameClock) -> bool:
        """Vote for this beacon's timekeeper, if it asks and that breaks no lease."""
        if not (beacon.lease and self.allows(beacon.keeper, clock.at(0), beacon.go)):
            return False
        # It ends with the last frame's data slots, safely before the next frame's beacon.
        last = clock.of(clock.frame + beacon.lease - 1)
        self._keeper, self._until = (
            beacon.keeper,
            max(self._until, last.at(last.layout.probes.start)),
        )
        self._samples = self._until - clock.at(0)
        if beacon.go:
            self._forgotten = 0, 0
        return True

    def renew(self, now: int) -> None:
        """The count jumped, so it no longer says how much of the lease has run."""
        self._until = max(self._until, now + self._samples)
        short, long = self._forgotten
        self._forgotten = (now + short, now + long) if long else (0, 0)
