"""Byte layouts for values. Each field writes and reads one kind, so the two cannot drift apart."""

import math
import numbers
import struct
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from io import BytesIO
from typing import Any


class MalformedError(ValueError):
    """Bytes that no station would have sent."""


@dataclass(frozen=True)
class Field:
    pack: Callable[[Any], bytes]
    unpack: Callable[[BytesIO], Any]


def take(stream: BytesIO, count: int) -> bytes:
    data = stream.read(count)
    if len(data) < count:
        raise MalformedError("the message ends in the middle of a value")
    return data


def unsigned(size_bytes: int, below: int | None = None) -> Field:
    """A whole number, or with `below` an index."""

    def unpack(stream: BytesIO) -> int:
        value = int.from_bytes(take(stream, size_bytes))
        if below is not None and value >= below:
            raise MalformedError(f"{value} is not below {below}")
        return value

    return Field(lambda value: value.to_bytes(size_bytes), unpack)


def varint(below: int = 1 << 32) -> Field:
    """A whole number in as few bytes as hold it, seven bits to each (LEB128)."""

    def pack(value: int) -> bytes:
        if value < 0x80:
            return bytes([value])
        groups = [value >> shift & 0x7F for shift in range(0, max(value.bit_length(), 1), 7)]
        return bytes([*(group | 0x80 for group in groups[:-1]), groups[-1]])

    def unpack(stream: BytesIO) -> int:
        value = 0
        for shift in range(0, below.bit_length(), 7):
            byte = take(stream, 1)[0]
            value |= (byte & 0x7F) << shift
            if byte < 0x80 and value < below:
                return value
        raise MalformedError(f"a number is not below {below}")

    return Field(pack, unpack)


def real(code: str) -> Field:
    """A finite IEEE 754 number, by its `struct` code."""
    layout = struct.Struct(">" + code)

    def unpack(stream: BytesIO) -> float:
        value: float = layout.unpack(take(stream, layout.size))[0]
        if not math.isfinite(value):
            raise MalformedError("a number is not finite")
        return value

    return Field(layout.pack, unpack)


def mapped(field: Field, down: Callable[[Any], Any], up: Callable[[Any], Any]) -> Field:
    """A value that is sent as `down(value)`."""
    return Field(lambda value: field.pack(down(value)), lambda stream: up(field.unpack(stream)))


def checked(field: Field, sound: Callable[[Any], bool]) -> Field:
    """A value that is refused on arrival unless it is `sound`."""

    def check(value: Any) -> Any:
        if not sound(value):
            raise MalformedError(f"{value} makes no sense")
        return value

    return mapped(field, lambda value: value, check)


def optional(field: Field) -> Field:
    return Field(
        lambda value: b"\0" if value is None else b"\1" + field.pack(value),
        lambda stream: field.unpack(stream) if FLAG.unpack(stream) else None,
    )


def several(field: Field) -> Field:
    """Values, after their count."""
    count = varint(1 << 14)
    return Field(
        lambda values: count.pack(len(values)) + b"".join(map(field.pack, values)),
        lambda stream: tuple(field.unpack(stream) for _ in range(count.unpack(stream))),
    )


def bits(count: int) -> Field:
    return unsigned(-(-count // 8), below=1 << count)


def subset(count: int) -> Field:
    """Some of the indices below `count`, a bit each."""
    return mapped(
        bits(count),
        lambda members: sum(1 << member for member in members),
        lambda mask: frozenset(index for index in range(count) if mask >> index & 1),
    )


def record(kind: type[Any], *layout: Field) -> Field:
    """A dataclass or a named tuple. Any of its fields past `layout` are not sent."""
    parts = list(zip(kind.__match_args__[: len(layout)], layout, strict=True))
    return Field(
        lambda value: b"".join([field.pack(getattr(value, name)) for name, field in parts]),
        lambda stream: kind(*[field.unpack(stream) for field in layout]),
    )


def one_of(choices: dict[type[Any], Field]) -> Field:
    """A value of any of these types, after its type's position."""
    kinds, index = list(choices), unsigned(1, below=len(choices))
    return Field(
        lambda value: index.pack(kinds.index(type(value))) + choices[type(value)].pack(value),
        lambda stream: choices[kinds[index.unpack(stream)]].unpack(stream),
    )


FLAG = mapped(unsigned(1, below=2), int, bool)


def _decibels(size_bytes: int, steps_per_db: int, lowest_db: int) -> Field:
    top_db = lowest_db + (256**size_bytes - 1) / steps_per_db
    return mapped(
        unsigned(size_bytes),
        lambda level_db: round((min(max(level_db, lowest_db), top_db) - lowest_db) * steps_per_db),
        lambda code: code / steps_per_db + lowest_db,
    )


DECIBELS = _decibels(2, 64, -512)
COARSE_DECIBELS = _decibels(1, 4, -20)
"""From -20 to +44 dB, which covers any SINR that the modem can use."""
MAGNITUDE = mapped(
    unsigned(1),
    lambda count: min(round(16 * math.log2(max(count / 32, 1))), 255),
    lambda code: round(32 * 2 ** (code / 16)),
)
"""A count from 32 to two million, within about 2%."""

_UNKNOWN_LEVEL = 255


def levels(count: int) -> Field:
    """So many levels in dB, or None: the lowest, and a byte for each half decibel above it."""

    def pack(levels_db: Sequence[float | None]) -> bytes:
        lowest_db = math.floor(min((x for x in levels_db if x is not None), default=0.0))
        return DECIBELS.pack(lowest_db) + bytes(
            _UNKNOWN_LEVEL if x is None else min(round(2 * (x - lowest_db)), _UNKNOWN_LEVEL - 1)
            for x in levels_db
        )

    def unpack(stream: BytesIO) -> tuple[float | None, ...]:
        lowest_db, codes = DECIBELS.unpack(stream), take(stream, count)
        return tuple(None if x == _UNKNOWN_LEVEL else lowest_db + x / 2 for x in codes)

    return Field(pack, unpack)


HALF, SINGLE, DOUBLE = (real(code) for code in "efd")
_WHOLE = mapped(varint(1 << 66), lambda n: 2 * abs(n) - (n < 0), lambda z: z // 2 ^ -(z % 2))
_FORMS = (_WHOLE, HALF, SINGLE, DOUBLE)


def _pack_number(value: float) -> bytes:
    if isinstance(value, numbers.Integral):
        return b"\0" + _WHOLE.pack(int(value))
    for index in (1, 2):
        with suppress(OverflowError):
            if _FORMS[index].unpack(BytesIO(packed := _FORMS[index].pack(value))) == value:
                return bytes([index]) + packed
    return b"\3" + DOUBLE.pack(value)


NUMBER = Field(
    _pack_number, lambda stream: _FORMS[unsigned(1, len(_FORMS)).unpack(stream)].unpack(stream)
)
"""A whole number or a float, exactly, in the shortest form that holds it."""
