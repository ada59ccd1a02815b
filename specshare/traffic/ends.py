"""What feeds a link with packets, and what takes them from it. Neither may block."""

from typing import Protocol


class Source(Protocol):
    """Packets from outside."""

    @property
    def can_wait(self) -> bool:
        """True if unread packets keep, so that a full queue need not drop them."""

    def read(self) -> bytes | None:
        """The next packet, or None if there is none now. Raises OSError if the source is gone."""

    def missed(self) -> int:
        """How many packets the system dropped before they could be read, since the last call."""


class Sink(Protocol):
    """A destination for packets."""

    def write(self, packet: bytes) -> None:
        """Pass a packet on. Raises OSError if it is dropped."""
