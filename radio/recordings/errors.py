"""What goes wrong with a recording."""

import lzma
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

_READ_ERRORS = (OSError, EOFError, tarfile.TarError, zipfile.BadZipFile, zlib.error, lzma.LZMAError)
"""What a missing or damaged file raises, whether plain, archived or compressed."""


class RecordingError(ValueError):
    """A recording is unusable. The message names the file, the cause and the remedy."""


class MetadataError(RecordingError):
    """SigMF metadata cannot be made out at all."""


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put what goes wrong in the user's terms, after the file's name."""
    try:
        yield
    except RecordingError as error:
        if str(error).startswith(f"{path}: "):
            raise
        raise RecordingError(f"{path}: {error}") from error
    except _READ_ERRORS as error:
        cause = getattr(error, "strerror", None) or str(error).partition("\n")[0].rstrip(":")
        raise RecordingError(
            f"{path}: cannot be read: {cause}. Check the path, or copy it again."
        ) from error
