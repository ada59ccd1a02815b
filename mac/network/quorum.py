"""Why the schedules of two timekeepers never overlap.

A station that answers a beacon with a vote grants a *lease*: it votes for nobody else for as many
frames as that beacon asked. A timekeeper schedules a frame only if it holds leases, its own
included, until that frame is over. It needs them from more than half of all stations to start, and
from half to carry on without a break. So at each moment that it has scheduled, half of the stations
are bound to it, and no rival can find the majority that it needs to start.

A timekeeper that hands over schedules nothing more, and its successor starts where it stopped. So
the two count as one, and a lease passes from the one to the other. And once every station has
answered a claimant, no other timekeeper or schedule is left, and no older lease matters.

Both sides are values, so that tests can explore every order of events.
"""

from typing import NamedTuple

from mac.protocol.messages import AllPresent, Beacon, Predecessor

_FOR_EVER_FRAMES = 255  # as far as a beacon can schedule


class Quorum(NamedTuple):
    """The timekeeper's count of its leases."""

    bound_until: tuple[int, ...]
    """By station, the first frame that its lease does not cover. Its own entry is not used."""
    held_until: int | None = None
    """The first frame that the leases do not cover, or None if it has no quorum to carry on."""

    @classmethod
    def among(cls, stations: int, inherited_until: int | None = None) -> "Quorum":
        return cls((0,) * stations, inherited_until)

    def holds(self, frame: int) -> bool:
        return self.held_until is not None and frame < self.held_until

    def with_vote(self, station: int, until_frame: int) -> "Quorum":
        bound = list(self.bound_until)
        bound[station] = max(bound[station], until_frame)
        return Quorum(tuple(bound), self.held_until)

    def limited(self, frame: int) -> "Quorum":
        """Counting on no lease past this frame: from there, frames are longer than it reckoned."""
        held_until = None if self.held_until is None else min(self.held_until, frame)
        return Quorum(tuple(min(until, frame) for until in self.bound_until), held_until)

    def at(self, frame: int) -> "Quorum":
        """As this frame begins."""
        stations, held_until = len(self.bound_until), self.held_until
        if held_until is not None and held_until < frame:
            # A restarted station forgets a long lease, once it sees a rival schedule.
            return Quorum.among(stations)
        others = (stations - (held_until is not None)) // 2
        ends = sorted(self.bound_until, reverse=True)
        until = max(ends[others - 1] if others else frame + _FOR_EVER_FRAMES, held_until or 0)
        return Quorum(self.bound_until, until if until > frame else held_until)


class Lease(NamedTuple):
    """A station's side of it. Times are on its own sample count."""

    holder: Predecessor | None = None
    """The timekeeper and its term."""
    until: int = 0
    length: int = 0
    forgotten: tuple[int, int] = (0, 0)
    """Until when a lease from before a restart could last: one that was granted to a claimant,
    and any at all."""

    def binds_until(self) -> int:
        """Until when this station may not count itself in a quorum of its own."""
        return max(self.until, self.forgotten[1])

    def allows(self, beacon: Beacon, now: int, verified: bool) -> bool:
        """Whether a vote for this beacon would break no lease that is still counted on."""
        holder = self.holder
        if holder is not None and (holder.station == beacon.keeper or holder in beacon.items):
            return True
        if verified and AllPresent() in beacon.items:
            return True
        # While one timekeeper schedules, no other holds a quorum, and so none asks for long leases.
        return now >= max(self.until, self.forgotten[0 if verified and beacon.go else 1])

    def granted(self, beacon: Beacon, now: int, until: int) -> "Lease":
        until = max(self.until, until)
        return Lease(Predecessor(beacon.keeper, beacon.term), until, until - now)

    def renewed(self, now: int) -> "Lease":
        """The count jumped, so it no longer says how much of the lease has run."""
        short, long = self.forgotten
        forgotten = (now + short, now + long) if long else (0, 0)
        return Lease(self.holder, max(self.until, now + self.length), self.length, forgotten)
