"""ADALM-Pluto, through pyadi-iio."""

from radio.pluto.device import ADC_NOISE_DBFS, TX_RANGE, scan
from radio.pluto.radio import PlutoRadio

__all__ = ["ADC_NOISE_DBFS", "TX_RANGE", "PlutoRadio", "scan"]
