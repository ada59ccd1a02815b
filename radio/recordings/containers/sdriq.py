"""SDRangel's .sdriq: 32 bytes of header, and then samples of 16 bits, or of 24 kept in 32."""

import struct
import zlib
from pathlib import Path

from radio.recordings.encoding import Encoding
from radio.recordings.recording import Recording
from radio.recordings.source import ByteSource, Extent

_HEADER = struct.Struct("<IQ8xI4xI")  # rate, frequency, bits and the CRC of all before it
_ENCODINGS = {16: Encoding("i", 16, full_scale=2**15), 24: Encoding("i", 32, full_scale=2**23)}


def is_sdriq(head: bytes) -> bool:
    """It has no magic number, but its checksum serves as one."""
    if len(head) < _HEADER.size:
        return False
    _, _, bits, checksum = _HEADER.unpack_from(head)
    return bits in _ENCODINGS and checksum == zlib.crc32(head[: _HEADER.size - 4])


def open_sdriq(path: Path, source: ByteSource) -> Recording:
    rate_hz, frequency_hz, bits, _ = _HEADER.unpack(source.head(_HEADER.size))
    extents = (Extent(_HEADER.size, source.size - _HEADER.size),)
    return Recording(
        path, _ENCODINGS[bits], source, extents, float(rate_hz) or None, float(frequency_hz) or None
    )
