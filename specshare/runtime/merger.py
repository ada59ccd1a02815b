"""Joins what the stations wrote down into one run."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mac.log import Heard, Note, Progress, Record, Sent
from specshare.store.records import TRANSMISSION, Batch, Event, Packet

_LAG_FRAMES = 2  # a slot's two ends have both reported it once anyone is this far past it
_PLANNED = ("epoch", "admitted", "refused", "evicted", "left")


class RecordMerger:
    """Takes records from all stations in about the order of time, and gives out whole slots."""

    def __init__(self, stations: Sequence[str], frame_slots: int, slots: int) -> None:
        self._stations, self._frame_slots, self._slots = stations, frame_slots, slots
        self._listening_s = dict.fromkeys(stations, 0.0)
        self._sent: list[Sent] = []
        self._heard: dict[tuple[int, int], Heard] = {}
        self._events: list[Event] = []
        self._packets: list[Packet] = []
        self._discount: float | None = None
        self._control_energy = 0.0
        self._collisions = 0
        self._closed = 0
        self.reached = -1
        """The first slot of the latest frame that any station has begun."""

    def add(self, records: Iterable[Record | Event | Packet]) -> None:
        for record in records:
            match record:
                case Sent():
                    self._sent.append(record)
                case Heard():
                    self._heard[record.slot, record.link] = record
                case Note():
                    self._events.append(
                        Event(record.slot, record.kind, record.subject, record.detail)
                    )
                case Progress():
                    self.reached = max(self.reached, record.slot)
                    self._discount = self._discount or record.discount
                    self._control_energy += record.control_energy
                    self._listening_s[self._stations[record.station]] += record.listening_s
                case Event():
                    self._events.append(record)
                case Packet():
                    self._packets.append(record)

    def batch(
        self,
        air_seconds: float,
        collisions: int = 0,
        air_energy: float | None = None,
        *,
        final: bool = False,
    ) -> Batch:
        """Everything that is complete. `final` gives out the rest, and what a run cut short has.

        `collisions` and `air_energy` are the air's own, where it is simulated. On real radios the
        stations' logs are all that can show a collision.
        """
        closed = self.reached if final else self.reached - _LAG_FRAMES * self._frame_slots
        self._closed = closed = min(max(closed, self._closed), self._slots)
        done = sorted((x for x in self._sent if x.slot < closed), key=lambda x: (x.slot, x.link))
        rows = np.array([self._row(sent) for sent in done], TRANSMISSION)
        owners = Counter(sent.slot for sent in done if sent.alone)
        self._collisions += sum(count > 1 for count in owners.values())
        self._sent = [sent for sent in self._sent if sent.slot >= closed]
        self._heard = {key: heard for key, heard in self._heard.items() if heard.slot >= closed}
        # An epoch is announced frames ahead, and may lie beyond the run's end.
        reached = min(self.reached + self._frame_slots, self._slots)
        events = [x for x in self._events if x.slot < max(reached, 0) or x.kind not in _PLANNED]
        self._events = [x for x in self._events if x.slot >= max(reached, 0) and x.kind in _PLANNED]
        packets, self._packets = self._packets, []
        return Batch(
            closed,
            rows,
            self._discount or 1.0,
            air_seconds,
            max(collisions, self._collisions),
            self._control_energy,
            events,
            packets,
            air_energy=air_energy,
            listening_s=dict(self._listening_s),
        )

    def _row(self, sent: Sent) -> tuple[float, ...]:
        unheard = Heard(sent.slot, sent.link, 0.0, False, math.nan, None)
        heard = self._heard.get((sent.slot, sent.link), unheard)
        sinr_db = math.nan if heard.sinr_db is None else heard.sinr_db
        return (
            *(sent.slot, sent.link, sent.power_w, heard.rate, heard.distress, sent.own, sent.rate),
            *(heard.estimate, sinr_db, sent.tx_gain_db, sent.epoch),
        )
