"""Files that take their new contents all at once, or not at all."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO


@contextmanager
def replacing(
    path: Path, *, durable: bool = False, even_if_empty: bool = True
) -> Iterator[BinaryIO]:
    """A file that becomes `path` when the block ends well. Pipes and devices are written directly.

    A `durable` file also survives a power cut, for the price of a wait for the disk.
    """
    if path.exists() and not path.is_file():
        with path.open("wb") as file:
            yield file
        return
    target = path.resolve()  # keep a symbolic link a link
    draft = target.with_name(f".{uuid.uuid4().hex}.draft")
    try:
        with draft.open("xb") as file:
            yield file
            if durable:
                file.flush()
                os.fsync(file.fileno())
        if even_if_empty or draft.stat().st_size:
            with suppress(OSError):  # the file is new, or its file system has no modes
                shutil.copymode(target, draft)
            draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):  # a name that the user has never seen
            raise OSError(error.errno, error.strerror, str(path)) from None
        raise
    finally:
        with suppress(OSError):
            draft.unlink()
