"""What a station knows as it goes through one frame."""

from dataclasses import dataclass

from mac.frame import FrameClock
from mac.network.schedule import Schedule
from mac.protocol.messages import Beacon


@dataclass(frozen=True)
class FrameContext:
    clock: FrameClock
    session: int
    keeper: int
    beacon: Beacon | None = None
    """None if it was missed, and the frame runs on the last one's timing."""
    first_slot: int = -1
    """The number of the frame's first data slot, or -1 until the station has seen a plan."""
    schedule: Schedule | None = None
    """Only if the beacon's digest vouches for it."""

    @property
    def may_send(self) -> bool:
        """Silence when unsure: data needs this very frame's beacon, its quorum and its digest."""
        return self.beacon is not None and self.beacon.go and self.schedule is not None

    @property
    def setting_up(self) -> bool:
        """There is no plan yet, so the data slots are known to be empty."""
        return self.beacon is not None and self.beacon.digest is None
