"""ADALM-Pluto, through pyadi-iio."""

from radio.pluto.device import TX_RANGE, scan
from radio.pluto.radio import PlutoRadio

__all__ = ["TX_RANGE", "PlutoRadio", "scan"]
