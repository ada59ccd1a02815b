"""Beacons, messages and probes, to and from waveforms."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import replace

from mac.config import NetworkConfig, control_channel_uses, control_samples
from mac.context import FrameContext
from mac.frame import FrameClock, Window
from mac.frontend import Frontend, Outgoing, Program
from mac.network.sync import BeaconDetection
from mac.protocol import wire
from mac.protocol.fields import MalformedError
from mac.protocol.keys import Key
from mac.protocol.messages import Beacon, Item, Message
from phy.arrays import Samples
from phy.modem import NARROW, WIDE, Reception, demodulate, find_bursts, modulate
from phy.probe import detect_probe, probe, required_snr
from phy.rates import required_sinr_db
from specshare_core.decibels import to_db

MARGIN_DB = 2.0
"""Above the modem's table, for all control traffic."""

_PROBE_FALSE_ALARM, _PROBE_MISS = 1e-8, 1e-3


class ControlChannel:
    """Sets each burst's level from the need of its hardest listener, and meters the energy."""

    def __init__(self, terms: NetworkConfig, key: Key, frontend: Frontend) -> None:
        self._terms, self._layout, self._key, self._frontend = terms, terms.layout, key, frontend
        # Stations with different terms still find each other's beacons, and can say so.
        self.codec = wire.Codec(terms.sizes, key.derive("tags", terms.essence))
        self._beacon_code, self._message_code = key.code("beacon"), key.code("message")
        self._plain_samples = control_samples(wire.plain_beacon(terms.sizes))
        self._message_bytes = wire.longest_message(terms.sizes)
        lags = 2 * self._layout.slack + 1
        self._probe_snr_db = to_db(required_snr(lags, _PROBE_FALSE_ALARM, _PROBE_MISS))
        self._energy = 0.0
        self.forged_beacons = 0

    def take_energy(self) -> float:
        """What has been sent since the last call, in watt-slots."""
        energy, self._energy = self._energy, 0.0
        return energy / self._terms.channel_uses

    def send(self, clock: FrameClock, batch: Iterable[Outgoing]) -> Program[None]:
        batch = [burst for burst in batch if self._frontend.in_time(clock, burst.window)]
        yield from self._frontend.send(clock, batch)
        self._energy += sum(burst.energy for burst in batch)

    def beacon(self, beacon: Beacon, need_dbm: float) -> tuple[Beacon, Outgoing]:
        """The beacon with its level filled in, and its burst."""
        level_dbm = self._level_dbm(need_dbm, len(self.codec.seal_beacon(beacon)))
        beacon = replace(beacon, level_dbm=level_dbm)
        waveform = _modulate(self.codec.seal_beacon(beacon), self._beacon_code)
        return beacon, Outgoing(self._layout.beacon, waveform, level_dbm, "beacon")

    def fitting(self, items: Iterable[Item]) -> tuple[Item, ...]:
        """As many of `items` as a minislot holds, the earlier ones first."""
        room = self._message_bytes - len(self.codec.seal_message(Message(0.0, ()), 0, 0, 0))
        chosen = []
        for item in items:
            if (size := self.codec.item_bytes(item)) <= room:
                chosen.append(item)
                room -= size
        return tuple(chosen)

    def message(
        self, turn: FrameContext, me: int, items: tuple[Item, ...], need_dbm: float
    ) -> Outgoing:
        def seal(level_dbm: float) -> bytes:
            message = Message(level_dbm, items)
            return self.codec.seal_message(message, turn.session, turn.clock.frame, me)

        level_dbm = self._level_dbm(need_dbm, len(seal(0.0)))
        waveform = _modulate(seal(level_dbm), self._message_code)
        return Outgoing(self._layout.minislots[me], waveform, level_dbm, "control")

    def probe(self, turn: FrameContext, index: int, need_dbm: float) -> Outgoing:
        """The probe for window `index`: distress in that slot, or past the slots, presence."""
        level_dbm = min(need_dbm + self._probe_snr_db + MARGIN_DB, self._ceiling_dbm)
        label = "probe" if index < self._layout.slots else "presence"
        return Outgoing(
            self._layout.probes[index], probe(self._code(turn, index)), level_dbm, label
        )

    def hear_probes(self, turn: FrameContext, indices: Iterable[int]) -> Program[list[int]]:
        """Those of `indices` whose probe is on the air."""
        probes, slack = self._layout.probes, self._layout.slack
        row = Window(probes.start, probes.end - probes.start)
        samples = yield from self._frontend.hear(turn.clock, row, "probes")
        return [
            index
            for index in indices
            if detect_probe(
                samples[index * probes.pitch :][: probes.length + 2 * slack],
                self._code(turn, index),
                cfo=turn.clock.cfo,
                false_alarm=_PROBE_FALSE_ALARM,
            )
        ]

    def hear_message(
        self, turn: FrameContext, sender: int
    ) -> Program[tuple[Message, float] | None]:
        """A station's message in this frame, and its SINR."""
        clock = turn.clock
        samples = yield from self._frontend.hear(clock, self._layout.minislots[sender], "control")
        latest = 2 * self._layout.slack
        burst = demodulate(samples, key=self._message_code, cfo=clock.cfo, latest_start=latest)
        if burst is not None and burst.payload is not None:
            with suppress(wire.ForgedError, MalformedError):
                message = self.codec.open_message(burst.payload, turn.session, clock.frame, sender)
                return message, burst.sinr
        return None

    def hear_beacon(
        self, first: int, last: int, cfo: float | None, wanted: Callable[[BeaconDetection], bool]
    ) -> Program[BeaconDetection | None]:
        """The first wanted beacon that starts from `first` to `last`, near `cfo` if it is known."""
        # Most beacons are short, so the whole window is taken only when one runs over.
        for length in (self._plain_samples, self._layout.beacon.length):
            samples = yield from self._frontend.listen(first, last + length, "beacon")
            bursts = self._beacon_bursts(samples, last - first, cfo)
            for burst in bursts:
                if (seen := self._sighting(first, burst)) and wanted(seen):
                    return seen
            if all(burst.start + burst.length <= len(samples) for burst in bursts):
                break
        return None

    def _beacon_bursts(self, samples: Samples, latest: int, cfo: float | None) -> list[Reception]:
        searches = [(0.0, WIDE)] if cfo is None else [(cfo, NARROW), (0.0, WIDE)]
        for centre, span in searches:
            found = find_bursts(
                samples, key=self._beacon_code, cfo=centre, cfo_span=span, latest_start=latest
            )
            if bursts := list(found):
                return bursts
        return []

    def _sighting(self, origin: int, burst: Reception) -> BeaconDetection | None:
        if burst.payload is None:
            return None
        try:
            beacon = self.codec.open_beacon(burst.payload)
        except (wire.ForgedError, MalformedError):
            self.forged_beacons += 1
            return None
        # One crystal drives a radio's carrier and its samples, so the one tells of the other.
        stretch = 1 - burst.cfo / self._terms.carrier_cycles
        clock = FrameClock(self._layout, beacon.frame, origin + burst.start, burst.cfo, stretch)
        return BeaconDetection(beacon, clock, burst.sinr)

    @property
    def _ceiling_dbm(self) -> float:
        return self._frontend.amplifier.ceiling_dbm

    def _level_dbm(self, need_dbm: float, size_bytes: int) -> float:
        size = control_channel_uses(size_bytes)
        level_dbm = need_dbm + required_sinr_db(8 * size_bytes / size, size) + MARGIN_DB
        return math.floor(min(level_dbm, self._ceiling_dbm) * 64) / 64  # as it will be stated

    def _code(self, turn: FrameContext, index: int) -> int:
        return self._key.code("probe", turn.session, turn.keeper, turn.clock.frame, index)


def _modulate(sealed: bytes, code: int) -> Samples:
    return modulate(sealed, control_channel_uses(len(sealed)), key=code)
