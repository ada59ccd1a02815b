"""What the parts of one station share."""

from dataclasses import dataclass
from functools import cached_property

from mac.config import NetworkConfig
from mac.control.channel import ControlChannel
from mac.control.neighbours import Neighbour
from mac.frontend import Frontend
from mac.log import Log


@dataclass(frozen=True)
class Resources:
    config: NetworkConfig
    me: int
    """This station's index."""
    frontend: Frontend
    channel: ControlChannel
    log: Log

    @property
    def name(self) -> str:
        return self.config.stations[self.me]

    @cached_property
    def neighbours(self) -> list[Neighbour]:
        """By index, so with an unused one for this station itself."""
        round_trip = self.config.round_trip_frames
        return [Neighbour(station, round_trip) for station in range(len(self.config.stations))]

    @cached_property
    def others(self) -> list[Neighbour]:
        return [each for each in self.neighbours if each.station != self.me]
