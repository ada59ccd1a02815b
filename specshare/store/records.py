"""What a run produces as it goes, whatever the air."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

TRANSMISSION = np.dtype(
    [
        ("slot", np.int64),
        ("link", np.int32),  # index into the config's links
        ("power_w", np.float64),  # the burst's whole energy over the slot's channel uses
        ("rate", np.float64),  # payload bits decoded in the slot, over its channel uses
        ("distress", np.int8),
        ("own", np.int8),  # 0 where a cheater sent in another link's slot
        ("sent_rate", np.float64),  # payload bits first sent in the slot, likewise
        ("estimate", np.float64),  # interference plus noise over the threshold; NaN if unheard
        ("sinr_db", np.float64),  # NaN if unheard
        ("tx_gain_db", np.float64),  # NaN on ideal air
        ("epoch", np.int32),
    ]
)
"""One row of slots.csv."""


@dataclass(frozen=True)
class Event:
    """Something that happened besides a transmission."""

    slot: int
    """The data slot at the time, or -1 before the first."""
    kind: str
    """epoch, admitted, refused, left, evicted, behind, flagged, lock, unlock, timekeeper,
    fault, fault-end, idle, dropped, received, corrupt or warning."""
    subject: str = ""
    """The link or radio concerned."""
    detail: str = ""


@dataclass(frozen=True)
class Packet:
    """A packet of real traffic that reached the far end."""

    slot: int
    link: int
    size_bytes: int
    delay_s: float


@dataclass(frozen=True)
class Batch:
    """A stretch of a run. The lists are new; the numbers are totals so far."""

    slots: int
    """Data slots that are over. Every transmission in them has now been reported."""
    transmissions: NDArray[np.void]
    discount: float
    """Per slot, for the discounted averages. The first batch with `slots > 0` fixes it."""
    air_seconds: float = 0.0
    collisions: int = 0
    control_energy: float = 0.0
    """In watt-slots: over `slots`, it is `control_power_w`."""
    events: list[Event] = field(default_factory=list)
    packets: list[Packet] = field(default_factory=list)
    air_energy: float | None = None
    """In watt-slots, as the simulated air metered it. None on real radios."""
    data_seconds: float = 0.0
    """Air time from the start of slot 0 to the end of `slots`. If 0, it follows from the frame."""
    listening_s: Mapping[str, float] = field(default_factory=dict)
    """By radio: the time spent receiving outside its links' own data slots."""
