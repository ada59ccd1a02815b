"""Members of tar and zip archives, read in place."""

import tarfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO

from radio.recordings.errors import RecordingError
from radio.recordings.source import ByteSource


def members(path: Path) -> dict[PurePosixPath, ByteSource]:
    """The archive's files, but for the "._" files of attributes that macOS adds."""
    if _is_zip(path):
        with _zip_errors(), zipfile.ZipFile(path) as zipped:
            sizes = {member.filename: member.file_size for member in zipped.infolist()}
    else:
        with tarfile.open(path) as tar:
            sizes = {member.name: member.size for member in tar if member.isfile()}
    return {
        PurePosixPath(name): ByteSource(partial(_open, path, name), size)
        for name, size in sizes.items()
        if not PurePosixPath(name).name.startswith("._")
    }


def _is_zip(path: Path) -> bool:
    return path.suffix.lower() == ".zip"


@contextmanager
def _zip_errors() -> Iterator[None]:
    """A password, an unknown method and a garbled name each raise an error of another kind."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        raise RecordingError("the archive is encrypted or damaged. Unpack it first.") from error


@contextmanager
def _open(path: Path, name: str) -> Iterator[IO[bytes]]:
    with ExitStack() as stack:
        if _is_zip(path):
            with _zip_errors():
                member = stack.enter_context(zipfile.ZipFile(path)).open(name)
            yield stack.enter_context(member)
        else:
            tar = stack.enter_context(tarfile.open(path))
            stream = tar.extractfile(next(m for m in tar if m.name == name and m.isfile()))
            assert stream is not None  # only what is not a file has no stream
            yield stream
