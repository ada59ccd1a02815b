"""Byte layouts for values. Each field writes and reads one kind, so the two cannot drift apart."""

import math
import struct
from collections.abc import Callable
from dataclasses import dataclass, fields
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
    """Up to 255 values, after their count."""
    return Field(
        lambda values: bytes([len(values)]) + b"".join(map(field.pack, values)),
        lambda stream: tuple(field.unpack(stream) for _ in range(take(stream, 1)[0])),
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
    """A dataclass, with one field for each of its own."""
    names = [field.name for field in fields(kind)]
    parts = list(zip(names, layout, strict=True))
    return Field(
        lambda value: b"".join(field.pack(getattr(value, name)) for name, field in parts),
        lambda stream: kind(*(field.unpack(stream) for field in layout)),
    )


def one_of(choices: dict[type[Any], Field]) -> Field:
    """A value of any of these types, after its type's position."""
    kinds, index = list(choices), unsigned(1, below=len(choices))
    return Field(
        lambda value: index.pack(kinds.index(type(value))) + choices[type(value)].pack(value),
        lambda stream: choices[kinds[index.unpack(stream)]].unpack(stream),
    )


FLAG = mapped(unsigned(1, below=2), int, bool)

DECIBELS = mapped(
    unsigned(2),
    lambda level_db: min(max(round(level_db * 64) + 0x8000, 0), 0xFFFF),
    lambda code: (code - 0x8000) / 64,
)
"""±512 dB, in steps of 1/64."""
