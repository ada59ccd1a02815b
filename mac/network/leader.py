"""What a founder and a timekeeper have in common: a term, and beacons to draft."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from mac.config import NetworkConfig
from mac.context import FrameContext
from mac.control.channel import ControlChannel
from mac.control.neighbours import Neighbour
from mac.frame import FrameClock
from mac.frontend import Frontend
from mac.log import Log
from mac.network.roles import Event
from mac.protocol import messages as m

NOTICE_BEACONS = 2
"""In which a successor is named, lest one be lost."""


@dataclass(frozen=True)
class Resources:
    """What a station lends to its roles. They change none of it."""

    config: NetworkConfig
    me: int
    frontend: Frontend
    channel: ControlChannel
    log: Log
    neighbours: Sequence[Neighbour]
    """By index, so with an unused one for this station itself."""

    @property
    def others(self) -> list[Neighbour]:
        return [each for each in self.neighbours if each.station != self.me]

    @property
    def now_s(self) -> float:
        return self.frontend.now / self.config.sample_rate_hz

    def successor(self, station: int, frame: int) -> m.Successor:
        """The notice to give from this frame on."""
        return m.Successor(station, frame + NOTICE_BEACONS + self.config.layout.late_frames)


class Term(NamedTuple):
    """One stretch of a station's beacons."""

    session: int
    number: int
    clock: FrameClock
    """Of its first frame."""


class Draft(NamedTuple):
    """A beacon, before its level is set."""

    reference_dbm: float
    period: int
    items: Sequence[m.Item]
    lease: int = 0
    extension: m.Extension | None = None


class Leader(ABC):
    term: Term

    @abstractmethod
    def step(self, frame: int) -> Draft | Event | None:
        """Begin a frame: with a beacon, with none, or with the end of this role."""

    @abstractmethod
    def hear_probes(self, context: FrameContext, probes: Iterable[m.Probe]) -> None:
        """Take in a frame's probes. The distress in them is of `late_frames` earlier."""

    @abstractmethod
    def hear_message(self, station: int, frame: int, items: Sequence[m.Item]) -> None:
        """Take in what was meant for the timekeeper, which may be this station's own."""

    def clock(self, frame: int) -> FrameClock:
        return self.term.clock.of(frame)
