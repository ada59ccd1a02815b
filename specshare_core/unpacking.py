"""Opens a file that may be gzipped, once it is known to be whole and within limits."""

import gzip
import io
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, cast

_GZIP = b"\x1f\x8b"
_OTHER_PACKERS = {b"BZh9": "bzip2", b"\xfd7zXZ\0": "xz", b"\x28\xb5\x2f\xfd": "zstd"}
_TAR_MARK = slice(257, 262)
_CHUNK_BYTES = 1 << 20


class FileError(ValueError):
    """A file cannot be read. The message names the file, the line, the cause and the remedy."""

    def __init__(self, path: Path, problem: str, line: int | None = None) -> None:
        super().__init__(
            f"{path}: {problem}" if line is None else f"{path}, line {line}: {problem}"
        )


@dataclass(frozen=True)
class Limits:
    """Of a file once it is unpacked."""

    size_bytes: int
    lines: int


@contextmanager
def unpacked(path: Path, limits: Limits) -> Iterator[BinaryIO]:
    """The file's bytes, whatever its name. A quick first pass refuses it before any is parsed."""
    try:
        with path.open("rb") as file:
            raw = file if file.seekable() else io.BytesIO(file.read(limits.size_bytes + 1))
            packed = raw.read(2) == _GZIP
            raw.seek(0)
            stream = cast(BinaryIO, gzip.GzipFile(fileobj=raw)) if packed else raw
            _check(path, stream, limits, " once unpacked" if packed else "")
            stream.seek(0)
            yield stream
    except (gzip.BadGzipFile, zlib.error, EOFError):
        raise FileError(path, "this gzip file is damaged or cut short; fetch it again") from None
    except OSError as error:
        raise FileError(path, f"{error.strerror}; check the path and permissions") from None


def _check(path: Path, stream: BinaryIO, limits: Limits, when: str) -> None:
    chunk, size, lines = stream.read(_CHUNK_BYTES), 0, 0
    for mark, packer in _OTHER_PACKERS.items():
        if chunk.startswith(mark):
            raise FileError(path, f"it is compressed with {packer}; unpack it, or use gzip")
    if chunk[_TAR_MARK] == b"ustar" or chunk.startswith(_GZIP):
        raise FileError(path, "it is an archive; unpack it, and name the file inside")
    while chunk:
        size, lines = size + len(chunk), lines + chunk.count(b"\n")
        if b"\r" in chunk:
            lines += chunk.count(b"\r") - chunk.count(b"\r\n")
        if size > limits.size_bytes or lines > limits.lines:
            limit = f"{limits.size_bytes >> 20:,} MiB or {limits.lines:,} lines"
            raise FileError(path, f"it is over the limit of {limit}{when}; keep a part of it")
        chunk = stream.read(_CHUNK_BYTES)
