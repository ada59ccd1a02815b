"""Where a recording's bytes come from, and which of them are samples."""

import io
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Protocol

from radio.recordings.errors import RecordingError

MAX_EXTENTS = 100_000


class Seekable(Protocol):
    def seek(self, offset: int, /) -> object: ...

    def read(self, size: int, /) -> bytes: ...


@dataclass(frozen=True)
class ByteSource:
    """Bytes that can be opened again and again: a file, or a member of an archive."""

    open: Callable[[], AbstractContextManager[Seekable]]
    size: int

    @staticmethod
    def file(path: Path) -> "ByteSource":
        return ByteSource(lambda: path.open("rb"), path.stat().st_size)

    @staticmethod
    def memory(data: bytes) -> "ByteSource":
        return ByteSource(lambda: io.BytesIO(data), len(data))

    def head(self, size: int) -> bytes:
        with self.open() as stream:
            return read_at(stream, 0, min(size, self.size))


def read_at(stream: Seekable, offset: int, size: int) -> bytes:
    stream.seek(offset)
    return stream.read(size)


@dataclass(frozen=True, slots=True)
class Extent:
    """`count` runs of `size` sample bytes, which begin `stride` bytes apart."""

    offset: int
    size: int
    count: int = 1
    stride: int = 0


def merged(runs: Iterable[Extent]) -> tuple[Extent, ...]:
    """Evenly spaced runs as one extent, so that a header before each block costs no memory."""
    extents: list[Extent] = []
    for run in runs:
        if run.size <= 0:
            continue
        if extents and run.size == (last := extents[-1]).size:
            stride = last.stride or run.offset - last.offset
            if run.offset == last.offset + last.count * stride:
                extents[-1] = replace(last, count=last.count + 1, stride=stride)
                continue
        if len(extents) == MAX_EXTENTS:
            raise RecordingError(
                f"its samples lie in over {MAX_EXTENTS:,} uneven pieces. Save them in one piece."
            )
        extents.append(run)
    return tuple(extents)


def neighbours(path: Path) -> list[Path]:
    """All that is in `path`'s folder, if that may be listed."""
    with suppress(PermissionError):
        return list(path.parent.iterdir())
    return []


def sibling(path: Path, name: str) -> Path | None:
    """The file called `name` in `path`'s folder, in that letter case or else in any."""
    files = [file for file in neighbours(path) if file.name.lower() == name.lower()]
    return min(filter(Path.is_file, files), key=lambda file: file.name != name, default=None)
