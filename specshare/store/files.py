"""Safe ways to make folders and files: nothing is overwritten, and nothing is left half written."""

import errno
import itertools
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from specshare.errors import InputError
from specshare.store import mend
from specshare_core.atomic import replacing
from specshare_core.paths import as_path


def check_unused(folder: Path) -> None:
    """Refuse a folder that is neither new nor empty."""
    folder = as_path(folder)
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise InputError(
            f"{folder} exists and is not an empty folder, and results are never overwritten; "
            "give --out a new or empty folder"
        )


def make_folder(folder: Path | None, name: str) -> Path:
    """Create `folder`, or else the first free one of runs/NAME-1, runs/NAME-2 and so on."""
    try:
        if folder is not None:
            check_unused(folder := as_path(folder))
            folder.mkdir(parents=True, exist_ok=True)
            return folder
        Path("runs").mkdir(exist_ok=True)
        candidates = (Path("runs", f"{name}-{number}") for number in itertools.count(1))
        return next(filter(_created, candidates))
    except OSError as error:
        raise InputError(
            f"cannot create {error.filename}: {error.strerror}; give --out another folder"
        ) from None


def _created(folder: Path) -> bool:
    try:
        folder.mkdir()
    except FileExistsError:
        return False
    return True


def replace_file(path: Path, data: bytes) -> None:
    """Give one of our own files new contents, all at once or not at all."""
    with _naming(path), replacing(path) as file:
        file.write(data)


@contextmanager
def _naming(path: Path) -> Iterator[None]:
    """Add the file and the remedy, which the error of a failed write lacks."""
    try:
        yield
    except OSError as error:
        full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
        remedy = "free some space" if full else "check the disk"
        message = f"{error.strerror}; {remedy}, or give --out a folder elsewhere"
        raise OSError(error.errno, message, str(path)) from None


class RowFile:
    """A file that grows by whole rows, each handed to the system at once."""

    def __init__(self, path: Path, *, resume: bool = False) -> None:
        self._path = path
        self._file = path.open("a+b" if resume else "x+b", buffering=0)
        mend.mend(self.fileno())

    def fileno(self) -> int:
        return self._file.fileno()

    def append(self, rows: bytes) -> None:
        left = memoryview(rows)
        try:
            with _naming(self._path):
                self._file.seek(0, os.SEEK_END)
                while left:
                    left = left[self._file.write(left) :]
        except BaseException:
            mend.mend(self.fileno())
            raise

    def close(self) -> None:
        self._file.close()


@contextmanager
def mended_if_killed(files: Sequence[RowFile]) -> Iterator[None]:
    """Keep a watcher that trims `files` to whole rows should this process die in the block."""
    if os.name != "posix":  # readers skip a torn row in any case
        yield
        return
    descriptors = [file.fileno() for file in files]
    watcher = subprocess.Popen(
        [sys.executable, "-I", "-S", mend.__file__, *map(str, descriptors)],
        stdin=subprocess.PIPE,
        pass_fds=descriptors,
        start_new_session=True,  # out of reach of a signal to our process group
    )
    try:
        yield
    finally:
        watcher.communicate(b".")
