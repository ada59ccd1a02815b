"""What stations say to each other.

Powers travel as *reference powers*: the level, in the sender's own dBm, that would arrive at 0 dB
SINR. That is noise over gain, which is all that power control and a policy ask, and it takes no
calibration. An *age* counts frames or slots back from the message's own.
"""

from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from policy.base import Allocation, State

MOST_MEASUREMENTS, MOST_OPEN_BLOCKS = 8, 40
"""In one `Report`."""


class Distress(NamedTuple):
    """A probe: a link's receiver was in distress in one of a frame's data slots."""

    lane: int
    link: int


class Presence(NamedTuple):
    """A probe: a station heard the beacon. With a vote, it also grants the lease."""

    station: int
    vote: bool


Probe = Distress | Presence


@dataclass(frozen=True)
class MeasurementReport:
    """Tells a neighbour what level reaches the sender."""

    station: int
    reference_dbm: float | None
    """None if the neighbour has not been heard lately."""
    margin_db: int
    """More, for the path's fades and for the doubt in its level."""
    saturated: bool = False
    """It has only been heard too loud to measure, so the truth may be lower."""
    wants_reply: bool = False


@dataclass(frozen=True)
class Measurement:
    """Of one data burst."""

    age: int
    sinr_db: float
    snr_db: float
    """As if the link had had the slot to itself."""


@dataclass(frozen=True)
class OpenBlock:
    """A block that is not decoded yet, by the slot in which it was first sent."""

    age: int
    missing_bits: int
    place: int
    """In its circular buffer, from which to send more."""


@dataclass(frozen=True)
class Report:
    """From a link's receiver to its transmitter. Ages count back from the frame's last slot."""

    link: int
    through: int
    """The age of the last slot that this speaks of."""
    decoded: int
    """A bit for each age: the blocks that were first sent then, and were decoded lately."""
    open: tuple[OpenBlock, ...]
    measurements: tuple[Measurement, ...]
    distress: bool
    """In the link's last slot."""
    high_level: float
    """The quantizer's upper level over the noise. The lower follows, as the mean is preserved."""


@dataclass(frozen=True)
class Challenge:
    """Asks the timekeeper to prove that it is not a recording."""

    nonce: int


@dataclass(frozen=True)
class Candidacy:
    """The sender is better placed to keep time."""

    reference_dbm: float
    """Of its farthest station."""
    hears: frozenset[int] = frozenset()
    """Stations that the timekeeper has lost."""


@dataclass(frozen=True)
class Hail:
    """The sender has missed beacons, and asks for one. Whoever hears learns how far off it is."""


@dataclass(frozen=True)
class LinkStatus:
    """A link's bid for slots. With the shared config, it fixes its share at every price."""

    link: int
    cost_dbm: float
    """The reference power of a still channel that would be as good as its own."""
    max_power_dbm: float
    spread_db: float = 0.0
    """Of what its bursts need. The more that is, the more room it needs to catch up."""
    strained: bool = False
    """It is falling behind under its plan, so a new one cannot wait."""


@dataclass(frozen=True)
class InterferenceReport:
    """What a link's receiver has measured of the others."""

    link: int
    effective_samples: float
    """The squared mean of its interference estimate over the variance."""
    references_dbm: tuple[float | None, ...]
    """Of each link's transmitter, against noise alone."""


@dataclass(frozen=True)
class Lost:
    """The sender cannot follow the schedule, and asks for a snapshot."""


@dataclass(frozen=True)
class Ack:
    """The timekeeper heard a station's message, and measured it."""

    station: int
    age: int
    reference_dbm: float


@dataclass(frozen=True)
class Response:
    station: int
    nonce: int


@dataclass(frozen=True)
class RollCall:
    """These stations have not been heard yet, and should answer with a presence probe."""

    stations: frozenset[int]


@dataclass(frozen=True)
class Missing:
    """Stations that the timekeeper has not heard lately."""

    stations: frozenset[int]


@dataclass(frozen=True)
class Successor:
    """The sender stands down for this station, and will schedule nothing more."""

    station: int
    frame: int
    """The successor's first."""


@dataclass(frozen=True)
class Relay:
    """The successor is to carry on a roll call, which has stalled."""

    callers: frozenset[int]
    """Those that have called up to this reference power."""
    reference_dbm: float


@dataclass(frozen=True)
class Predecessor:
    """The sender was handed this timekeeper's term, and with it the leases that it held."""

    station: int
    term: int


@dataclass(frozen=True)
class AllPresent:
    """Every station answered the last beacon, so no other timekeeper is left."""


@dataclass(frozen=True)
class Survey:
    """Every station is to send a sounding in each of some frames, from which all measure it."""

    level_dbm: float
    frames: int
    bar_dbm: float | None = None
    """A station whose farthest neighbour needs less than this should then say so."""


@dataclass(frozen=True)
class EpochPlan:
    """An epoch's links, and their allocation. Its grants index `links`."""

    epoch: int
    links: tuple[int, ...]
    allocation: Allocation
    costs_dbm: tuple[float | None, ...]
    """That it rests on, for each of the config's links."""


@dataclass(frozen=True)
class Snapshot:
    """The whole shared state as a frame starts, before that frame's `Feedback`."""

    frame: int
    plan: EpochPlan
    state: State


class Bit(NamedTuple):
    """A link's distress, as the scheduler is told of it. Several go newest first."""

    age_slots: int
    """Counted back from the last slot that was scheduled before it takes effect."""
    link: int


@dataclass(frozen=True)
class EpochEnd:
    """The last stretch of an epoch, for a station that missed the beacon which scheduled it."""

    bits: tuple[Bit, ...]
    """That take effect as the stretch starts."""
    digest: int
    """Of the state at its end, where the next epoch's snapshot takes over."""


Item = (
    MeasurementReport
    | Report
    | Challenge
    | Candidacy
    | LinkStatus
    | InterferenceReport
    | Lost
    | Ack
    | Response
    | RollCall
    | Missing
    | Successor
    | Relay
    | Predecessor
    | AllPresent
    | Survey
    | Hail
    | Snapshot
    | EpochEnd
)


_Item = TypeVar("_Item", bound=Item)


@dataclass(frozen=True)
class Message:
    """What a station sends in its minislot."""

    level_dbm: float
    items: tuple[Item, ...]


@dataclass(frozen=True)
class Feedback:
    """Distress that takes effect as a frame starts."""

    age: int
    """Of that frame, counted back from the frontier."""
    bits: tuple[Bit, ...]


@dataclass(frozen=True)
class Extension:
    """How far the schedule now reaches, and what a station needs to work it out that far."""

    first_frame: int
    """The frame that holds data slot 0."""
    horizon: int
    """Frames from the beacon's own to the *frontier*: the first in which nobody may send yet."""
    digest: int
    """Of the snapshot at the frontier."""
    memory: int
    """`feedback` is complete for this many frames before the frontier."""
    feedback: tuple[Feedback, ...]


@dataclass(frozen=True)
class Beacon:
    session: int
    """Drawn afresh when the network is founded. Every other message is bound to it."""
    frame: int
    keeper: int
    term: int
    """Changes whenever a station starts to keep time, knowing none of the links' reports."""
    level_dbm: float
    period: int
    """Frames to the next beacon, at the most."""
    lease: int
    """A presence probe in this frame is a vote for so many frames. With 0, none is asked for."""
    extension: Extension | None
    """None until there is a plan."""
    items: tuple[Item, ...] = ()

    def item(self, kind: type[_Item]) -> _Item | None:
        """The first of this kind."""
        return next((each for each in self.items if isinstance(each, kind)), None)

    @property
    def frontier(self) -> int:
        return self.frame + (self.extension.horizon if self.extension else 0)

    @property
    def go(self) -> bool:
        """Its timekeeper holds a quorum, and has scheduled frames that are still to come."""
        return self.frontier > self.frame
