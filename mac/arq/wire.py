"""How fragments of packets lie in a burst's payload.

    payload  = session:u32  base:u32  fragment...
    fragment = number-base:u16  packet_bytes:u16  offset:u16  length:u16  data

`base` is the sender's oldest unacknowledged packet. Nothing older will be sent again, which tells
a receiver that has just started where to begin. `session` changes when the sender restarts.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass

_HEADER = struct.Struct("!II")
_FRAGMENT = struct.Struct("!HHHH")

HEADER_BYTES = _HEADER.size
FRAGMENT_BYTES = _FRAGMENT.size
MAX_PACKET_BYTES = 0xFFFF
NUMBERS = 1 << 32
"""Packet numbers wrap around at this count."""
WINDOW = 4096
"""The most packets, from `base` on, that may be under way. It bounds both ends' memory."""


@dataclass(frozen=True)
class Fragment:
    """A run of one packet's bytes."""

    number: int
    packet_bytes: int
    offset: int
    data: bytes

    def split(self, length: int) -> tuple["Fragment", "Fragment"]:
        """The first `length` bytes, and the rest."""
        return (
            Fragment(self.number, self.packet_bytes, self.offset, self.data[:length]),
            Fragment(self.number, self.packet_bytes, self.offset + length, self.data[length:]),
        )


def pack(session: int, base: int, fragments: Iterable[Fragment]) -> bytes:
    """A burst's payload."""
    return _HEADER.pack(session, base % NUMBERS) + b"".join(
        _FRAGMENT.pack(f.number - base, f.packet_bytes, f.offset, len(f.data)) + f.data
        for f in fragments
    )


def unpack(payload: bytes) -> tuple[int, int, list[Fragment]]:
    """The session, the base and the fragments. Zeros after the last fragment are padding.

    Raises ValueError if `pack` cannot have made `payload`.

    >>> unpack(pack(9, 100, [Fragment(101, 5, 3, b"lo")]) + bytes(11))
    (9, 100, [Fragment(number=101, packet_bytes=5, offset=3, data=b'lo')])
    """
    if len(payload) < HEADER_BYTES:
        raise ValueError("the payload is shorter than its header")
    session, base = _HEADER.unpack_from(payload)
    fragments = []
    at = HEADER_BYTES
    while at + FRAGMENT_BYTES <= len(payload):
        ahead, packet_bytes, offset, length = _FRAGMENT.unpack_from(payload, at)
        if length == 0:
            break
        at += FRAGMENT_BYTES + length
        if ahead >= WINDOW or offset + length > packet_bytes or at > len(payload):
            raise ValueError("a fragment lies outside its window, packet or payload")
        fragments.append(Fragment(base + ahead, packet_bytes, offset, payload[at - length : at]))
    if any(payload[at:]):
        raise ValueError("the payload has bytes after its last fragment")
    return session, base, fragments
