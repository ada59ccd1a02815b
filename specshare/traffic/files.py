"""A file as packets: its chunks, each with its offset, and last of all its SHA-256."""

import errno
import hashlib
import os
import struct
from pathlib import Path

from specshare.errors import InputError
from specshare_core.paths import as_path

_CHUNK_BYTES = 4096
_PREFIX = struct.Struct("!?Q")  # whether this is the digest; the offset


class FileSource:
    """Reads a file once, as fast as the link takes it."""

    can_wait = True

    def __init__(self, name: str) -> None:
        path = as_path(name)
        try:
            if path.exists() and not path.is_file():  # a pipe would stall the station
                raise OSError(errno.EINVAL, "Not a regular file")
            self._file = path.open("rb")
        except OSError as error:
            raise InputError(
                f"cannot read {path.absolute()} ({error.strerror}): name the file to send"
            ) from None
        self._digest = hashlib.sha256()

    def read(self) -> bytes | None:
        if self._file.closed:
            return None
        offset = self._file.tell()
        if chunk := self._file.read(_CHUNK_BYTES):
            self._digest.update(chunk)
            return _PREFIX.pack(False, offset) + chunk
        self.close()
        return _PREFIX.pack(True, offset) + self._digest.digest()

    def missed(self) -> int:
        return 0

    def close(self) -> None:
        self._file.close()


class FileSink:
    """Writes to NAME.partial, which becomes NAME once the digest agrees. It replaces no file."""

    def __init__(self, name: str) -> None:
        self.path = path = as_path(name)
        self.partial_path = Path(f"{path}.partial")
        self.size_bytes = 0
        self.complete = False
        self._digest = hashlib.sha256()
        try:
            _refuse_if_taken(path)
            self._file = self.partial_path.open("xb", buffering=0)
        except FileExistsError as error:
            raise InputError(f"{error.filename} exists: move it, or name another sink") from None
        except OSError as error:
            raise InputError(
                f"cannot create {path.absolute()} ({error.strerror}): "
                "name a file in a folder that you can write to"
            ) from None

    def write(self, packet: bytes) -> None:
        if len(packet) < _PREFIX.size:
            raise OSError(errno.EBADMSG, "the far end is not sending a file")
        if self.complete:
            return  # a restarted sender is going through it again
        is_digest, offset = _PREFIX.unpack_from(packet)
        if offset == 0:
            self._rewind()
        if offset != self.size_bytes:
            raise OSError(errno.EBADMSG, "an earlier part of the file is missing")
        if is_digest:
            self._finish(packet[_PREFIX.size :])
        else:
            self._append(packet[_PREFIX.size :])

    def close(self) -> None:
        self._file.close()
        if not self.size_bytes:
            self.partial_path.unlink(missing_ok=True)

    def _rewind(self) -> None:
        self._file.seek(0)
        self._file.truncate()
        self._digest, self.size_bytes = hashlib.sha256(), 0

    def _append(self, chunk: bytes) -> None:
        if self._file.write(chunk) != len(chunk):
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        self._digest.update(chunk)
        self.size_bytes += len(chunk)

    def _finish(self, digest: bytes) -> None:
        if digest != self._digest.digest():
            raise OSError(errno.EBADMSG, "the file's SHA-256 differs from the sender's")
        _refuse_if_taken(self.path)
        self._file.close()
        self.partial_path.rename(self.path)
        self.complete = True


def _refuse_if_taken(path: Path) -> None:
    if os.path.lexists(path):
        raise FileExistsError(errno.EEXIST, os.strerror(errno.EEXIST), str(path))
