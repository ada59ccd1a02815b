"""Devices that the real driver libraries take for radios, on simulated air and in virtual time.

Time passes only while every host is waiting, so no result depends on how fast the machine is.
Everything listens on loopback only.
"""

from radio.emulators.bench import EmulatedBench
from radio.emulators.hackrf import EmulatedHackRf
from radio.emulators.link import EmulatedHost
from radio.emulators.pluto import EmulatedPluto

__all__ = ["EmulatedBench", "EmulatedHackRf", "EmulatedHost", "EmulatedPluto"]
