"""What a link carries: the payload of each burst, and what becomes of it at the far end.

A station sees only an `Outbox` and an `Inbox`. Behind them is either endless test data, or a
selective-repeat `Sender` and `Receiver` for real packets.
"""

from mac.arq.boxes import Inbox, Outbox
from mac.arq.pattern import PatternInbox, PatternOutbox
from mac.arq.receiver import Receiver
from mac.arq.sender import Sender
from mac.arq.wire import MAX_PACKET_BYTES

__all__ = [
    "MAX_PACKET_BYTES",
    "Inbox",
    "Outbox",
    "PatternInbox",
    "PatternOutbox",
    "Receiver",
    "Sender",
]
