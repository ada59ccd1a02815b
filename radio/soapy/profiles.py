"""What SoapySDR does not say about a device, or says wrongly."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from radio.interface import TxRange
from radio.libraries import check_libhackrf, hackrf_usb_api
from radio.rx_gain import RxRange

TX, RX = 0, 1  # SoapySDR's directions


class Profile:
    """Any radio: take its driver at its word."""

    format = "CF32"
    dtype: type[np.number] = np.float32
    full_scale = 2047 / 2048  # a 12-bit ADC ends there, and a bladeRF's DAC wraps beyond it
    adc_noise_dbfs = -74.0
    least_rate_hz = 0.0
    device_args: tuple[tuple[str, str], ...] = ()
    stream_args: tuple[tuple[str, str], ...] = ()
    no_wait_us = 0
    """The timeout of a write that should not wait."""
    empty_transfers = 0
    """How many transfers of zeros the library has under way once TX is active. After those it
    asks for one whenever one has gone, and reports an underflow if it has none."""
    whole_transfers = False
    """Whether reads and writes must be of whole transfers."""

    def check_library(self) -> None:
        """Raise if what lies under the module is unfit."""

    def buffered(self, found: Mapping[str, str]) -> int:
        """How many samples a device, as yet unopened, will still hold when it asks for more."""
        return 0

    def tx_range(self, sdr: Any) -> TxRange:
        """The output power is unknown, so results are in dBm only if the config states it."""
        span = sdr.getGainRange(TX, 0)
        return TxRange(span.minimum(), span.maximum(), span.step() or 1.0, full_scale_dbm=0.0)

    def silence(self, sdr: Any) -> None:
        sdr.setGain(TX, 0, sdr.getGainRange(TX, 0).minimum())

    def set_tx_gain(self, sdr: Any, gain_db: float) -> None:
        sdr.setGain(TX, 0, gain_db)

    def rx_range(self, sdr: Any) -> RxRange:
        span = sdr.getGainRange(RX, 0)
        low, high = span.minimum(), span.maximum()
        return RxRange(low, high, span.step() or 1.0, (low + high) / 2, self.adc_noise_dbfs)

    def set_rx_gain(self, sdr: Any, gain_db: float) -> None:
        sdr.setGain(RX, 0, gain_db)


class Usrp(Profile):
    """On USB it has 16 frames each way, or 8 ms at 4 MS/s. These are 130 ms and 65, in 3 MB.

    Linux allows 16 MB for all the USB devices of a host together.
    """

    device_args = (("num_recv_frames", "256"), ("num_send_frames", "128"))


class BladeRf(Profile):
    """It has 32 buffers each way, or 33 ms at 4 MS/s."""

    stream_args = (("buffers", "256"),)
    no_wait_us = 1000  # it counts in milliseconds, and 0 means for ever


class HackRf(Profile):
    """The amplifier stays off: its gain is not what Soapy says, and it is what a mistake burns.

    An overall gain would switch it on, so gains are set by name.
    """

    format = "CS8"  # the conversion from CF32 wraps
    dtype = np.int8
    full_scale = 127.0
    adc_noise_dbfs = -59.0
    least_rate_hz = 8e6
    stream_args = (("buffers", "32"),)
    empty_transfers = 4
    whole_transfers = True  # a part-written one is never sent, and a part-read one returns stale

    TX_RANGE = TxRange(min_db=0.0, max_db=47.0, step_db=1.0, full_scale_dbm=-40.0)
    RX_RANGE = RxRange(0.0, 102.0, step_db=2.0, default_db=56.0, adc_noise_dbfs=adc_noise_dbfs)

    def check_library(self) -> None:
        check_libhackrf()

    def buffered(self, found: Mapping[str, str]) -> int:
        """The firmware's buffer, less what has left by the time that the host hears of it."""
        doubled = hackrf_usb_api(found["serial"]) >= 0x0112
        return (32_768 if doubled else 16_384) - 4096

    def tx_range(self, sdr: Any) -> TxRange:
        return self.TX_RANGE  # one step more crashes the driver

    def silence(self, sdr: Any) -> None:
        sdr.setGain(TX, 0, 0.0)  # only the overall gain reaches the amplifier of an idle device

    def set_tx_gain(self, sdr: Any, gain_db: float) -> None:
        sdr.setGain(TX, 0, "VGA", gain_db)

    def rx_range(self, sdr: Any) -> RxRange:
        return self.RX_RANGE

    def set_rx_gain(self, sdr: Any, gain_db: float) -> None:
        lna_db, vga_db = self.split_rx_gain(gain_db)
        sdr.setGain(RX, 0, "LNA", lna_db)
        sdr.setGain(RX, 0, "VGA", vga_db)

    @staticmethod
    def split_rx_gain(gain_db: float) -> tuple[int, int]:
        """About half goes to the LNA, in its steps of 8 dB, and the rest to the VGA, in steps of 2.

        >>> HackRf.split_rx_gain(56), HackRf.split_rx_gain(5), HackRf.split_rx_gain(102)
        ((32, 24), (0, 4), (40, 62))
        """
        lna_db = min(8 * math.floor(gain_db / 16 + 0.5), 40)
        return lna_db, 2 * math.floor((gain_db - lna_db) / 2)


PROFILES = {"hackrf": HackRf(), "uhd": Usrp(), "bladerf": BladeRf()}
"""By SoapySDR's name for the driver."""
