"""The referee of an emulated bench.

Stations reach it over their hosts' links, so it serves threads and separate processes alike.
"""

from collections import defaultdict, deque
from collections.abc import Sequence
from dataclasses import asdict, astuple
from typing import Any

from mac.log import Scheduled
from radio.emulators import EmulatedHost, Emulator
from specshare.config import Config
from specshare.sim.referee import News, Referee
from specshare.store.records import Event


def ask_news(host: EmulatedHost) -> News:
    news = host.ask("news")
    return News(**news | {"events": tuple(Event(*fields) for fields in news["events"])})


def announce_frame(host: EmulatedHost, first_slot: int, in_s: float) -> None:
    """Tell the referee that this host keeps time, and when its frame starts."""
    host.ask("frame", first_slot, in_s)


def announce_slots(host: EmulatedHost, now: int, slots: Sequence[Scheduled]) -> None:
    """Tell the referee how far this host's radio has counted, and what it has scheduled."""
    host.ask("slots", now, [astuple(slot) for slot in slots])


class RemoteReferee:
    """Answers the hosts' requests, on the emulator that it is given."""

    def __init__(self, config: Config, emulator: Emulator, seed: int) -> None:
        self._referee, self._time = Referee(config, emulator.air, seed), emulator.clock
        self._rate_hz = config.channel.sample_rate_hz
        self._origins_s: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=32))
        emulator.on_request |= {"news": self._news, "frame": self._frame, "slots": self._slots}

    def _news(self, name: str) -> dict[str, Any]:
        news = self._referee.news(name)
        return asdict(news) | {"events": [astuple(event) for event in news.events]}

    def _frame(self, name: str, first_slot: int, in_s: float) -> None:
        self._referee.note_frame(name, first_slot, self._time.now_s + in_s)
        self._referee.clock.run_on(self._time, self._referee.begin_slot)

    def _slots(self, name: str, now: int, slots: list[list[Any]]) -> None:
        rate_hz, origins_s = self._rate_hz, self._origins_s[name]
        origins_s.append(self._time.now_s - now / rate_hz)
        origin_s = min(origins_s)  # a capture reaches its host late, and never early
        for slot in (Scheduled(*fields) for fields in slots):
            span_s = origin_s + slot.start / rate_hz, origin_s + slot.end / rate_hz
            self._referee.note_slot(slot, *span_s)
