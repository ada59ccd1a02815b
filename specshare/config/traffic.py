"""What a link carries: the `traffic` table of a `[[link]]`."""

import ipaddress
import re
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from specshare.config.base import Section

LOOPBACK = "127.0.0.1"
_INTERFACE_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,14}")
_EXAMPLES = {
    "file": 'source = "in.bin", sink = "out.bin"',
    "udp": "source = 5001, sink = 5002",
    "tun": 'source = "air0", sink = "air1"',
}


def udp_address(text: str) -> tuple[str, int]:
    """Read `PORT` or `ADDRESS:PORT`. A port alone is on loopback.

    >>> udp_address("5001"), udp_address("[::1]:5002")
    (('127.0.0.1', 5001), ('::1', 5002))
    """
    host, colon, port = text.strip().rpartition(":")
    if not colon or host.lower() == "localhost":
        host = LOOPBACK
    try:
        address = ipaddress.ip_address(host.removeprefix("[").removesuffix("]"))
    except ValueError:
        raise ValueError(
            f'{text!r} has no IP address: write a port, or "127.0.0.1:5001", or "[::1]:5001"'
        ) from None
    if not re.fullmatch(r"[0-9]{1,5}", port) or not 0 < int(port) < 1 << 16:
        raise ValueError(f"{text!r} has no valid port: use a number from 1 to 65535")
    return str(address), int(port)


class Traffic(Section):
    """Where a link's payload comes from, and where it goes."""

    kind: Literal["test", "file", "udp", "tun"] = "test"
    source: str | None = None
    """At the transmitter: a file, a UDP port to listen on, or a TUN interface."""
    sink: str | None = None
    """At the receiver: a new file, a UDP port to send to, or a TUN interface."""
    queue_bytes: int = Field(default=32_768, ge=1, le=1 << 24)
    """Packets are dropped while this much is waiting to be sent. A file just waits."""
    real_time: bool | None = None
    """Pace mock air to the wall clock. When left out: yes for udp and tun."""

    @property
    def paced(self) -> bool:
        """Whether this link needs mock air to run in real time."""
        return self.kind in ("udp", "tun") if self.real_time is None else self.real_time

    @field_validator("source", "sink", mode="before")
    @classmethod
    def _port_as_text(cls, end: Any) -> Any:
        return str(end) if type(end) is int else end

    @model_validator(mode="after")
    def _check_ends(self) -> Self:
        if self.kind == "test":
            if self.source is not None or self.sink is not None:
                raise ValueError('test data has no source or sink: set kind = "file", udp or tun')
            return self
        if not self.source or not self.sink:
            raise ValueError(
                f"{self.kind} traffic needs a source and a sink, as in {_EXAMPLES[self.kind]}"
            )
        if self._parse(self.source) == self._parse(self.sink):
            raise ValueError(f"source and sink must differ, as in {_EXAMPLES[self.kind]}")
        return self

    def _parse(self, end: str) -> object:
        if self.kind == "tun" and not _INTERFACE_NAME.fullmatch(end):
            raise ValueError(f"{end!r} cannot name an interface: use up to 15 letters and digits")
        if "\0" in end:
            raise ValueError(f"{end!r} has a NUL character: remove it")
        return udp_address(end) if self.kind == "udp" else end
