"""The emulator's side of a run: it acts out the config's faults, and tells what the air saw.

Stations reach it over their hosts' links, so it serves threads and separate processes alike.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import asdict, astuple, dataclass
from typing import Any

from mac.log import Scheduled
from radio.emulators import EmulatedHost, Emulator
from specshare.config import Config
from specshare.config.stations import network_config
from specshare.sim.faults import FaultClock, FaultPlan
from specshare.store.records import Event


@dataclass(frozen=True)
class News:
    """What the referee tells one station's engine. The station itself never sees it."""

    slot: int = -1
    collisions: int = 0
    down: bool = False
    """A fault has killed this station."""
    false_probes: tuple[int, ...] = ()
    events: tuple[Event, ...] = ()
    """Each is told to one station only."""
    air_energy: float | None = None
    """In watt-slots."""


def ask_news(host: EmulatedHost) -> News:
    news = host.ask("news")
    return News(**news | {"events": tuple(Event(*fields) for fields in news["events"])})


def announce_frame(host: EmulatedHost, first_slot: int, in_s: float) -> None:
    """Tell the referee that this host keeps time, and when its frame starts."""
    host.ask("frame", first_slot, in_s)


def announce_slots(host: EmulatedHost, now: int, slots: Sequence[Scheduled]) -> None:
    """Tell the referee how far this host's radio has counted, and what it has scheduled."""
    host.ask("slots", now, [astuple(slot) for slot in slots])


class Referee:
    """Answers the hosts' requests, on the emulator that it is given."""

    def __init__(self, config: Config, emulator: Emulator, seed: int) -> None:
        network = network_config(config)
        self._network, self._emulator = network, emulator
        self._origins_s: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=32))
        self._faults = FaultPlan(config, emulator.air, seed)
        self._clock = FaultClock.of_frames(self._faults, network)
        self._events: list[Event] = []
        self._false_probes: dict[str, list[int]] = {name: [] for name in network.stations}
        emulator.on_request |= {"news": self._news, "frame": self._frame, "slots": self._slots}

    def _news(self, name: str) -> dict[str, Any]:
        false_probes, self._false_probes[name] = self._false_probes[name], []
        events, self._events = self._events, []
        collisions, down = self._emulator.air.meter.collisions, self._faults.is_down(name)
        radiated_j, network = self._emulator.air.meter.radiated_j, self._network
        energy = radiated_j * network.sample_rate_hz / network.channel_uses
        news = News(self._clock.slot, collisions, down, tuple(false_probes), air_energy=energy)
        return asdict(news) | {"events": [astuple(event) for event in events]}

    def _frame(self, name: str, first_slot: int, in_s: float) -> None:
        self._faults.timekeeper = name
        self._clock.set(first_slot, self._emulator.clock.now_s + in_s)
        self._clock.run_on(self._emulator.clock, self._begin_slot)

    def _slots(self, name: str, now: int, slots: list[list[Any]]) -> None:
        rate_hz, origins_s = self._network.sample_rate_hz, self._origins_s[name]
        origins_s.append(self._emulator.clock.now_s - now / rate_hz)
        origin_s = min(origins_s)  # a capture reaches its host late, and never early
        for slot in (Scheduled(*fields) for fields in slots):
            span_s = origin_s + slot.start / rate_hz, origin_s + slot.end / rate_hz
            senders = frozenset(self._network.stations[k] for k in slot.senders)
            self._emulator.air.meter.expect(slot.slot, *span_s, senders, slot.shared)

    def _begin_slot(self, events: list[Event]) -> None:
        self._events += events
        if self._faults.fakes_probe(self._clock.slot):
            for slots in self._false_probes.values():
                slots.append(self._clock.slot)
