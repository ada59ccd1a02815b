"""What a station knows of one frame."""

from dataclasses import dataclass

from mac.frame import FrameClock
from mac.network.schedule import FrameSchedule
from mac.protocol.messages import Beacon


@dataclass(frozen=True)
class FrameContext:
    clock: FrameClock
    beacon: Beacon
    """The latest that was heard or sent, which may be frames old."""
    schedule: FrameSchedule | None = None
    """Silence when unsure: None unless a verified beacon's digest vouches for it."""

    @property
    def frame(self) -> int:
        return self.clock.frame

    @property
    def has_beacon(self) -> bool:
        """Whether that beacon is this very frame's."""
        return self.beacon.frame == self.frame

    @property
    def in_touch(self) -> bool:
        """Whether no beacon that was due has been missed since."""
        return self.frame < self.beacon.frame + self.beacon.period
