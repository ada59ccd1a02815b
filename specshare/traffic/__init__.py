"""Connects links to test data, files, UDP ports and TUN interfaces."""

from specshare.traffic.switchboard import Switchboard, open_traffic

__all__ = ["Switchboard", "open_traffic"]
