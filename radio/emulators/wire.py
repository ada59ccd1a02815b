"""Lines and blocks of bytes over loopback TCP."""

import json
import socket
import threading
from collections.abc import Callable
from contextlib import suppress

LOOPBACK = "127.0.0.1"
_LONGEST_LINE = 4096


class Wire:
    """One connection. Reading raises ConnectionError once the other end has gone."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.socket = connection
        self._reader = connection.makefile("rb")

    def line(self) -> str:
        line = self._reader.readline(_LONGEST_LINE)
        if not line.endswith(b"\n"):
            raise ConnectionError("the connection was closed")
        return line.decode(errors="replace").strip()

    def read(self, size: int) -> bytes:
        data = self._reader.read(size)
        if len(data) < size:
            raise ConnectionError("the connection was closed")
        return data

    def send(self, line: object, data: bytes = b"") -> None:
        self.socket.sendall(f"{line}\n".encode() + data)

    @property
    def abandoned(self) -> bool:
        """Whether the other end has gone, without reading anything."""
        try:
            return not self.socket.recv(1, socket.MSG_PEEK | socket.MSG_DONTWAIT)
        except OSError as error:
            return not isinstance(error, BlockingIOError)

    def cut(self) -> None:
        """Wake whoever is reading, from any thread."""
        with suppress(OSError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._reader.close()
        self.socket.close()


class Listener:
    """Serves each connection in a thread of its own, until it ends or talks nonsense."""

    def __init__(self, serve: Callable[[Wire], None], port: int = 0) -> None:
        self._serve = serve
        self._socket = socket.create_server((LOOPBACK, port))
        self._wires: set[Wire] = set()
        self.port: int = self._socket.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    @property
    def connected(self) -> bool:
        return bool(self._wires)

    def cut_connections(self) -> None:
        for wire in self._wires.copy():
            wire.cut()

    def close(self) -> None:
        with suppress(OSError):
            self._socket.shutdown(socket.SHUT_RDWR)
        self._socket.close()
        self.cut_connections()

    def _accept(self) -> None:
        with suppress(OSError):
            while True:
                wire = Wire(self._socket.accept()[0])
                self._wires.add(wire)
                threading.Thread(target=self._run, args=(wire,), daemon=True).start()

    def _run(self, wire: Wire) -> None:
        try:
            with suppress(OSError, json.JSONDecodeError):
                self._serve(wire)
        finally:
            self._wires.discard(wire)
            wire.close()
