"""Standard input and other pipes, which can be read only once."""

import io
import sys
import tempfile
import weakref
from collections.abc import Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import cast

from radio.recordings.errors import RecordingError
from radio.recordings.source import ByteSource

STANDARD_INPUT = Path("standard input")
"""What messages and results call it."""
MAX_SPOOLED_BYTES = 1 << 30
_BLOCK_BYTES = 1 << 20


def is_pipe(path: Path) -> bool:
    return path is STANDARD_INPUT or path.is_fifo()


def blocks(path: Path) -> Iterator[bytes]:
    """A pipe's bytes, as soon as they come."""
    if path is STANDARD_INPUT and (sys.stdin is None or sys.stdin.isatty()):
        raise RecordingError("nothing is piped into it. Pipe samples in, or name a file.")
    with nullcontext(sys.stdin.buffer) if path is STANDARD_INPUT else path.open("rb") as pipe:
        while block := cast(io.BufferedIOBase, pipe).read1(_BLOCK_BYTES):
            yield block


def spooled(pieces: Iterator[bytes]) -> tuple[ByteSource, list[str]]:
    """A copy in a temporary file, which lasts as long as the source; and any warning."""
    file, size, warnings = tempfile.TemporaryFile(), 0, []  # noqa: SIM115

    def reopen() -> nullcontext[io.BufferedRandom]:
        return nullcontext(file)  # readers can share it, since each seeks before it reads

    weakref.finalize(reopen, file.close)
    try:
        for piece in pieces:
            size += file.write(piece[: MAX_SPOOLED_BYTES - size])
            if size == MAX_SPOOLED_BYTES:  # a radio's stream has no end
                warnings.append(
                    f"Only the first {size:,} bytes of a pipe are read. Name a file to read more."
                )
                break
        file.flush()
    except OSError as error:
        raise RecordingError(
            f"cannot be copied to {tempfile.gettempdir()}: {error.strerror}. "
            "Name a file, or set TMPDIR to a folder with room."
        ) from error
    return ByteSource(reopen, size), warnings
