"""The control channel, and what a station knows of its neighbours."""

from mac.control.channel import ControlChannel
from mac.control.neighbours import Neighbour

__all__ = ["ControlChannel", "Neighbour"]
