"""A link's data bursts: parity for open blocks first, then a new block, as cheaply as they fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from mac import tuning
from mac.arq import Outbox
from mac.config import NetworkConfig
from mac.frame import Window
from mac.frontend import Frontend, Outgoing
from mac.link.harq import OpenBlocks
from mac.link.power_control import OperatingPoint
from mac.protocol.keys import LinkCode
from phy import harq
from phy.layout import MAX_PAYLOAD_BYTES
from phy.modem import fit_channel_uses
from phy.rates import MAX_RATE, required_sinr_db
from specshare_core.decibels import from_db, to_dbm, to_watts


@dataclass(frozen=True)
class Place:
    """One data slot."""

    session: int
    slot: int
    window: Window
    label: str


@dataclass(frozen=True)
class DataBurst:
    outgoing: Outgoing
    channel_uses: int
    new_bits: int
    load: float
    """The part of a whole slot at its operating point that would carry as much."""


class BurstMaker:
    def __init__(
        self,
        config: NetworkConfig,
        link: int,
        code: LinkCode,
        outbox: Outbox,
        frontend: Frontend,
        overhead_db: float,
    ) -> None:
        self._config, self._code, self._outbox = config, code, outbox
        self._frontend, ceiling_dbm = frontend, frontend.amplifier.ceiling_dbm
        self.blocks = OpenBlocks(outbox, config.frame_slots)
        self.max_power_w = min(config.links[link].max_power_w, to_watts(ceiling_dbm + overhead_db))
        self.ceiling_dbm = to_dbm(self.max_power_w) - overhead_db

    def make(self, place: Place, point: OperatingPoint, offset_db: float) -> DataBurst | None:
        """A burst at `point`, sent `offset_db` louder. None if there is nothing to send."""
        config, whole = self._config, self._config.channel_uses
        parity = self._parity(place.slot, point)
        parity_uses = sum(each.channel_uses for each in parity)
        room = whole - harq.overhead(len(parity)) - parity_uses
        payload = b""
        if room >= tuning.LEAST_BLOCK_USES:
            size_bytes = int(min(room, point.duty * whole) * point.rate / 8)
            payload = self._outbox.fill(place.slot, min(max(size_bytes, 1), MAX_PAYLOAD_BYTES))
        if not (payload or parity):
            return None

        # A light load goes slower, as far as that saves energy, and then as a short burst.
        new_uses, usable = 8 * len(payload) / point.rate, room + parity_uses
        load, slower = (new_uses + parity_uses) / usable, 1.0
        if load < tuning.FULL_LOAD:
            slower = min(max(load / tuning.FULL_LOAD, point.slowest_rate / point.rate), 1.0)
        parity = [
            replace(x, channel_uses=_whole_steps(x.channel_uses / slower, math.floor))
            for x in parity
        ]
        used = whole - usable + sum(x.channel_uses for x in parity) + math.ceil(new_uses / slower)
        size = min(fit_channel_uses(used, config.nulls), whole)
        sinr_db = required_sinr_db(min(point.rate * slower, MAX_RATE), size)
        level_dbm = point.level_dbm + offset_db + sinr_db - required_sinr_db(point.rate, whole)

        new = harq.Block(payload) if payload else None
        waveform = self._frontend.phy.data_burst(
            new,
            parity,
            size,
            key=self._code.preamble,
            salt=self._code.salt(place.session, place.slot),
            nulls=config.nulls,
            sinr=from_db(required_sinr_db(point.parity_rate * slower, size)),
        )
        for each in parity:
            self.blocks.answer(place.slot - each.age_slots, place.slot)
        if new is not None:
            self.blocks.open(place.slot, new, 8 * len(payload))
        outgoing = Outgoing(place.window, waveform, min(level_dbm, self.ceiling_dbm), place.label)
        return DataBurst(self._capped(outgoing), size, 8 * len(payload), load)

    def _parity(self, slot: int, point: OperatingPoint) -> list[harq.Increment]:
        parity: list[harq.Increment] = []
        left = self._config.channel_uses
        for old, request in self.blocks.wanting(slot)[: harq.MAX_INCREMENTS]:
            wanted = request.missing_bits * tuning.PARITY_SPARE / point.parity_rate
            wanted += tuning.PARITY_SPARE_USES
            room = _whole_steps(left - harq.overhead(len(parity) + 1), math.floor)
            if room <= 0:
                break
            uses = min(_whole_steps(wanted, math.ceil), room)
            parity.append(harq.Increment(slot - old.slot, old.block, uses, request.place))
            left -= uses
        return parity

    def _capped(self, outgoing: Outgoing) -> Outgoing:
        """A payload's own symbols can take a burst a little past the cap."""
        excess = (
            self._frontend.energy(outgoing)
            / self._config.channel_uses
            / self.max_power_w
            * (1 + 1e-5)
        )
        if excess <= 1:
            return outgoing
        return replace(outgoing, waveform=self._frontend.phy.attenuated(outgoing.waveform, excess))


def _whole_steps(channel_uses: float, rounding: Callable[[float], int]) -> int:
    return rounding(channel_uses / harq.INCREMENT_STEP) * harq.INCREMENT_STEP
