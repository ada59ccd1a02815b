"""A host whose clock is an emulator's."""

import json
import socket
from concurrent.futures import CancelledError
from typing import Any

from radio.emulators import stand_in
from radio.emulators.wire import LOOPBACK, Wire
from radio.host import Host
from radio.interface import RadioError


class EmulatedHost(Host):
    """In lock-step, from its creation to its closing, time passes only while it waits."""

    patience_s = 60.0  # an emulated device is as slow as the machine, and hangs up if unplugged

    def __init__(self, port: int, name: str, kind: str) -> None:
        super().__init__()
        self._name = name
        self._kind = kind
        self._welcome: dict[str, Any] = {}
        try:
            self._wire = Wire(socket.create_connection((LOOPBACK, port)))
        except OSError as error:
            raise RadioError(
                f"No emulator answers on port {port} ({error.strerror}). "
                "Start `specshare emulate CONFIG` first, and use the port that it prints."
            ) from error
        self._wire.send(name)

    def locate(self, uri: str) -> str:
        """The emulated device's address, once the emulator lets the radio start."""
        reply = self._welcome = self._welcome or self._reply()
        if reply.get("kind") != self._kind:
            cause = reply.get("refused", f"there it is a {reply.get('kind')}")
            raise RadioError(
                f"The emulator cannot serve radio {self._name!r}: {cause}. "
                "Give the emulator and every station the same config, and each radio one station."
            )
        self.real_time = reply["real_time"]
        if self._kind == "hackrf":
            stand_in.install(reply["hackrfs"])
        return str(reply["uri"])

    def ask(self, *request: object) -> Any:
        try:
            self._wire.send(json.dumps(request))
        except OSError as error:
            raise self._failure(error) from error
        return self._reply()

    def now_s(self) -> float:
        return super().now_s() if self.real_time else float(self.ask("now"))

    def sleep(self, seconds: float) -> None:
        self.ask("sleep", seconds)

    def await_samples(self) -> None:
        if self.real_time and self._kind == "pluto":  # its reads reach the emulator by themselves
            super().sleep(0.0)
        else:
            self.ask("await")

    def label(self, label: str, first: int, stop: int) -> None:
        self.ask("label", int(first), int(stop), label)

    def note_retune(self, offset_hz: float) -> None:
        self.ask("retune", float(offset_hz))

    def cancel(self) -> None:
        super().cancel()
        self._wire.cut()

    def close(self) -> None:
        self._wire.close()

    def _reply(self) -> Any:
        try:
            return json.loads(self._wire.line())
        except (OSError, ValueError) as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> Exception:
        if self._cancelled.is_set():
            return CancelledError()
        return RadioError(
            f"The emulator of radio {self._name!r} stopped answering ({error}). "
            "Keep `specshare emulate` running until every station is done."
        )
