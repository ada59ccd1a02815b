"""Simulated surroundings for a config: the air, mock radios, emulated devices and faults."""

from specshare.sim.channel import TrueChannel

__all__ = ["TrueChannel"]
