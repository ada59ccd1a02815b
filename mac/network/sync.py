"""Which beacons a station believes, and when it should start to send its own.

A tag shows that a beacon was made with the key, but not that it was made now. So a beacon is
believed only if it is newer than the last and falls where that one said it would, or if it answers
a challenge that this station has just made.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np

from mac.config import NetworkConfig
from mac.frame import FrameClock
from mac.network.quorum import Lease
from mac.protocol.messages import Beacon, Challenge, Response

COAST_FRAMES = 1
"""Missed beacons through which a station keeps to the old timing, before it searches."""

_CLAIM_FRAMES = 5  # after the last beacon, at the earliest
_FOUNDING_FRAMES = 3


@dataclass(frozen=True)
class BeaconDetection:
    """An authentic beacon, and the frame timing that it implies."""

    beacon: Beacon
    clock: FrameClock
    sinr: float


class Lock:
    def __init__(
        self, terms: NetworkConfig, me: int, rng: np.random.Generator, founder: bool
    ) -> None:
        self._stations, self._me, self._rng = len(terms.stations), me, rng
        self.promise = Lease(terms.layout)
        self.last: BeaconDetection | None = None
        """The latest beacon that was believed, or sent."""
        self.tracking = False
        """Whether `last` still tells where to listen."""
        self.claim: FrameClock | None = None
        """The frame in which this station starts to keep time, if it hears nobody first."""
        if founder:
            self.claim = FrameClock(terms.layout, 0, _FOUNDING_FRAMES * terms.layout.samples)
        self._newest: tuple[int, int] | None = None  # session and frame, of others' beacons
        self._challenges: deque[tuple[int, FrameClock]] = deque(maxlen=4)

    def entertains(self, seen: BeaconDetection, running: bool) -> bool:
        """Whether the beacon is worth believing or challenging. `running`: we have had a plan."""
        beacon = seen.beacon
        if beacon.keeper == self._me:
            return False
        if self._newest and beacon.session == self._newest[0] and beacon.frame <= self._newest[1]:
            return False
        if running and self.last is not None and beacon.session != self.last.beacon.session:
            return beacon.go  # a restarted founder must not start the slots over
        return not running or beacon.digest is not None

    def believes(self, seen: BeaconDetection) -> bool:
        last = self.last
        if last and last.beacon.session == seen.beacon.session and _on_time(last.clock, seen.clock):
            return True
        return any(
            Response(self._me, nonce) in seen.beacon.items and _on_time(clock, seen.clock)
            for nonce, clock in self._challenges
        )

    def challenge(self, clock: FrameClock) -> Challenge:
        nonce = int.from_bytes(self._rng.bytes(8))
        self._challenges.append((nonce, clock))
        return Challenge(nonce)

    def follow(self, seen: BeaconDetection) -> None:
        self.last, self.tracking = seen, True
        self._newest = seen.beacon.session, seen.beacon.frame
        self._challenges.clear()
        self.put_off(seen.clock)

    def lead(self, sent: BeaconDetection) -> None:
        self.last, self.tracking = sent, False
        self.put_off(sent.clock)

    def put_off(self, clock: FrameClock) -> None:
        """Claim in a later frame, and in one of this station's own by its number.

        Claimants in one frame could not hear each other, and would split the vote.
        """
        earliest = clock.after(_CLAIM_FRAMES)
        self.claim = earliest.after((self._me - earliest.frame) % self._stations)

    def slip(self, now: int) -> None:
        self.tracking = False
        self.promise.renew(now)
        if self.claim is not None:
            self.put_off(self.claim.first_from(now))


def _on_time(known: FrameClock, seen: FrameClock) -> bool:
    expected = known.after(seen.frame - known.frame)
    return abs(seen.start - expected.start) <= known.layout.slack
