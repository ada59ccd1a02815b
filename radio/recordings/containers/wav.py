"""IQ in a WAV file: I on the left channel and Q on the right.

SciPy's reader cannot map 24-bit or cut-off files. Recorders that are stopped abruptly leave wrong
sizes behind, and KiwiSDR begins a new data chunk every 512 samples. So the chunks are walked here.
"""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent, Seekable, merged, read_at

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_TYPES = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_TYPES |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}
_HEADERS = (b"fmt ", b"ds64", b"auxi")
_USUAL_CHUNKS = (*_HEADERS, b"data", b"kiwi", b"LIST", b"JUNK", b"id3 ")
_CHUNK_NAME = re.compile(rb"[\w ]{4}")
_LARGEST_HEADER_BYTES, _LARGEST_UNUSUAL_BYTES = 1 << 16, 1 << 20
_STRAY_BYTES = 128  # padding, or the tag that a music library appends


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path, source: ByteSource) -> Recording:
    with source.open() as stream:
        chunks = _Chunks(stream, source.size)
        try:
            extents = merged(chunks.data())
            if not chunks.found_data:
                raise KeyError(b"data")
            encoding, rate_hz = _format(chunks.headers[b"fmt "])
        except (KeyError, struct.error):
            raise RecordingError(
                "the WAV header is damaged or cut off. Copy or record the file again."
            ) from None
    frequency_hz = _frequency_hz(chunks.headers.get(b"auxi", b""))
    return Recording(path, encoding, source, extents, rate_hz, frequency_hz).warned(
        *chunks.warnings
    )


class _Chunks:
    """One walk through a file. It goes by what is there, and not by the RIFF size."""

    def __init__(self, stream: Seekable, end: int) -> None:
        self._stream, self._end = stream, end
        self.headers: dict[bytes, bytes] = {}
        self.warnings: list[str] = []
        self.found_data = False

    def data(self) -> Iterator[Extent]:
        """Each data chunk. The headers are collected on the way."""
        place = 12
        while place + 8 <= self._end:
            name, size = struct.unpack("<4sI", read_at(self._stream, place, 8))
            place += 8
            if name == b"data":
                self.found_data, size = True, self._true_size(place, size)
                yield Extent(place, size)
            elif name in _HEADERS:
                self.headers.setdefault(name, self._stream.read(min(size, _LARGEST_HEADER_BYTES)))
            elif not _CHUNK_NAME.fullmatch(name):
                if self._end - place > _STRAY_BYTES:
                    self.warnings.append(
                        f"The file is damaged: its last {self._end - place:,} bytes were not read."
                    )
                return
            place += size + size % 2

    def _true_size(self, start: int, stated: int) -> int:
        if stated == 0xFFFFFFFF and b"ds64" in self.headers:
            (stated,) = struct.unpack_from("<Q", self.headers[b"ds64"], 8)
        present = self._end - start
        if stated <= present:
            unwrapped = present - (present - stated) % 2**32  # the size has only 32 bits
            for size in (stated, unwrapped):
                if self._ends_data(start + size + size % 2):
                    return size
        self.warnings.append(
            f"The WAV header states {stated:,} bytes of samples; the {present:,} there are used."
        )
        return present

    def _ends_data(self, place: int) -> bool:
        """Whether what lies at `place` is anything but more samples."""
        if self._end - place <= _STRAY_BYTES:
            return True
        name, size = struct.unpack("<4sI", read_at(self._stream, place, 8))
        fits = size <= min(self._end - place - 8, _LARGEST_UNUSUAL_BYTES)
        return name in _USUAL_CHUNKS or (fits and _CHUNK_NAME.fullmatch(name) is not None)


def _format(chunk: bytes) -> tuple[Encoding, float | None]:
    tag, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", chunk)
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", chunk, 24)
    if channels != 2:
        what = "is real-valued (one channel)" if channels == 1 else f"has {channels} channels"
        raise RecordingError(f"this WAV {what}, not IQ. Record two channels, I and Q.")
    stored_bits = bits + -bits % 8  # 12 bits lie at the top of 16
    if (tag, stored_bits) not in _TYPES:
        raise RecordingError(
            f"WAV format {tag} with {bits} bits is not plain samples. Save it as PCM or float."
        )
    return Encoding(_TYPES[tag, stored_bits], stored_bits), float(rate_hz) or None


def _frequency_hz(auxi: bytes) -> float | None:
    """SDR Console writes XML in UTF-16. SDRuno, HDSDR and SDRangel write it after two times."""
    text = auxi.replace(b"\0", b"")
    if b"<?xml" in text:
        match = re.search(rb'RadioCenterFreq="(\d{1,12})"', text)
        return float(match[1]) or None if match else None
    return float(int.from_bytes(auxi[32:36], "little")) or None
