"""Incremental redundancy on packet air: a block decodes once its bursts have brought enough."""

import math
import random
from collections.abc import Callable
from dataclasses import replace

from scipy import special

from phy.harq import Combined, Want
from phy.receiver import Reception
from specshare.sim.packet import tables
from specshare.sim.packet.capture import PacketCapture
from specshare.sim.packet.packets import Packet, Part

Detect = Callable[[PacketCapture, int, float, int], tuple[Reception, Packet, float] | None]
"""From a capture, a key, a carrier and the latest start: a burst, and its true effective SINR."""


class Buffer:
    """What has arrived of one block. How much that block needs is drawn once."""

    def __init__(self, payload: bytes, rng: random.Random) -> None:
        self.payload, bits = payload, 8 * len(payload)
        self._median_bits, self._spread_bits = (
            tables.median_need_bits(bits),
            tables.spread_bits(bits),
        )
        self._needed_bits = rng.gauss(self._median_bits, self._spread_bits)
        self._held_bits = 0.0

    def add(self, part: Part, sinr: float, burst_uses: int) -> bool:
        """Returns whether the block now decodes."""
        supply = tables.supply(sinr, burst_uses, part.planes)
        if not part.age_slots:
            factor = tables.faintness(
                supply, 8 * len(self.payload) / part.channel_uses, part.planes
            )
            self._median_bits, self._needed_bits = (
                factor * self._median_bits,
                factor * self._needed_bits,
            )
        self._held_bits += part.channel_uses * supply
        return self._held_bits >= self._needed_bits

    def want(self) -> Want:
        """The mean of what is still needed, given that what is held was not enough."""
        short = (self._median_bits - self._held_bits) / self._spread_bits
        tail = math.sqrt(2 / math.pi) / float(special.erfcx(-min(short, 8) / math.sqrt(2)))
        return Want(self._spread_bits * (short + tail), 0)


class PacketCombiner:
    def __init__(self, detect: Detect, passes: Callable[[float], bool], rng: random.Random) -> None:
        """`passes` says whether a descriptor is read at an SINR."""
        self._detect, self._passes, self._rng = detect, passes, rng
        self._buffers: dict[int, Buffer] = {}

    def receive(
        self,
        capture: PacketCapture,
        slot: int,
        *,
        key: int,
        salt: int,
        nulls: int,
        cfo: float,
        latest_start: int,
    ) -> Combined | None:
        if (found := self._detect(capture, key, cfo, latest_start)) is None:
            return None
        reception, packet, sinr = found
        mixed = any(part.age_slots for part in packet.parts)
        readable = packet.salt == salt and (not mixed or self._passes(sinr))
        decoded = {}
        for part in packet.parts if readable else ():
            first_slot = slot - part.age_slots
            if not part.age_slots:
                self._buffers[slot] = Buffer(part.payload, self._rng)
            buffer = self._buffers.get(first_slot)
            if buffer is not None and buffer.add(part, sinr, packet.channel_uses):
                decoded[first_slot] = self._buffers.pop(first_slot).payload
        floor = reception.interference or 0.0
        estimate = floor * self._rng.gammavariate(nulls, 1 / nulls)
        reception = replace(reception, payload=decoded.get(slot), interference=estimate)
        return Combined(reception, sorted(decoded.items()))

    def wants(self) -> dict[int, Want]:
        return {slot: buffer.want() for slot, buffer in self._buffers.items()}

    def forget(self, before_slot: int) -> None:
        self._buffers = {slot: each for slot, each in self._buffers.items() if slot >= before_slot}
