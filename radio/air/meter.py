"""The referee: what was really radiated, and whether data went out when it should not have.

It reads no label. It cuts each radio's samples at their silences, and takes a burst for data if it
starts with the preamble of one of that radio's links.
"""

from collections import defaultdict, deque
from dataclasses import dataclass, field

import numpy as np

from radio.air.emission import Emission, energy, stretches
from radio.interface import Samples

_SILENCE_SAMPLES = 32  # a longer one ends a burst
_LEAD_IN_SAMPLES = 32  # by which a device's filters may ring before a burst
_PRODUCT_DELAY = 11
_LEAST_MATCH = 0.4  # half a sample off gives 0.6, and any other burst about 0.15
_MEMORY_S = 0.1
_NO_SAMPLES = np.zeros(0, np.complex64)


@dataclass(eq=False)
class _Slot:
    start_s: float
    end_s: float
    senders: frozenset[str]
    shared: bool
    collided: bool = False


@dataclass(eq=False)
class _Transmission:
    """A radio's samples from one silence to the next."""

    radio: str
    start_s: float
    end_s: float
    head: Samples
    energy_j: float = 0.0
    slot: _Slot | None = None
    """Set once it is known to be data."""


@dataclass
class Meter:
    """Counts each emission as it starts, so a burst that was withdrawn in time never counts."""

    preambles: dict[str, list[Samples]] = field(default_factory=dict)
    """By radio: how the data bursts of its honest links start. All are of one length."""
    collisions: int = 0
    """Slots with two senders under turns, or with a sender that the schedule does not name."""
    energy_j: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By radio: all that it radiated, but for its carrier's leakage."""
    sending_s: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    """By radio: for how long it did so."""
    data_j: float = 0.0
    """The part of that which was honest links' data."""
    leakage_j: float = 0.0
    _schedule: dict[int, _Slot] = field(default_factory=dict)
    _latest: dict[str, _Transmission] = field(default_factory=dict)
    _recent: deque[tuple[_Transmission, _Slot]] = field(default_factory=deque)

    @property
    def radiated_j(self) -> float:
        return sum(self.energy_j.values())

    def expect(
        self, slot: int, start_s: float, end_s: float, senders: frozenset[str], shared: bool
    ) -> None:
        """Note a slot of the timekeeper's schedule, before it starts. Times are true times.

        `shared` says that the allocation has slots with several senders. A later call for the same
        slot replaces this one.
        """
        self._schedule[slot] = _Slot(start_s, end_s, senders, shared)

    def record(self, emission: Emission) -> None:
        signal, name, rate_hz = emission.signal, emission.burst.node.name, emission.rate_hz
        if signal is None:
            return
        self._forget(emission.start_s - _MEMORY_S)
        signal_j = 0.0
        for first, stop in stretches(signal, _SILENCE_SAMPLES):
            start_s, sending = emission.start_s + first / rate_hz, self._latest.get(name)
            if sending is None or abs(start_s - sending.end_s) * rate_hz > _SILENCE_SAMPLES:
                sending = self._latest[name] = _Transmission(name, start_s, start_s, signal[:0])
            energy_j = energy(signal[first:stop]) / rate_hz
            signal_j += energy_j
            self.sending_s[name] += (stop - first) / rate_hz
            sending.end_s = emission.start_s + stop / rate_hz
            self._follow(sending, signal[first:stop], energy_j)
        self.energy_j[name] += signal_j
        if signal is not emission.samples:
            self.leakage_j += emission.power_w * len(emission.samples) / rate_hz - signal_j

    def record_whole(
        self, radio: str, start_s: float, end_s: float, energy_j: float, *, is_data: bool
    ) -> None:
        """Count a burst that has no samples to be told by."""
        self._forget(start_s - _MEMORY_S)
        self.energy_j[radio] += energy_j
        if is_data:
            sending = _Transmission(radio, start_s, end_s, _NO_SAMPLES)
            self._recent.append((sending, slot := self._slot_of(sending)))
            self.data_j += energy_j
            self._judge(sending, slot)

    def _follow(self, sending: _Transmission, samples: Samples, energy_j: float) -> None:
        sending.energy_j += energy_j
        if sending.slot is None and self._shows_data(sending, samples):
            sending.slot, energy_j = self._slot_of(sending), sending.energy_j
            self._recent.append((sending, sending.slot))
        if sending.slot is not None:
            self.data_j += energy_j
            self._judge(sending, sending.slot)

    def _shows_data(self, sending: _Transmission, samples: Samples) -> bool:
        """Whether these samples complete a data preamble. A stream may cut one anywhere."""
        preambles = self.preambles.get(sending.radio)
        lacking = len(preambles[0]) + _LEAD_IN_SAMPLES - len(sending.head) if preambles else 0
        if not preambles or lacking == 0:
            return False
        sending.head = np.concatenate([sending.head, samples[:lacking]])
        return len(samples) >= lacking and any(_starts(sending.head, each) for each in preambles)

    def _slot_of(self, sending: _Transmission) -> _Slot:
        """The slot that holds most of the burst, or else an empty one of its own."""
        start_s, slots = sending.start_s, self._schedule.values()
        near = min(slots, key=lambda slot: abs(slot.start_s - start_s), default=None)
        if near is not None and abs(near.start_s - start_s) < (near.end_s - near.start_s) / 2:
            return near
        return _Slot(start_s, sending.end_s, frozenset(), near is not None and near.shared)

    def _judge(self, sending: _Transmission, slot: _Slot) -> None:
        if slot.shared and sending.radio not in slot.senders:
            self._count(slot)
        for other, other_slot in self._recent:
            overlaps = other.start_s < sending.end_s and sending.start_s < other.end_s
            if overlaps and other is not sending and not (slot.shared and other_slot is slot):
                self._count(slot, other_slot)

    def _count(self, *slots: _Slot) -> None:
        """Bursts on top of each other are one collision, however many they are."""
        self.collisions += not any(slot.collided for slot in slots)
        for slot in slots:
            slot.collided = True

    def _forget(self, before_s: float) -> None:
        while self._recent and self._recent[0][0].end_s < before_s:
            self._recent.popleft()
        # The last slot is kept, since it says whether slots are shared.
        while len(self._schedule) > 1 and next(iter(self._schedule.values())).end_s < before_s:
            del self._schedule[next(iter(self._schedule))]


def _starts(head: Samples, preamble: Samples) -> bool:
    """Compares products x[n + d]·x*[n], which a carrier offset only turns."""
    heard, known = (
        x[_PRODUCT_DELAY:] * x[:-_PRODUCT_DELAY].conj()
        for x in (head.astype(np.complex128), preamble)
    )
    match = np.abs(np.correlate(heard, known)).max()
    return bool(match > _LEAST_MATCH * np.linalg.norm(heard) * np.linalg.norm(known))
