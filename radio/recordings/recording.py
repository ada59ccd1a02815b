"""A recording of any size, read a piece at a time."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

import numpy as np

from radio.interface import Samples
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError

CHUNK_SAMPLES = 1 << 18
LARGEST_VALUE = 1e12
"""Of I or Q. It is far above any converter's counts, and sums of its square still fit a float."""

READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
"""What a missing or damaged file raises, whether plain, archived or compressed."""


@dataclass(frozen=True)
class Source:
    """Bytes that can be opened again and again: a file, or a member of an archive."""

    open: Callable[[], AbstractContextManager[IO[bytes]]]
    size: int

    @staticmethod
    def file(path: Path) -> "Source":
        return Source(lambda: path.open("rb"), path.stat().st_size)


@dataclass(frozen=True)
class Extent:
    """An unbroken run of sample bytes in a file."""

    offset: int
    size: int


@dataclass(frozen=True)
class Recording:
    """Where a recording's samples lie, and what its file says about them."""

    path: Path
    encoding: Encoding
    source: Source
    extents: tuple[Extent, ...]
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """The whole SigMF document, where there is one."""
    warnings: tuple[str, ...] = ()

    @property
    def samples(self) -> int:
        return sum(extent.size // self.encoding.sample_bytes for extent in self.extents)

    @contextmanager
    def reader(self) -> Iterator["Reader"]:
        """Open the data. Reading forwards is fast even in a compressed archive."""
        with ExitStack() as stack:
            with _explained(self.path):
                stream = stack.enter_context(self.source.open())
            yield Reader(self, stream)

    def chunks(
        self, start: int = 0, stop: int | None = None, size: int = CHUNK_SAMPLES
    ) -> Iterator[Samples]:
        """The samples in [start, stop), `size` at a time."""
        stop = self.samples if stop is None else stop
        with self.reader() as reader:
            for first in range(start, stop, size):
                yield reader.read(first, min(size, stop - first))


class Reader:
    """Random access to an open recording."""

    def __init__(self, recording: Recording, stream: IO[bytes]) -> None:
        self._recording = recording
        self._stream = stream
        width = recording.encoding.sample_bytes
        self._firsts = np.cumsum([0] + [extent.size // width for extent in recording.extents])

    def read(self, start: int, count: int) -> Samples:
        """Samples [start, start + count), which must lie within the recording."""
        samples = self._recording.encoding.decode(self.read_bytes(start, count))
        if self._recording.encoding.kind == "f":
            sane = np.abs(samples.view(np.float32)) < LARGEST_VALUE
            if not sane.all():
                index = int(np.argmin(sane)) // 2
                fault = "absurdly large" if np.isfinite(samples[index]) else "not finite"
                raise RecordingError(
                    f"{self._recording.path}: sample {start + index:,} is {fault}: "
                    f"{samples[index]:.3g}. Record again, or use only a part of the file."
                )
        return samples

    def read_bytes(self, start: int, count: int) -> bytes:
        """The same samples as they are stored."""
        width = self._recording.encoding.sample_bytes
        index = int(np.searchsorted(self._firsts, start, side="right")) - 1
        pieces = []
        with _explained(self._recording.path):
            while count > 0:
                taken = min(count, int(self._firsts[index + 1]) - start)
                skipped = start - int(self._firsts[index])
                self._stream.seek(self._recording.extents[index].offset + skipped * width)
                pieces.append(self._stream.read(taken * width))
                if len(pieces[-1]) < taken * width:
                    raise EOFError("the data ends early")
                start, count, index = start + taken, count - taken, index + 1
        return b"".join(pieces)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except READ_ERRORS as error:
        raise unreadable(path, error) from error


def unreadable(path: Path, error: Exception) -> RecordingError:
    """One of `READ_ERRORS`, put in the user's terms."""
    cause = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(":")
    return RecordingError(f"{path}: cannot be read: {cause}. Check the path, or copy it again.")
