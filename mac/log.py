"""What a station writes down. No one station sees a whole transmission: a run joins both ends."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Sent:
    slot: int
    link: int
    power_w: float
    """The burst's whole energy over the slot's channel uses."""
    rate: float
    """New payload bits over the slot's channel uses."""
    own: bool
    """False where a cheater sent in another link's slot."""
    alone: bool
    """The schedule gave the slot to this link alone."""
    tx_gain_db: float
    epoch: int


@dataclass(frozen=True)
class Heard:
    slot: int
    link: int
    rate: float
    """Payload bits that passed their CRC in this slot, over its channel uses."""
    distress: bool
    estimate: float
    """Interference plus noise over the threshold."""
    sinr_db: float | None


@dataclass(frozen=True)
class Note:
    """An event. The fields are those of `specshare.store.records.Event`."""

    slot: int
    kind: str
    subject: str = ""
    detail: str = ""


@dataclass(frozen=True)
class Progress:
    """Written as each frame starts."""

    station: int
    session: int
    slot: int
    """The frame's first data slot, or -1 during set-up."""
    frame_start: int
    """On this station's sample count."""
    keeps_time: bool
    discount: float | None
    control_energy: float
    """Spent since the last such record, in watt-slots."""
    listening_s: float = 0.0
    """Spent since then on anything but its links' own slots."""


@dataclass(frozen=True)
class Scheduled:
    """A slot as the timekeeper announced it, for whoever judges collisions."""

    slot: int
    start: int
    """On the timekeeper's sample count, as is `end`."""
    end: int
    senders: tuple[int, ...]
    """Stations."""
    shared: bool
    """The epoch has slots with several senders."""


Record = Sent | Heard | Note | Progress | Scheduled
Log = Callable[[Record], None]
