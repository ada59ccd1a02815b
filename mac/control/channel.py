"""Beacons, messages and probes, to and from waveforms."""

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace

from mac import tuning
from mac.config import CONTROL_RATE, NetworkConfig, control_bytes, control_channel_uses
from mac.context import FrameContext
from mac.frame import FrameClock, FrameLayout
from mac.frontend import Frontend, Outgoing, Program
from mac.phy_port import Capture
from mac.protocol import wire
from mac.protocol.fields import MalformedError
from mac.protocol.keys import Key
from mac.protocol.messages import Beacon, Distress, Item, Message, Probe
from phy.modem import (
    NARROW,
    WIDE,
    Reception,
    burst_energy,
    burst_samples,
)
from phy.probe import PROBE_SAMPLES, required_snr
from phy.rates import required_sinr_db
from specshare_core.decibels import from_db, to_db

_PLAIN_BEACON_BYTES = 64


@dataclass(frozen=True)
class BeaconDetection:
    """An authentic beacon, and the frame timing that it implies."""

    beacon: Beacon
    clock: FrameClock
    sinr: float


class ControlChannel:
    """Sets each burst's level for its hardest listener, and meters the energy."""

    def __init__(
        self, config: NetworkConfig, key: Key, policy_hash: str, frontend: Frontend
    ) -> None:
        self._config, self._key, self._frontend = config, key, frontend
        self._phy = frontend.phy
        self.codec = wire.Codec(config.sizes, key, repr(config), policy_hash)
        # These two are the same in every release and config, so that strangers can say so.
        self._beacon_code, self._message_code = key.code("beacon"), key.code("message")
        empty = self.codec.seal_message(Message(0.0, ()), 0, 0, 0)
        self._message_bytes = control_bytes(config.minislot_uses) - len(empty)
        self._slack = config.layout.slack
        probe_snr = required_snr(2 * self._slack + 1, tuning.PROBE_FALSE_ALARM, tuning.PROBE_MISS)
        self._probe_snr_db = to_db(probe_snr) + tuning.CONTROL_MARGIN_DB
        self.unheard_snr_db = to_db(
            required_snr(2 * self._slack + 1, tuning.SOUNDING_FALSE_ALARM, 0.5)
        )
        """A sounding that is not found was likely below this."""
        plain_uses = control_channel_uses(_PLAIN_BEACON_BYTES // 2)
        self.burst_sinr_db = required_sinr_db(CONTROL_RATE, plain_uses) + tuning.CONTROL_MARGIN_DB
        """How far a plain beacon or message is sent above its reference power."""
        self.burst_energy = from_db(self.burst_sinr_db) * burst_energy(plain_uses)
        """Its energy for each watt of that power, in watts times samples, as is the next."""
        self.probe_energy = from_db(self._probe_snr_db) * PROBE_SAMPLES
        self._energy = 0.0
        self.stranger: wire.Mismatch | None = None
        """How the last beacon that had the right key and the wrong tag differed."""

    def take_energy(self) -> float:
        """What has been sent since the last call, in watt-slots."""
        energy, self._energy = self._energy, 0.0
        return energy / self._config.channel_uses

    def send(self, clock: FrameClock, batch: Iterable[Outgoing]) -> Program[bool]:
        """Returns whether anything was sent."""
        sent = yield from self._frontend.send(clock, batch)
        self._energy += sum(map(self._frontend.energy, sent))
        return bool(sent)

    def beacon(self, beacon: Beacon, reference_dbm: float) -> tuple[Beacon, Outgoing]:
        """The beacon with its level filled in, and its burst."""
        size, level_dbm = self._size(self.codec.seal_beacon(beacon), reference_dbm, beacon=True)
        beacon = replace(beacon, level_dbm=level_dbm)
        waveform = self._phy.control_burst(self.codec.seal_beacon(beacon), size, self._beacon_code)
        return beacon, Outgoing(self._config.layout.beacon, waveform, level_dbm, "beacon")

    def fitting(self, items: Iterable[Item]) -> tuple[Item, ...]:
        """As many of `items` as a minislot holds, the earlier ones first."""
        room, chosen = self._message_bytes, []
        for item in items:
            if (size := self.codec.item_bytes(item)) <= room:
                chosen.append(item)
                room -= size
        return tuple(chosen)

    def message(
        self, context: FrameContext, me: int, items: tuple[Item, ...], reference_dbm: float
    ) -> Outgoing:
        def seal(level_dbm: float) -> bytes:
            message = Message(level_dbm, items)
            return self.codec.seal_message(message, context.beacon.session, context.frame, me)

        size, level_dbm = self._size(seal(0.0), reference_dbm, beacon=False)
        waveform = self._phy.control_burst(seal(level_dbm), size, self._message_code)
        return Outgoing(context.clock.layout.minislots[me], waveform, level_dbm, "control")

    def probe(self, context: FrameContext, which: Probe, reference_dbm: float) -> Outgoing:
        layout = context.clock.layout
        level_dbm = min(reference_dbm + self._probe_snr_db, self._ceiling_dbm)
        label = "probe" if isinstance(which, Distress) else "presence"
        waveform = self._phy.probe(self._code(context, _window(layout, which), which[1]))
        return Outgoing(layout.probes[_window(layout, which)], waveform, level_dbm, label)

    def sounding(self, context: FrameContext, me: int, level_dbm: float) -> Outgoing:
        """A probe at the end of this station's minislot, at a level that its listeners know."""
        waveform = self._phy.probe(self._code(context, "sounding", me, round(level_dbm)))
        window = context.clock.layout.sounding(me)
        return Outgoing(window, waveform, min(level_dbm, self._ceiling_dbm), "sounding")

    def hear_probes(
        self, context: FrameContext, probes: Iterable[Iterable[Probe]]
    ) -> Program[list[Probe]]:
        """From each of these groups, the first probe that is on the air."""
        layout, row = context.clock.layout, context.clock.layout.probes
        samples = yield from self._frontend.hear(context.clock, row.span, "probes")

        def on_air(which: Probe) -> bool:
            window = _window(layout, which)
            part = samples[window * row.pitch : window * row.pitch + row.length + 2 * self._slack]
            code, cfo = self._code(context, window, which[1]), context.clock.cfo
            return bool(
                self._phy.find_probe(part, code, cfo=cfo, false_alarm=tuning.PROBE_FALSE_ALARM)
            )

        return [found for group in probes if (found := next(filter(on_air, group), None))]

    def hear_sounding(
        self, context: FrameContext, sender: int, level_dbm: float, noise: float
    ) -> Program[float | None]:
        """The SNR of a station's sounding, if there is one at this level."""
        window = context.clock.layout.sounding(sender)
        samples = yield from self._frontend.hear(context.clock, window, "sounding")
        code, cfo = self._code(context, "sounding", sender, round(level_dbm)), context.clock.cfo
        hit = self._phy.find_probe(samples, code, cfo=cfo, false_alarm=tuning.SOUNDING_FALSE_ALARM)
        if hit is None or hit.snr < 1 or not noise:
            return None if hit is None else hit.snr
        # Above the noise a correlation saturates, and the energy is the better measure.
        return max(self._phy.power(samples[hit.start :][:PROBE_SAMPLES]) / noise - 1, hit.snr)

    def hear_message(
        self, context: FrameContext, sender: int
    ) -> Program[tuple[Message, float] | None]:
        """A station's message in this frame, and its SINR."""
        clock, session = context.clock, context.beacon.session
        samples = yield from self._frontend.hear(clock, clock.layout.minislots[sender], "control")
        bursts = self._phy.find_bursts(
            samples,
            key=self._message_code,
            cfo=clock.cfo,
            cfo_span=NARROW,
            latest_start=2 * self._slack,
        )
        burst = next(bursts, None)
        if burst is not None and burst.payload is not None:
            with suppress(wire.ForgedError, MalformedError):
                message = self.codec.open_message(burst.payload, session, clock.frame, sender)
                return message, burst.sinr
        return None

    def hear_beacon(
        self,
        first: int,
        last: int,
        carriers: list[float | None],
        wanted: Callable[[BeaconDetection], bool],
    ) -> Program[BeaconDetection | None]:
        """The first wanted beacon that starts from `first` to `last`.

        It is looked for near each of `carriers` in turn, where None stands for anywhere.
        """
        whole = self._config.layout.beacon.length
        # Most beacons are short, so the whole window is taken only when one runs over.
        for length in (min(burst_samples(control_channel_uses(_PLAIN_BEACON_BYTES)), whole), whole):
            samples = yield from self._frontend.listen(first, last + length, "beacon")
            bursts = self._beacon_bursts(samples, last - first, carriers)
            for burst in bursts:
                if (seen := self._detection(first, burst)) and wanted(seen):
                    return seen
            if all(burst.start + burst.length <= len(samples) for burst in bursts):
                break
        return None

    def _beacon_bursts(
        self, samples: Capture, latest: int, carriers: list[float | None]
    ) -> list[Reception]:
        for cfo in carriers:
            centre, span = (0.0, WIDE) if cfo is None else (cfo, NARROW)
            found = self._phy.find_bursts(
                samples, key=self._beacon_code, cfo=centre, cfo_span=span, latest_start=latest
            )
            if bursts := list(found):
                return bursts
        return []

    def _detection(self, origin: int, burst: Reception) -> BeaconDetection | None:
        if burst.payload is None:
            return None
        try:
            beacon = self.codec.open_beacon(burst.payload)
        except wire.ForgedError as error:
            self.stranger = error.differs
            return None
        except MalformedError:
            return None
        config, extension = self._config, beacon.extension
        # One crystal drives a radio's carrier and its samples, so the one tells of the other.
        offset_hz = self._frontend.tuning_hz + burst.cfo * config.sample_rate_hz
        stretch = 1 - offset_hz / config.frequency_hz
        first_frame = extension.first_frame if extension else None
        start = origin + burst.start
        clock = FrameClock(config.layouts, beacon.frame, start, first_frame, burst.cfo, stretch)
        return BeaconDetection(beacon, clock, burst.sinr)

    @property
    def _ceiling_dbm(self) -> float:
        return self._frontend.amplifier.ceiling_dbm

    def _size(self, sealed: bytes, reference_dbm: float, *, beacon: bool) -> tuple[int, float]:
        """A burst's channel uses, and its level as it will be stated."""
        window_uses = self._config.beacon_uses if beacon else self._config.minislot_uses
        size = control_channel_uses(len(sealed), window_uses)
        level_dbm = reference_dbm + required_sinr_db(8 * len(sealed) / size, size)
        level_dbm += tuning.CONTROL_MARGIN_DB
        return size, math.floor(min(level_dbm, self._ceiling_dbm) * 64) / 64

    def _code(self, context: FrameContext, *which: str | int) -> int:
        beacon = context.beacon
        return self._key.code("probe", beacon.session, beacon.keeper, context.frame, *which)


def _window(layout: FrameLayout, which: Probe) -> int:
    return which.lane if isinstance(which, Distress) else layout.slots + which.station
