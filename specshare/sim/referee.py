"""The one party that may look at simulated air: it acts out the faults, and reads the meters."""

from dataclasses import dataclass

from mac.log import Scheduled
from radio.air import Air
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


class Referee:
    """It serves packet air, mock radios and emulated devices alike. Times are true times."""

    def __init__(self, config: Config, air: Air, seed: int) -> None:
        self._network, self._meter = network_config(config), air.meter
        self._faults = FaultPlan(config, air, seed)
        self.clock = FaultClock.of_frames(self._faults, self._network)
        """Whoever ticks it passes the events to `begin_slot`."""
        self._events: list[Event] = []
        self._false_probes: dict[str, list[int]] = {name: [] for name in self._network.stations}

    def note_frame(self, timekeeper: str, first_slot: int, start_s: float) -> None:
        self._faults.timekeeper = timekeeper
        self.clock.set(first_slot, start_s)

    def note_slot(self, slot: Scheduled, start_s: float, end_s: float) -> None:
        senders = frozenset(self._network.stations[k] for k in slot.senders)
        self._meter.expect(slot.slot, start_s, end_s, senders, slot.shared)

    def begin_slot(self, events: list[Event]) -> None:
        self._events += events
        if self._faults.fakes_probe(self.clock.slot):
            for slots in self._false_probes.values():
                slots.append(self.clock.slot)

    def news(self, station: str) -> News:
        """What has happened since this station's engine last asked."""
        false_probes, self._false_probes[station] = tuple(self._false_probes[station]), []
        events, self._events = tuple(self._events), []
        down = self._faults.is_down(station)
        return News(self.clock.slot, self.collisions, down, false_probes, events, self.air_energy)

    @property
    def collisions(self) -> int:
        return self._meter.collisions

    @property
    def air_energy(self) -> float:
        """In watt-slots."""
        return self._meter.radiated_j * self._network.sample_rate_hz / self._network.channel_uses
