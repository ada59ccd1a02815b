"""The two ends of a link: power control, rate control, retransmission and noise."""

from mac.link.receiver import LinkReceiver
from mac.link.sender import LinkSender

__all__ = ["LinkReceiver", "LinkSender"]
