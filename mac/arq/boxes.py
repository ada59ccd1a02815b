"""The two ends of a link's traffic, as a station sees them."""

from typing import Protocol


class Outbox(Protocol):
    """Supplies the payloads of a link's bursts."""

    def pending_bytes(self) -> float:
        """How much payload is ready to go, headers included. Infinite for a saturated link."""

    def fill(self, slot: int, max_bytes: int) -> bytes:
        """The payload for `slot`. Empty if there is nothing to send."""

    def settle(self, slot: int, delivered: bool) -> None:
        """Learn the fate of a filled slot. Pass False when it is unknown."""

    def requeue(self) -> None:
        """Take every unsettled slot as lost: a station that dies never settles its last ones."""


class Inbox(Protocol):
    """Takes the payloads that passed their CRC."""

    def accept(self, payload: bytes) -> None:
        """Take one burst's payload. Bursts come in the order sent, with gaps."""
