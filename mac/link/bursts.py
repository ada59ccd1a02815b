"""A link's data bursts: how long and how loud each must be for its payload."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mac.arq import Outbox
from mac.config import NetworkConfig
from mac.frontend import Outgoing
from mac.network.schedule import Schedule
from mac.protocol.keys import LinkCode
from phy.modem import burst_energy, fit_channel_uses, modulate
from phy.rates import MAX_RATE, MIN_RATE, required_sinr_db
from specshare_core.decibels import from_db, to_db, to_dbm, to_watts


@dataclass(frozen=True)
class Place:
    """One data slot."""

    schedule: Schedule
    session: int
    lane: int

    @property
    def slot(self) -> int:
        return self.schedule.first_slot + self.lane


@dataclass(frozen=True)
class DataBurst:
    outgoing: Outgoing
    frame: int
    lane: int
    slot: int
    rate: float
    """Payload bits over the slot's channel uses."""
    own: bool
    """False for a cheat."""
    alone: bool
    """The schedule gives the slot to this link alone."""
    capped: bool
    """It goes at the ceiling, so it may be weaker than it needs to be."""


class BurstMaker:
    """A `cost_dbm` here is the level that would give 0 dB SINR, with all margins added."""

    def __init__(
        self, terms: NetworkConfig, link: int, code: LinkCode, outbox: Outbox, ceiling_dbm: float
    ) -> None:
        self._terms, self._link, self._code, self._outbox = terms, link, code, outbox
        # A power counts the preamble and the pilots, and a level does not.
        size = terms.channel_uses
        self._overhead_db = to_db(burst_energy(size, terms.nulls) / size)
        self.max_power_w = min(
            terms.links[link].max_power_w, to_watts(ceiling_dbm + self._overhead_db)
        )
        self._ceiling_dbm = to_dbm(self.max_power_w) - self._overhead_db

    def at_rate(self, place: Place, rate: float, cost_dbm: float) -> DataBurst | None:
        """The cheapest burst for up to `rate`. None if there is nothing to send."""
        terms, top_rate = self._terms, self._top_rate(self._ceiling_dbm, cost_dbm)
        payload = self._payload(place, min(rate, top_rate))
        if not payload:
            return None
        # Slower than the modem's best rate saves nothing, so few bits go as a short burst.
        bits, slowest = 8 * len(payload), min(terms.curve.best_rate, top_rate)
        size = min(fit_channel_uses(math.ceil(bits / slowest), terms.nulls), terms.channel_uses)
        return self._burst(place, payload, size, cost_dbm + required_sinr_db(bits / size, size))

    def at_power(self, place: Place, power_w: float, cost_dbm: float) -> DataBurst | None:
        """A full-length burst with as much as `power_w` carries."""
        level_dbm = min(to_dbm(power_w) - self._overhead_db, self._ceiling_dbm)
        payload = self._payload(place, self._top_rate(level_dbm, cost_dbm))
        return self._burst(place, payload, self._terms.channel_uses, level_dbm) if payload else None

    def _top_rate(self, level_dbm: float, cost_dbm: float) -> float:
        """The most that this level carries. Where that is nothing, the lowest rate is tried."""
        sinr = from_db(level_dbm + self._overhead_db - cost_dbm)
        return min(max(float(self._terms.curve.rate(sinr)), MIN_RATE), MAX_RATE)

    def _payload(self, place: Place, rate: float) -> bytes:
        return self._outbox.fill(place.slot, max(round(rate * self._terms.channel_uses / 8), 1))

    def _burst(self, place: Place, payload: bytes, size: int, level_dbm: float) -> DataBurst:
        terms, schedule, lane, slot = self._terms, place.schedule, place.lane, place.slot
        own, alone = schedule.sends(self._link, lane), schedule.owners[lane] == self._link
        salt = self._code.salt(place.session, slot)
        waveform = modulate(payload, size, key=self._code.preamble, salt=salt, nulls=terms.nulls)
        label = f"{'data' if alone else 'shared' if own else 'cheat'}:{slot}"
        capped = level_dbm >= self._ceiling_dbm
        outgoing = Outgoing(
            terms.layout.data[lane], waveform, min(level_dbm, self._ceiling_dbm), label
        )
        # A payload's own symbols can take a burst a little past the cap.
        excess = outgoing.energy / terms.channel_uses / self.max_power_w * (1 + 1e-5)
        if excess > 1:
            outgoing = replace(outgoing, waveform=waveform / np.float32(math.sqrt(excess)))
        rate = 8 * len(payload) / terms.channel_uses
        return DataBurst(outgoing, schedule.frame, lane, slot, rate, own, alone, capped)
