"""Incremental-redundancy HARQ: a burst that falls short is kept, and more parity completes it.

>>> block, combiner = Block(bytes(500)), Combiner()
>>> noise = np.random.default_rng(1).normal(0, 0.5, (2, 3218, 2)).astype(np.float32).view("F")
>>> combiner.receive(transmit(block, [], 1760) + noise[0, :, 0], slot=3).decoded
[]
>>> parity = Increment(2, block, 1408, combiner.wants()[3].place)
>>> burst = transmit(Block(b"next"), [parity], 1760, sinr=2.0)
>>> combiner.receive(burst + noise[1, :, 0], slot=5).decoded == [(3, bytes(500)), (5, b"next")]
True
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phy import coding
from phy.arrays import Bits, Reals, Samples
from phy.descriptor import (
    INCREMENT_STEP,
    MAX_AGE_SLOTS,
    MAX_INCREMENTS,
    Descriptor,
    Entry,
    overhead,
    scattering,
)
from phy.header import MIXED, PLAIN, Header
from phy.keys import burst_secret
from phy.layout import data_symbols
from phy.ldpc import buffer_bits
from phy.preamble import NARROW
from phy.rates import rate_at
from phy.receiver import Body, Reception, first_arrival
from phy.soft_buffer import SoftBuffer, Want, start_of
from phy.transmitter import assemble, check_fit

__all__ = [
    "INCREMENT_STEP",
    "MAX_AGE_SLOTS",
    "MAX_INCREMENTS",
    "Block",
    "Combined",
    "Combiner",
    "Increment",
    "Want",
    "overhead",
    "transmit",
]

_HEADROOM = 1.15
"""An increment's constellation leaves room for a burst that arrives stronger than is typical."""


class Block:
    """A payload's codeword, at its sender."""

    def __init__(self, payload: bytes) -> None:
        self.payload = payload

    @cached_property
    def _buffer(self) -> Bits:
        return coding.coded_bits(self.payload, buffer_bits(coding.info_bits(len(self.payload))))

    def _first_points(self, channel_uses: int, secret: int) -> Samples:
        planes = coding.first_planes(len(self.payload), channel_uses)
        return self._points(0, channel_uses, planes, secret, 0)

    def _points(self, place: int, count: int, planes: int, secret: int, part: int) -> Samples:
        bits = np.roll(self._buffer, -start_of(place, len(self._buffer)))
        return coding.to_points(np.resize(bits, 2 * planes * count), planes, secret, part)


@dataclass(frozen=True)
class Increment:
    """More parity for the block that was first sent `age_slots` ago."""

    age_slots: int
    block: Block
    channel_uses: int
    place: int = 0
    """In the block's buffer, as its receiver asked."""

    def __post_init__(self) -> None:
        if not 1 <= self.age_slots <= MAX_AGE_SLOTS:
            raise ValueError(f"a block's age is 1 to {MAX_AGE_SLOTS} slots, not {self.age_slots}")
        if self.channel_uses < 0 or self.channel_uses % INCREMENT_STEP:
            raise ValueError(
                f"an increment takes a multiple of {INCREMENT_STEP} channel uses, "
                f"not {self.channel_uses}"
            )


def share_out(
    new: Block | None, increments: Sequence[Increment], channel_uses: int
) -> tuple[list[int], int]:
    """A burst's channel uses for each increment, and for the new block."""
    sizes = [each.channel_uses for each in increments]
    left = channel_uses - overhead(len(sizes)) - sum(sizes)
    if len(sizes) > MAX_INCREMENTS or left < 0:
        raise ValueError(f"increments of {sizes} do not fit in {channel_uses} channel uses")
    if new is not None:
        check_fit(len(new.payload), left)
        return sizes, left
    if not increments:
        raise ValueError("a burst needs a new block or an increment")
    return [*sizes[:-1], sizes[-1] + left], 0


def parity_planes(sinr: float, channel_uses: int) -> int:
    """The increments' constellation, on a link of which `sinr` is typical."""
    return coding.planes_at(_HEADROOM * rate_at(sinr, channel_uses))


def transmit(
    new: Block | None,
    increments: Sequence[Increment],
    channel_uses: int,
    *,
    key: int = 0,
    salt: int = 0,
    nulls: int = 0,
    sinr: float = 1.0,
) -> Samples:
    """A burst of increments and a new block, which gets the channel uses that they leave.

    With no new block, the last increment gets those. With no increments, this is `modulate`.
    The increments' constellation suits `sinr`, the SINR that is typical of the link.
    """
    symbols, secret = data_symbols(channel_uses, nulls), burst_secret(key, salt)
    sizes, left = share_out(new, increments, channel_uses)
    if new is not None and not increments:
        header = Header(symbols, len(new.payload))
        return assemble(header, new._first_points(left, secret), key, secret, nulls)
    planes, entries, parts = parity_planes(sinr, channel_uses), [], []
    for part, (each, size) in enumerate(zip(increments, sizes, strict=True), 1):
        entries.append(Entry(each.age_slots, each.place, size))
        parts.append(each.block._points(each.place, size, planes, secret, part))
    if new is not None:
        parts.append(new._first_points(left, secret))
    descriptor = Descriptor(None if new is None else len(new.payload), planes, tuple(entries))
    contents, own = descriptor.encode(channel_uses, secret)
    points = np.empty(channel_uses, np.complex64)
    points[scattering(channel_uses)] = np.concatenate([own, *parts])
    return assemble(Header(symbols, contents, MIXED), points, key, secret, nulls)


@dataclass(frozen=True)
class Combined:
    """What one burst brought."""

    reception: Reception
    """Its `payload` is the new block's, if this burst was enough for that."""
    decoded: list[tuple[int, bytes]]
    """Each block that it completed, oldest first: the slot of its first burst, and its payload."""


class Combiner:
    """One link's undecoded blocks, at its receiver."""

    def __init__(self) -> None:
        self._buffers: dict[int, SoftBuffer] = {}
        self._decoded: set[int] = set()
        self._oldest: int | None = None

    def receive(
        self,
        samples: Samples,
        slot: int,
        *,
        key: int = 0,
        salt: int = 0,
        nulls: int = 0,
        cfo: float = 0.0,
        latest_start: int | None = None,
    ) -> Combined | None:
        """Add the first burst in `samples` to what is held. None if there is no preamble."""
        secret = burst_secret(key, salt)
        arrival = first_arrival(
            samples, key, secret, nulls, cfo, NARROW, None, latest_start, (PLAIN, MIXED)
        )
        if arrival is None:
            return None
        decoded = []
        for first_slot in sorted(self._absorb(arrival.body, slot, secret) if arrival.body else ()):
            if (payload := self._buffers[first_slot].decode()) is not None:
                del self._buffers[first_slot]
                self._decoded.add(first_slot)
                decoded.append((first_slot, payload))
        return Combined(arrival.reception(dict(decoded).get(slot)), decoded)

    def wants(self) -> dict[int, Want]:
        """What each undecoded block still wants, by its first slot.

        n channel uses at an SINR of s supply about n·`rate_at`(s).
        """
        return {slot: buffer.want() for slot, buffer in self._buffers.items()}

    def forget(self, before_slot: int) -> None:
        """Give up the blocks first sent before this slot. Call it, or memory grows."""
        self._oldest = before_slot if self._oldest is None else max(self._oldest, before_slot)
        self._buffers = {slot: each for slot, each in self._buffers.items() if slot >= before_slot}
        self._decoded = {slot for slot in self._decoded if slot >= before_slot}

    def _absorb(self, body: Body, slot: int, secret: int) -> set[int]:
        """Add each part to its block's buffer. Returns the blocks that gained."""
        if body.header.format == PLAIN:
            return self._begin(slot, body.header.contents, body.points, body.snr, secret)
        order = scattering(len(body.points))
        points, snr = body.points.take(order), body.snr.take(order)
        descriptor = Descriptor.decode(body.header.contents, points, snr, secret)
        if descriptor is None:
            return set()
        gained, end = set(), overhead(len(descriptor.entries))
        for part, entry in enumerate(descriptor.entries, 1):
            own, end = slice(end, end + entry.channel_uses), end + entry.channel_uses
            if (buffer := self._buffers.get(slot - entry.age_slots)) is not None:
                soft = coding.to_soft(points[own], snr[own], descriptor.planes, secret, part)
                buffer.add(soft, start_of(entry.place, len(buffer)))
                gained.add(slot - entry.age_slots)
        if descriptor.new_bytes is not None:
            gained |= self._begin(slot, descriptor.new_bytes, points[end:], snr[end:], secret)
        return gained

    def _begin(self, slot: int, size: int, points: Samples, snr: Reals, secret: int) -> set[int]:
        forgotten = self._oldest is not None and slot < self._oldest
        if forgotten or slot in self._decoded or not coding.fits(size, len(points)):
            return set()
        self._buffers[slot] = buffer = SoftBuffer(size)
        buffer.add(coding.to_soft(points, snr, coding.first_planes(size, len(points)), secret), 0)
        return {slot}
