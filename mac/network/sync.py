"""Which beacons a station believes, and when it should start to send its own.

A tag shows that a beacon was made with the key, but not that it was made now. So a beacon is
*verified* only if it is newer than the last and falls where that one said it would, or answers a
challenge that this station has just made. Any other gives timing for control, and nothing more.
"""

from collections import deque

import numpy as np

from mac import tuning
from mac.config import NetworkConfig
from mac.control.channel import BeaconDetection
from mac.frame import FrameClock
from mac.protocol.messages import Beacon, Challenge, Response


class BeaconSync:
    def __init__(self, config: NetworkConfig, me: int, rng: np.random.Generator) -> None:
        self._config, self._me, self._rng = config, me, rng
        self.last: BeaconDetection | None = None
        """The latest beacon that was followed, or sent."""
        self.trusted: BeaconDetection | None = None
        """The latest that was verified, or sent."""
        self.claim: FrameClock | None = None
        """The frame in which this station starts to keep time, if it hears nobody first."""
        self.keeps_frames = False
        """Its count has not jumped since `trusted`, so it still knows where the frames lie."""
        self.led_in: deque[int] = deque(maxlen=2)
        """The frames of its own last beacons."""
        self._newest: tuple[int, int] | None = None  # session and frame, of others' beacons
        self._challenges: deque[tuple[Challenge, FrameClock]] = deque(maxlen=4)

    @property
    def verified(self) -> bool:
        return self.last is not None and self.last is self.trusted

    def coasts_into(self, frame: int) -> bool:
        """Whether the last beacon's timing still serves in this frame."""
        assert self.last is not None
        return frame <= self._coasts_until(self.last.beacon)

    def worth_following(self, seen: BeaconDetection, running: bool) -> bool:
        """Whether the beacon is worth following. `running`: this station has had a plan."""
        beacon, own = seen.beacon, self.trusted.beacon if self.trusted else None
        if beacon.keeper == self._me:
            return False
        if self._newest and beacon.session == self._newest[0] and beacon.frame <= self._newest[1]:
            return False
        if not running or own is None or beacon.go:
            return True
        # A restarted founder must not start the slots over, nor a claimant cut a schedule short.
        rival = beacon.keeper != own.keeper and beacon.frame < own.frontier
        return beacon.session == own.session and beacon.extension is not None and not rival

    def follow(self, seen: BeaconDetection) -> None:
        if self._verifies(seen):
            self._challenges.clear()
            self._trust(seen)
        self.last = seen
        self._newest = seen.beacon.session, seen.beacon.frame

    def lead(self, sent: BeaconDetection) -> None:
        self.led_in.append(sent.beacon.frame)
        self._trust(sent)

    def lose_count(self, now: int) -> None:
        """Its radio's count jumped, so a lease may have longer to run than it seems to."""
        self.keeps_frames = False
        if self.claim is not None:
            self.put_off(
                self.claim.first_from(now), self.trusted.beacon.lease if self.trusted else 0
            )

    def found_at(self, clock: FrameClock) -> None:
        self.claim = clock

    def _trust(self, sent: BeaconDetection) -> None:
        self.last, self.trusted, self.keeps_frames = sent, sent, True
        # It must have stopped coasting, and listened for a frame, before its radio needs the claim.
        searching = self._coasts_until(sent.beacon) + 1 - sent.beacon.frame
        searching += self._config.round_trip_frames
        self.put_off(sent.clock, searching)

    def take_challenge(self, clock: FrameClock) -> Challenge | None:
        """What to ask in this frame. The same stands until a beacon should have answered it."""
        if self.verified or self.last is None:
            return None
        if self._challenges:
            challenge, asked = self._challenges[-1]
            beacon = self.last.beacon
            overdue = beacon.lease and beacon.frame >= asked.frame + self._config.round_trip_frames
            if not overdue and _on_time(asked, self.last.clock):
                return challenge
        self._challenges.append((Challenge(int.from_bytes(self._rng.bytes(4))), clock))
        return self._challenges[-1][0]

    def put_off(self, clock: FrameClock, frames: int = 0) -> None:
        """Claim in a later frame, and in one of this station's own by its number.

        Claimants in one frame could not hear each other, and would split the vote.
        """
        earliest = clock.frame + max(frames, tuning.CLAIM_FRAMES)
        self.claim = clock.of(earliest + (self._me - earliest) % len(self._config.stations))

    def _coasts_until(self, beacon: Beacon) -> int:
        scheduled = beacon.frontier - self._config.layout.late_frames
        return max(scheduled, beacon.frame + (tuning.SPARE_BEACONS[0] + 1) * beacon.period)

    def _verifies(self, seen: BeaconDetection) -> bool:
        own = self.trusted
        if own and own.beacon.session == seen.beacon.session and _on_time(own.clock, seen.clock):
            return True
        return any(
            Response(self._me, challenge.nonce) in seen.beacon.items and _on_time(clock, seen.clock)
            for challenge, clock in self._challenges
        )


def _on_time(known: FrameClock, seen: FrameClock) -> bool:
    return abs(seen.of(known.frame).start - known.start) <= known.layout.slack
