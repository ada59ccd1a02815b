"""What GNU Radio's File Meta Sink writes: a header before each segment, or all in NAME.hdr.

A header is two serialised PMT dictionaries: a fixed one, and one of the stream's tags. Each value
follows its key directly, so the few that matter are found by their keys, in whatever order.
"""

import math
import struct
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent, merged, read_at

DETACHED = ".hdr"

_FIXED_BYTES, _MOST_TAG_BYTES = 149, 1 << 16
_STARTS = (b"\x09\x07\x02\x00", b"\x07\x07\x02\x00")  # a dictionary has its own tag since 3.9
_TRUE = 0x00
_TIME = struct.Struct(">6xQxd")  # a tuple of two
_NUMBERS = {0x03: ">i", 0x04: ">d", 0x0B: ">Q", 0x0D: ">q"}
_TYPES = {0: ("i", 8), 1: ("i", 16), 2: ("i", 32), 5: ("f", 32), 6: ("f", 64)}


@dataclass(frozen=True)
class _Segment:
    header_bytes: int
    data_bytes: int
    encoding: Encoding
    sample_rate_hz: float | None
    frequency_hz: float | None
    time: tuple[int, float] | None
    """Of its first sample: whole seconds, and a fraction."""


def is_gnuradio(head: bytes) -> bool:
    return head.startswith(_STARTS) and _key("strt") in head[:_FIXED_BYTES]


def open_inline(path: Path, source: ByteSource) -> Recording:
    walk = _Walk(source, inline=True)
    return walk.recording(path, source, merged(walk.segments()))


def open_detached(path: Path, source: ByteSource, headers: ByteSource) -> Recording:
    walk = _Walk(headers, inline=False)
    stated = sum(extent.size for extent in walk.segments())
    recording = walk.recording(path, source, (Extent(0, source.size),))
    warning = f"The file is cut off: it holds {source.size:,} of its {stated:,} bytes of samples."
    return recording.warned(warning) if source.size < stated else recording


class _Walk:
    """One pass over the headers, which keeps the first and notes what changes after it."""

    def __init__(self, headers: ByteSource, inline: bool) -> None:
        self._headers, self._inline = headers, inline
        self._first: _Segment | None = None
        self._retuned = False
        self._last: _Segment | None = None
        self._last_samples = self._samples = 0
        self._jumps = 0
        self._first_jump = ""
        self._warnings: list[str] = []

    def segments(self) -> Iterator[Extent]:
        place, end = 0, self._headers.size
        with self._headers.open() as stream:
            while place < end:
                fixed = read_at(stream, place, _FIXED_BYTES)
                try:
                    tag_bytes = min(_count(fixed, "strt") - _FIXED_BYTES, _MOST_TAG_BYTES)
                    segment = _parse(fixed, stream.read(max(tag_bytes, 0)))
                except (LookupError, struct.error):
                    self._warnings.append(
                        f"A header is damaged or cut off, and the {end - place:,} bytes from "
                        "there on were not used."
                    )
                    return
                place, size = min(place + segment.header_bytes, end), segment.data_bytes
                if self._inline:
                    # A flow graph that is killed never fills in its last header's size.
                    if not size and not is_gnuradio(read_at(stream, place, _FIXED_BYTES)):
                        size = end - place
                    if size > end - place:
                        self._warnings.append("The file is cut off in its last segment.")
                        size = end - place
                if size or (place == end and self._first is None):
                    self._note(segment)
                    self._follow_time(segment, size // segment.encoding.sample_bytes)
                yield Extent(place, size)
                place += size * self._inline

    def _note(self, segment: _Segment) -> None:
        first = self._first = self._first or segment
        if (segment.encoding, segment.sample_rate_hz) != (first.encoding, first.sample_rate_hz):
            raise RecordingError(
                "its sample rate or type changes part of the way through. Record at one rate."
            )
        self._retuned |= segment.frequency_hz != first.frequency_hz

    def _follow_time(self, segment: _Segment, samples: int) -> None:
        """A source tags the time afresh after an overflow, and the sink then starts a segment."""
        last, rate_hz = self._last, segment.sample_rate_hz
        if last and last.time and segment.time and segment.time != last.time and rate_hz:
            passed_s = segment.time[0] - last.time[0] + (segment.time[1] - last.time[1])
            jump_s = passed_s - self._last_samples / rate_hz
            untagged = self._first is last and last.time == (0, 0.0)  # the sink's own start
            if abs(jump_s) * rate_hz > 1 and not untagged:
                self._jumps += 1
                where = f"{jump_s:+.3g} s at sample {self._samples:,}"
                self._first_jump = self._first_jump or where
        self._last, self._last_samples = segment, samples
        self._samples += samples

    def recording(self, path: Path, source: ByteSource, extents: tuple[Extent, ...]) -> Recording:
        first = self._first
        if first is None:
            raise RecordingError("its GNU Radio header is damaged or cut off. Record it again.")
        found = Recording(path, first.encoding, source, extents, first.sample_rate_hz)
        found = found.warned(*self._warnings)
        if self._jumps:
            often = "once" if self._jumps == 1 else f"{self._jumps:,} times"
            found = found.warned(
                f"Its time tags jump {often}, first by {self._first_jump}. "
                "The samples on either side were joined."
            )
        if self._retuned:
            return found.warned("The recording spans several centre frequencies.")
        return replace(found, frequency_hz=first.frequency_hz)


def _parse(fixed: bytes, tags: bytes) -> _Segment:
    if not is_gnuradio(fixed) or _count(fixed, "strt") < _FIXED_BYTES:
        raise LookupError("strt")
    encoding = Encoding(*_TYPES[_count(fixed, "type")])
    # Interleaved shorts come as vectors of two, which are not marked as complex.
    if _after(fixed, "cplx")[0] != _TRUE and _count(fixed, "size") != encoding.sample_bytes:
        raise RecordingError(
            "its GNU Radio header says that the samples are real-valued, not IQ. "
            "Give the File Meta Sink a complex input."
        )
    return _Segment(
        _count(fixed, "strt"),
        _count(fixed, "bytes"),
        encoding,
        _hertz(fixed, "rx_rate"),
        _hertz(tags, "rx_freq"),
        _TIME.unpack_from(time) if len(time := _after(fixed, "rx_time")) >= _TIME.size else None,
    )


def _key(name: str) -> bytes:
    return struct.pack(">BH", 0x02, len(name)) + name.encode()


def _after(header: bytes, name: str) -> bytes:
    """The bytes from that key's value on. Empty if there is no such key."""
    return header.partition(_key(name))[2]


def _number(header: bytes, name: str) -> float:
    value = _after(header, name)
    number: float = struct.unpack_from(_NUMBERS[value[0]], value, 1)[0]
    return number


def _count(header: bytes, name: str) -> int:
    number = _number(header, name)
    if not isinstance(number, int) or number < 0:
        raise LookupError(name)
    return number


def _hertz(header: bytes, name: str) -> float | None:
    try:
        number = float(_number(header, name))
    except LookupError:
        return None
    return number if 0 < number < math.inf else None
