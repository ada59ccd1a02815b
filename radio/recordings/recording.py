"""A recording of any size, read a piece at a time."""

import bisect
import itertools
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from radio.interface import Samples
from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError, blaming
from radio.recordings.source import ByteSource, Extent, Seekable, read_at

CHUNK_SAMPLES = 1 << 18
LARGEST_VALUE = 1e12
"""Of I or Q. It is far above any converter's counts, and sums of its square still fit a float."""


@dataclass(frozen=True)
class Recording:
    """Where a recording's samples lie, and what its file says about them."""

    path: Path
    encoding: Encoding
    source: ByteSource
    extents: tuple[Extent, ...]
    sample_rate_hz: float | None = None
    frequency_hz: float | None = None
    metadata: Mapping[str, Any] = field(default_factory=dict)
    """The whole SigMF document, where there is one."""
    warnings: tuple[str, ...] = ()
    companions: tuple[Path, ...] = ()
    """The other files that belong to it: a sidecar, or the data that `path` describes."""

    @staticmethod
    def bare(path: Path, encoding: Encoding, source: ByteSource) -> "Recording":
        """One whose every byte is of a sample."""
        return Recording(path, encoding, source, (Extent(0, source.size),))

    @property
    def samples(self) -> int:
        return sum(_samples(extent, self.encoding) for extent in self.extents)

    def warned(self, *warnings: str) -> "Recording":
        return replace(self, warnings=(*self.warnings, *warnings))

    @contextmanager
    def reader(self) -> Iterator["Reader"]:
        """Open the data. Reading forwards is fast even in a compressed archive."""
        with ExitStack() as stack:
            with blaming(self.path):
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

    def __init__(self, recording: Recording, stream: Seekable) -> None:
        self._recording = recording
        self._stream = stream
        counts = (_samples(extent, recording.encoding) for extent in recording.extents)
        self._firsts = list(itertools.accumulate(counts, initial=0))

    def read(self, start: int, count: int) -> Samples:
        """Samples [start, start + count), which must lie within the recording."""
        with blaming(self._recording.path):
            return sane_samples(self.read_bytes(start, count), self._recording.encoding, start)

    def read_bytes(self, start: int, count: int) -> bytes:
        """The same samples as they are stored."""
        width = self._recording.encoding.sample_bytes
        pieces = []
        with blaming(self._recording.path):
            while count > 0:
                index = bisect.bisect_right(self._firsts, start) - 1
                extent = self._recording.extents[index]
                run, skipped = divmod(start - self._firsts[index], extent.size // width)
                taken = min(count, extent.size // width - skipped)
                offset = extent.offset + run * extent.stride + skipped * width
                pieces.append(read_at(self._stream, offset, taken * width))
                if len(pieces[-1]) < taken * width:
                    raise EOFError("the data ends early")
                start, count = start + taken, count - taken
        return b"".join(pieces)


def sane_samples(data: bytes, encoding: Encoding, start: int) -> Samples:
    """Decode the samples that begin at `start`, and refuse any that no receiver gives."""
    samples = encoding.decode(data)
    if encoding.kind == "f":
        values = samples.view(np.float32)
        if not -LARGEST_VALUE < values.min(initial=0) <= values.max(initial=0) < LARGEST_VALUE:
            index = int(np.argmin(np.abs(values) < LARGEST_VALUE)) // 2
            with np.errstate(invalid="ignore"):  # a signalling NaN complains as it is widened
                value = complex(samples[index])
            fault = "absurdly large" if np.isfinite(value) else "not finite"
            raise RecordingError(
                f"sample {start + index:,} is {fault}: {value:.3g}. "
                "Record again, or use only a part of the file."
            )
    return samples


def _samples(extent: Extent, encoding: Encoding) -> int:
    return extent.size // encoding.sample_bytes * extent.count
