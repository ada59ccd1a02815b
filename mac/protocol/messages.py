"""What stations say to each other.

Powers travel as *needs*: the level, in the sender's own dBm, that would arrive at 0 dB SINR. A
need is noise over gain, which is all that power control and ITS ask, and it takes no calibration.
"""

from dataclasses import dataclass

from policy.bids import Bid

HISTORY_FRAMES = 4
"""How many frames back distress bits and acknowledgements are repeated."""


@dataclass(frozen=True)
class MeasurementReport:
    """Tells a neighbour what level reaches the sender."""

    station: int
    need_dbm: float | None
    """None if the neighbour has not been heard lately."""
    wants_reply: bool


@dataclass(frozen=True)
class Challenge:
    """Asks the timekeeper to prove that it is not a recording."""

    nonce: int


@dataclass(frozen=True)
class Response:
    station: int
    nonce: int


@dataclass(frozen=True)
class Report:
    """From a link's receiver to its transmitter."""

    link: int
    delivered: int
    """A bit a slot, over the last HISTORY_FRAMES frames. This frame's are the lowest."""
    garbled: int
    """How many of this frame's bursts were found, but failed their CRC."""
    own_sinr_db: float | None
    """This frame's mean in the slots that the link had to itself; None if it was not heard."""
    shared_sinr_db: float | None
    high_level: float
    """The quantizer's upper level over the noise. The lower follows, as the mean is preserved."""


@dataclass(frozen=True)
class Enter:
    """A link asks for slots from `slot` on. Sent again when its channel changes."""

    link: int
    slot: int
    bid: Bid


@dataclass(frozen=True)
class Exit:
    link: int
    slot: int


@dataclass(frozen=True)
class Survey:
    """What a link's receiver has measured, for deterrence."""

    link: int
    effective_samples: float
    """The squared mean of its interference estimate over the variance."""
    needs_dbm: tuple[float | None, ...]
    """Of each link's transmitter, against noise alone."""


@dataclass(frozen=True)
class Lost:
    """The sender's schedule does not match the beacon's digest, so it is silent."""


@dataclass(frozen=True)
class Missing:
    """Stations that the timekeeper has not heard lately."""

    stations: frozenset[int]


@dataclass(frozen=True)
class Plan:
    """An epoch's terms."""

    epoch: int
    first_frame: int
    """The frame that holds data slot 0."""
    links: tuple[int, ...]
    shares: tuple[float, ...]
    discount: float
    transfers: tuple[tuple[float, ...], ...] = ()
    """k[i][j] among `links`; empty when they are obedient."""
    demands: tuple[float, ...] = ()
    """Under the "paper" schedule, each link's continuation throughput over its `min_rate`."""

    def first_slot(self, frame: int, frame_slots: int) -> int:
        return (frame - self.first_frame) * frame_slots


@dataclass(frozen=True)
class Snapshot:
    """The whole shared state, as a frame starts."""

    plan: Plan
    state: tuple[int, ...]
    punished: tuple[int, ...] = ()
    """Under punish-forgive, how many more frames each lane is shared by all."""


Item = (
    MeasurementReport
    | Challenge
    | Response
    | Report
    | Enter
    | Exit
    | Survey
    | Lost
    | Missing
    | Snapshot
)


@dataclass(frozen=True)
class Message:
    """What a station sends in its minislot."""

    level_dbm: float
    items: tuple[Item, ...]


@dataclass(frozen=True)
class Beacon:
    session: int
    """Drawn afresh when the network is founded. Every other message is bound to it."""
    frame: int
    keeper: int
    term: int
    """Changes whenever a station starts to keep time, with none of the links' bids."""
    level_dbm: float
    go: bool
    """The timekeeper holds a quorum, so this frame's owners may send."""
    digest: int | None
    """Of this frame's snapshot. None until there is a plan."""
    distress: int
    """A bit a slot, over the last HISTORY_FRAMES frames. The last frame's are the lowest."""
    heard: frozenset[int]
    """Stations whose message arrived in the last frame."""
    items: tuple[Item, ...] = ()
