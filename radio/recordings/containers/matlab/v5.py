"""The variables of a level 5 MAT-file, which `save` writes unless told -v7.3 or -v4.

SciPy's reader loads a variable whole. Here its real and imaginary halves are each read, and
inflated, only as far as they are asked for.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from radio.recordings.containers.matlab.variable import MAX_DEPTH, Column, Read, Variable
from radio.recordings.errors import RecordingError
from radio.recordings.source import ByteSource, Seekable, read_at

_HEADER_BYTES, _BLOCK_BYTES, _LARGEST_FIELD_BYTES = 128, 1 << 16, 1 << 16
_MOST_INFLATION = 1032  # deflate's limit
_MATRIX, _COMPRESSED = 14, 15
_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8"}
_STORED |= {12: "i8", 13: "u8"}
_STRUCT, _COMPLEX_FLAG = 2, 0x800
_CLASSES = dict(enumerate(["f8", "f4", "i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"], start=6))


class _Element(NamedTuple):
    kind: int
    start: int
    size: int
    following: int


def variables(source: ByteSource) -> Iterator[Variable]:
    order = "<" if source.head(_HEADER_BYTES).endswith(b"IM") else ">"
    try:
        with source.open() as stream:
            plain, place = _Parser(source, stream, order), _HEADER_BYTES
            while place + 8 <= source.size:
                element = plain.element(place)
                if element.kind == _COMPRESSED:
                    inflated = ByteSource(
                        partial(_inflate, source, element), _MOST_INFLATION * element.size
                    )
                    with inflated.open() as inner:
                        parser = _Parser(inflated, inner, order)
                        yield from parser.matrix(parser.element(0))
                    place = element.start + element.size  # only this kind is not padded
                else:
                    yield from plain.matrix(element)
                    place = element.following
    except (KeyError, EOFError, struct.error, zlib.error):
        raise RecordingError("this MATLAB file is damaged or cut off. Save it again.") from None


class _Parser:
    def __init__(self, source: ByteSource, stream: Seekable, order: str) -> None:
        self._source, self._stream, self._order = source, stream, order

    def element(self, place: int) -> _Element:
        (kind,) = struct.unpack(f"{self._order}I", read_at(self._stream, place, 4))
        if kind >> 16:  # up to four bytes are packed into the tag itself
            return _Element(kind & 0xFFFF, place + 4, min(kind >> 16, 4), place + 8)
        (size,) = struct.unpack(f"{self._order}I", self._stream.read(4))
        if not kind or place + 8 + size > self._source.size:
            raise EOFError
        return _Element(kind, place + 8, size, place + 8 + size + -size % 8)

    def matrix(self, matrix: _Element, field: str = "") -> Iterator[Variable]:
        """Itself if it is numeric, or its fields if it is one struct."""
        if matrix.kind != _MATRIX or not matrix.size:
            return
        packed, place = self._field(matrix.start)
        (flags,) = struct.unpack_from(f"{self._order}I", packed)
        if flags & 0xFF not in (_STRUCT, *_CLASSES):
            return
        packed, place = self._field(place)
        shape = struct.unpack(f"{self._order}{len(packed) // 4}I", packed)[:32]
        packed, place = self._field(place)
        name = field or _text(packed)
        if flags & 0xFF in _CLASSES:
            real = self.element(place)
            imag = self.element(real.following) if flags & _COMPLEX_FLAG else None
            column = partial(self._column, length=math.prod(shape))
            dtype = np.dtype(_CLASSES[flags & 0xFF])
            yield Variable(name, shape, dtype, column(real), column(imag) if imag else None)
        elif math.prod(shape) == 1 and name.count(".") < MAX_DEPTH:
            packed, place = self._field(place)
            width = struct.unpack(f"{self._order}I", packed)[0] or 1
            names, place = self._field(place)
            for first in range(0, len(names), width):
                member = self.element(place)
                yield from self.matrix(member, f"{name}.{_text(names[first : first + width])}")
                place = member.following

    def _field(self, place: int) -> tuple[bytes, int]:
        """A short element's bytes, and where the next one begins."""
        element = self.element(place)
        size = min(element.size, _LARGEST_FIELD_BYTES)
        return read_at(self._stream, element.start, size), element.following

    def _column(self, element: _Element, length: int) -> Column:
        """MATLAB stores whole numbers in the narrowest type that holds them."""
        stored = np.dtype(self._order + _STORED[element.kind])
        if element.size != length * stored.itemsize:
            raise EOFError
        return partial(_open_column, self._source, element.start, stored)


def _text(packed: bytes) -> str:
    return packed.partition(b"\0")[0][:64].decode("ascii", "replace")


@contextmanager
def _open_column(source: ByteSource, offset: int, dtype: np.dtype[Any]) -> Iterator[Read]:
    def read(start: int, count: int) -> NDArray[Any]:
        data = read_at(stream, offset + start * dtype.itemsize, count * dtype.itemsize)
        if len(data) < count * dtype.itemsize:
            raise EOFError("the data ends early")
        return np.frombuffer(data, dtype)

    with source.open() as stream:
        yield read


class _Inflated:
    """A compressed element's contents. Seeking backwards begins again."""

    def __init__(self, stream: Seekable, element: _Element) -> None:
        self._stream, self._element = stream, element
        self._rewind()

    def _rewind(self) -> None:
        self._inflater = zlib.decompressobj()
        self._taken = self._place = 0

    def seek(self, offset: int) -> None:
        if offset < self._place:
            self._rewind()
        while self._place < offset and self.read(min(offset - self._place, _BLOCK_BYTES)):
            pass

    def read(self, size: int) -> bytes:
        data = bytearray()
        while len(data) < size and not self._inflater.eof:
            packed = self._inflater.unconsumed_tail or self._next_block()
            piece = self._inflater.decompress(packed, size - len(data))
            if not (piece or packed):
                break
            data += piece
        self._place += len(data)
        return bytes(data)

    def _next_block(self) -> bytes:
        size = min(_BLOCK_BYTES, self._element.size - self._taken)
        self._taken += size
        return read_at(self._stream, self._element.start + self._taken - size, size)


@contextmanager
def _inflate(source: ByteSource, element: _Element) -> Iterator[_Inflated]:
    with source.open() as stream:
        yield _Inflated(stream, element)
