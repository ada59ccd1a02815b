"""Connects links to test data, files, UDP ports and TUN interfaces."""

from specshare.traffic.manager import TrafficManager, open_traffic

__all__ = ["TrafficManager", "open_traffic"]
