"""IQ in a WAV file: I on the left channel and Q on the right.

SciPy's reader cannot map 24-bit or cut-off files, and recorders that are stopped abruptly leave
wrong sizes behind, so the few header fields are read here.
"""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from radio.recordings.encoding import Encoding
from radio.recordings.errors import RecordingError
from radio.recordings.recording import Extent, Recording, Source

_PCM, _FLOAT, _EXTENSIBLE = 1, 3, 0xFFFE
_SIZE_IN_DS64 = 0xFFFFFFFF
_TYPES = {(_PCM, 8): "u", (_PCM, 16): "i", (_PCM, 24): "i", (_PCM, 32): "i"}
_TYPES |= {(_FLOAT, 32): "f", (_FLOAT, 64): "f"}


def is_wav(head: bytes) -> bool:
    return head[:4] in (b"RIFF", b"RF64", b"BW64") and head[8:12] == b"WAVE"


def open_wav(path: Path) -> Recording:
    with path.open("rb") as stream:
        if not is_wav(stream.read(12)):
            raise RecordingError("it has no WAV header. If it holds bare samples, give --format.")
        headers: dict[bytes, bytes] = {}
        for name, size in _chunks(stream):
            if name == b"data":
                try:
                    return _describe(path, headers, Extent(stream.tell(), size))
                except (KeyError, struct.error):
                    break
            headers[name] = stream.read(min(size, 64))
    raise RecordingError("the WAV header is damaged or cut off. Copy or record the file again.")


def _chunks(stream: IO[bytes]) -> Iterator[tuple[bytes, int]]:
    """Each chunk's name and size, with the stream at its first byte."""
    while len(head := stream.read(8)) == 8:
        name, size = struct.unpack("<4sI", head)
        following = stream.tell() + size + size % 2
        yield name, size
        stream.seek(following)


def _describe(path: Path, headers: dict[bytes, bytes], data: Extent) -> Recording:
    tag, channels, rate_hz, _, _, bits = struct.unpack_from("<HHIIHH", headers[b"fmt "])
    if tag == _EXTENSIBLE:
        (tag,) = struct.unpack_from("<H", headers[b"fmt "], 24)
    if channels != 2:
        what = "is real-valued (one channel)" if channels == 1 else f"has {channels} channels"
        raise RecordingError(f"this WAV {what}, not IQ. Record two channels, I and Q.")
    if (tag, bits) not in _TYPES:
        raise RecordingError(
            f"WAV format {tag} with {bits} bits is not plain samples. Save it as PCM or float."
        )
    stated = data.size
    if stated == _SIZE_IN_DS64 and b"ds64" in headers:
        (stated,) = struct.unpack_from("<Q", headers[b"ds64"], 8)
    present = path.stat().st_size - data.offset
    # A recorder that never finished its header states 0, and one past 4 GB wraps around.
    trusted = 0 < stated <= present and present - stated < 1 << 32
    warning = f"The WAV header states {stated:,} bytes of samples; the {present:,} there are used."
    return Recording(
        path,
        Encoding(_TYPES[tag, bits], bits),
        Source.file(path),
        (Extent(data.offset, stated if trusted else present),),
        sample_rate_hz=float(rate_hz) or None,
        warnings=() if trusted else (warning,),
    )
