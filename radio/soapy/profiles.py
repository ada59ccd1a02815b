"""What SoapySDR does not say about a device, or says wrongly."""

import math
from typing import Any

import numpy as np

from radio.interface import TxRange
from radio.streaming import SetupError

TX, RX = 0, 1  # SoapySDR's directions


class Profile:
    """Any radio: take its driver at its word."""

    format = "CF32"
    dtype: type[np.number] = np.float32
    full_scale = 1.0
    least_rate_hz = 0.0
    stream_args: tuple[tuple[str, str], ...] = ()
    empty_transfers = 0
    """How many transfers of zeros go out before the first that is written."""
    whole_transfers = False
    """Whether reads and writes must be of whole transfers."""

    def tx_range(self, sdr: Any) -> TxRange:
        """The output power is unknown, so results are in dBm only if the config states it."""
        span = sdr.getGainRange(TX, 0)
        return TxRange(span.minimum(), span.maximum(), span.step() or 1.0, full_scale_dbm=0.0)

    def silence(self, sdr: Any) -> None:
        sdr.setGain(TX, 0, sdr.getGainRange(TX, 0).minimum())

    def set_tx_gain(self, sdr: Any, gain_db: float) -> None:
        sdr.setGain(TX, 0, gain_db)

    def set_rx_gain(self, sdr: Any, gain_db: float | None) -> None:
        span = sdr.getGainRange(RX, 0)
        if gain_db is None:
            gain_db = (span.minimum() + span.maximum()) / 2
        _check_rx_gain(gain_db, span.minimum(), span.maximum())
        sdr.setGainMode(RX, 0, False)
        sdr.setGain(RX, 0, gain_db)


class HackRf(Profile):
    """The amplifier stays off: its gain is not what Soapy says, and it is what a mistake burns.

    An overall gain would switch it on, so gains are set by name.
    """

    format = "CS8"  # the conversion from CF32 wraps
    dtype = np.int8
    full_scale = 127.0
    least_rate_hz = 8e6
    stream_args = (("buffers", "32"),)
    empty_transfers = 4
    whole_transfers = True  # a part-written one is never sent, and a part-read one returns stale

    TX_RANGE = TxRange(min_db=0.0, max_db=47.0, step_db=1.0, full_scale_dbm=-40.0)
    DEFAULT_RX_GAIN_DB = 56.0

    def tx_range(self, sdr: Any) -> TxRange:
        return self.TX_RANGE  # one step more crashes the driver

    def silence(self, sdr: Any) -> None:
        sdr.setGain(TX, 0, 0.0)  # only the overall gain reaches the amplifier of an idle device

    def set_tx_gain(self, sdr: Any, gain_db: float) -> None:
        sdr.setGain(TX, 0, "VGA", gain_db)

    def set_rx_gain(self, sdr: Any, gain_db: float | None) -> None:
        lna_db, vga_db = self.split_rx_gain(self.DEFAULT_RX_GAIN_DB if gain_db is None else gain_db)
        sdr.setGain(RX, 0, "LNA", lna_db)
        sdr.setGain(RX, 0, "VGA", vga_db)

    @staticmethod
    def split_rx_gain(gain_db: float) -> tuple[int, int]:
        """About half goes to the LNA, in its steps of 8 dB, and the rest to the VGA, in steps of 2.

        >>> HackRf.split_rx_gain(56), HackRf.split_rx_gain(5), HackRf.split_rx_gain(102)
        ((32, 24), (0, 4), (40, 62))
        """
        _check_rx_gain(gain_db, 0, 40 + 62)
        lna_db = min(8 * math.floor(gain_db / 16 + 0.5), 40)
        return lna_db, 2 * math.floor((gain_db - lna_db) / 2)


def _check_rx_gain(gain_db: float, least_db: float, most_db: float) -> None:
    if not least_db <= gain_db <= most_db:
        raise SetupError(f"rx_gain_db: use {least_db:g} to {most_db:g}")


GENERIC, HACKRF = Profile(), HackRf()
