"""Why there is at most one timekeeper whose beacons say "go".

A station that answers a beacon with its presence probe promises to support nobody else for
LEASE_FRAMES more frames. A timekeeper needs such promises from more than half of all stations to
start saying "go", and from at least half to carry on. Any two such sets share a station.
"""

from mac.frame import FrameClock, FrameLayout

LEASE_FRAMES = 2


class Quorum:
    """The timekeeper's count of its supporters."""

    def __init__(self, stations: int) -> None:
        self._stations = stations
        self._supported_in: dict[int, int] = {}
        self._held_in: int | None = None

    def add(self, station: int, frame: int) -> None:
        self._supported_in[station] = frame

    def holds(self, frame: int) -> bool:
        """Call it once for every frame, before the beacon."""
        votes = 1 + sum(frame - each <= LEASE_FRAMES for each in self._supported_in.values())
        incumbent = self._held_in == frame - 1
        if 2 * votes + incumbent > self._stations:
            self._held_in = frame
        return self._held_in == frame


class Lease:
    """A station's side of it, kept on its own sample count."""

    def __init__(self, layout: FrameLayout) -> None:
        # It ends with the last frame's data slots, safely before the next frame's beacon.
        self._samples = LEASE_FRAMES * layout.samples + layout.quiet.end
        self._keeper: int | None = None
        self._until = self._samples  # it may have made one before it was restarted

    def allows(self, keeper: int, now: int) -> bool:
        return keeper == self._keeper or now >= self._until

    def give(self, keeper: int, clock: FrameClock) -> bool:
        """Support `keeper` in this frame, if that breaks no promise."""
        if not self.allows(keeper, clock.at(0)):
            return False
        self._keeper, self._until = keeper, clock.at(self._samples)
        return True

    def renew(self, now: int) -> None:
        """The count slipped, so it no longer says how much of the promise has run."""
        self._until = now + self._samples
