"""Devices that the real driver libraries take for radios, on simulated air.

In lock-step, time passes only while every host is waiting, so no result depends on how fast the
machine is. Against the wall clock, it does. Everything listens on loopback only.
"""

from radio.emulators.emulator import Emulator
from radio.emulators.hackrf import EmulatedHackRf
from radio.emulators.link import EmulatedHost
from radio.emulators.pluto import EmulatedPluto
from radio.emulators.usb import Usb

__all__ = ["EmulatedHackRf", "EmulatedHost", "EmulatedPluto", "Emulator", "Usb"]
