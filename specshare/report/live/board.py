"""What is worth knowing about a run right now. Kept up in a few array operations a batch."""

from collections import deque

import numpy as np

from specshare.config import Config
from specshare.store import LinkSummary, Totals
from specshare.store.records import TRANSMISSION, Batch, Event

RECENT_SLOTS = 120
RECENT_EVENTS = 4
_STANDINGS = {"refused", "left", "evicted", "flagged"}


class Board:
    """The latest state of a run."""

    def __init__(self, config: Config, total_slots: int) -> None:
        self.config = config
        self.total_slots = total_slots
        self.batch = Batch(0, np.empty(0, TRANSMISSION), 1.0)
        self.recent = self.batch.transmissions
        """The transmissions of the last `RECENT_SLOTS` slots."""
        self.events: deque[Event] = deque(maxlen=RECENT_EVENTS)
        self.faults: list[str] = []
        """The faults now in force."""
        self.locked: set[str] = set()
        self.tx_gain_db = np.full(len(config.links), np.nan)
        self._standing: dict[str, str] = {}
        self._totals = Totals(config, air=config.air.model, seed=0, slots_asked=total_slots)

    def update(self, batch: Batch) -> None:
        self.batch = batch
        self._totals.add(batch)
        first = batch.slots - RECENT_SLOTS
        self.recent = np.concatenate(
            [rows[rows["slot"] >= first] for rows in (self.recent, batch.transmissions)]
        )
        latest = self.recent[self.recent["own"] != 0]
        self.tx_gain_db[latest["link"]] = latest["tx_gain_db"]
        for event in batch.events:
            self._note(event)

    @property
    def links(self) -> tuple[LinkSummary, ...]:
        """Each link's result so far, as the run's summary will measure it."""
        return self._totals.summary().links

    def state(self, index: int) -> str:
        """One or two words on a link: whether it takes part, and whether both ends have lock."""
        link = self.config.links[index]
        if link.name in self._standing:
            return self._standing[link.name]
        if self.batch.slots < link.enter:
            return "waiting"
        if not self.config.air.kind.has_stations:
            return "on air"
        return "locked" if {link.tx, link.rx} <= self.locked else "no lock"

    def _note(self, event: Event) -> None:
        if event.kind in ("lock", "timekeeper"):
            self.locked.add(event.subject)
        elif event.kind == "unlock":
            self.locked.discard(event.subject)
        elif event.kind == "fault":
            self.faults.append(_fault_name(event))
        elif event.kind == "fault-end" and _fault_name(event) in self.faults:
            self.faults.remove(_fault_name(event))
        elif event.kind == "admitted":
            self._standing.pop(event.subject, None)
        elif event.kind in _STANDINGS:
            self._standing[event.subject] = event.kind
        if not (is_routine(event) or is_forewarning(event)):
            self.events.append(event)


def _fault_name(event: Event) -> str:
    return " at ".join(filter(None, [event.detail, event.subject]))


def is_routine(event: Event) -> bool:
    """Whether this is a step of every start-up, and so not news."""
    return event.slot <= 0 and event.kind in ("lock", "admitted")


def is_forewarning(event: Event) -> bool:
    """Whether this is a warning from before the first slot, which may be worth stopping for."""
    return event.kind == "warning" and event.slot < 0


def describe(event: Event) -> str:
    """An event as one line.

    >>> describe(Event(120, "evicted", "b", "silent for 4 frames"))
    'slot 120: evicted b: silent for 4 frames'
    """
    if is_forewarning(event):
        return ": ".join(filter(None, [event.kind, event.subject, event.detail]))
    when = f"slot {event.slot:,}" if event.slot >= 0 else "start"
    what = f"{event.kind} {event.subject}".strip()
    return ": ".join(part for part in (when, what, event.detail) if part)
