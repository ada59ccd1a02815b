"""ADALM-Pluto, through pyadi-iio."""

from radio.pluto.device import ADC_NOISE_DBFS, TX_RANGE
from radio.pluto.radio import PlutoRadio
from radio.pluto.usb import scan

__all__ = ["ADC_NOISE_DBFS", "TX_RANGE", "PlutoRadio", "scan"]
