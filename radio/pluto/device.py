"""A Pluto's settings and buffers, with the traps of pyadi-iio and the firmware taken out."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from radio.interface import RadioError, Samples, TxRange
from radio.libraries import load_pluto
from radio.rx_gain import RxRange
from radio.setup import RadioSetup, SetupError
from radio.streaming import to_dac

TX_RANGE = TxRange(min_db=-89.75, max_db=0.0, step_db=0.25, full_scale_dbm=7.0)
DEFAULT_RX_GAIN_DB = 50.0
ADC_NOISE_DBFS = -74.0
RX_FULL_SCALE = 2048
MIN_RATE_HZ = 521e3  # with the FIR that pyadi loads
MAX_RATE_HZ = 2e6  # the most that USB carries both ways at once
_TX_FULL_SCALE = 32767
_RX_BUFFERS = 64
_STATUS_REGISTER, _RX_OVERFLOW, _TX_UNDERFLOW = 0x80000088, 4, 1
_RX_LO, _TX_LO = "altvoltage0", "altvoltage1"
_TUNING_S = 3.0  # a retune and a new filter each run a calibration
_SAME_TUNING_HZ = 10  # the synthesisers read back a few hertz off


def scan() -> list[tuple[str, str]]:
    """The URI and description of each IIO device on USB. The network is left alone."""
    iio, _ = load_pluto()
    # The public scan_contexts() also asks the network, and takes no backend.
    context, found = iio._create_scan_context(b"usb", 0), iio._POINTER(iio._ContextInfoPtr)()
    try:
        count = iio._get_context_info_list(context, iio._byref(found))
    except OSError:
        return []  # no USB bus
    else:
        uri, description = iio._context_info_get_uri, iio._context_info_get_description
        devices = [(uri(found[i]).decode(), description(found[i]).decode()) for i in range(count)]
        iio._context_info_list_free(found)
        return devices
    finally:
        iio._destroy_scan_context(context)


class PlutoDevice:
    """Opens tuned and silent. Its methods raise OSError once the device is gone."""

    def __init__(self, setup: RadioSetup, block: int, buffers: int, patience_s: float) -> None:
        _check(setup)
        self.tx_range = setup.tx_range(TX_RANGE)
        iio, adi = load_pluto()
        try:
            context = iio.Context(setup.uri)
            context.set_timeout(round(1000 * max(patience_s, _TUNING_S)))
        except OSError as error:
            raise RadioError(
                f"radio {setup.name!r}: no Pluto answers at {setup.uri} ({error.strerror}). "
                "Check its cable and its uri: `specshare doctor --scan` lists those on USB."
            ) from error
        self._phy, self._adc, self._dac = (
            context.find_device(name)
            for name in ("ad9361-phy", "cf-ad9361-lpc", "cf-ad9361-dds-core-lpc")
        )
        if None in (self._phy, self._adc, self._dac):
            raise RadioError(
                f"radio {setup.name!r}: the device at {setup.uri} is not a Pluto. Correct its uri."
            )
        self.serial = str(context.attrs.get("hw_serial") or setup.uri)
        self._sdr: Any = adi.Pluto(context)
        self._gain_db = np.nan
        try:
            self._configure(setup, block, buffers)
            context.set_timeout(round(1000 * patience_s))
        except BaseException:
            self.close()
            raise

    def set_gain(self, gain_db: float) -> None:
        if gain_db != self._gain_db:
            self._sdr.tx_hardwaregain_chan0 = self._gain_db = float(gain_db)

    def mute(self) -> None:
        """The oscillator first: on a short path, the least gain is still heard."""
        self.power_tx(False)
        self._sdr.tx_hardwaregain_chan0 = self._gain_db = TX_RANGE.min_db

    def power_tx(self, on: bool) -> None:
        self._attribute(_TX_LO, True, "powerdown").value = str(int(not on))

    def set_rx_gain(self, gain_db: float) -> None:
        self._sdr.rx_hardwaregain_chan0 = float(gain_db)

    def read(self) -> Samples:
        """The next RX buffer, in the ADC's steps."""
        with _letting_buffers_go():
            block: Samples = self._sdr.rx().astype(np.complex64)
        return block

    def write(self, block: Samples) -> None:
        with _letting_buffers_go():
            self._sdr.tx(np.rint(to_dac(block, _TX_FULL_SCALE)).view(np.complex64))

    def overflowed(self) -> bool:
        """Whether the RX stream has lost samples since the last `read`, which clears the flag."""
        return _flagged(self._adc, _RX_OVERFLOW)

    def ran_dry(self) -> bool:
        """Whether the TX stream has, since the last call."""
        return _flagged(self._dac, _TX_UNDERFLOW)

    def stop_streams(self) -> None:
        self._sdr.tx_destroy_buffer()
        self._sdr.rx_destroy_buffer()

    def close(self) -> None:
        """Silence first: the DAC falls back to the tone generator when its buffer goes."""
        with suppress(OSError):
            self.set_gain(TX_RANGE.min_db)
        with suppress(OSError):  # a link that has just timed out may still carry this
            self.mute()
            self._sdr.disable_dds()
        self.stop_streams()  # a buffer that outlives its context is a segmentation fault
        self._sdr.close()

    def _configure(self, setup: RadioSetup, block: int, buffers: int) -> None:
        sdr = self._sdr
        self.mute()
        sdr.disable_dds()
        self._tune(round(setup.frequency_hz), round(setup.sample_rate_hz))
        self._undo_leftovers()
        low, step, high = self._available("voltage0", False, "hardwaregain")  # varies by band
        self.rx_range = RxRange(low, high, step, DEFAULT_RX_GAIN_DB, ADC_NOISE_DBFS)
        sdr.gain_control_mode_chan0 = "manual"  # else the gain is ignored, silently
        self.set_rx_gain(setup.first_rx_gain_db(self.rx_range))
        sdr.tx_cyclic_buffer = False
        sdr.rx_buffer_size = block
        self._adc.set_kernel_buffers_count(_RX_BUFFERS)
        self._dac.set_kernel_buffers_count(buffers)
        for device in (self._adc, self._dac):
            device.reg_read(_STATUS_REGISTER)  # which selects it, for `_flagged`

    def _tune(self, frequency_hz: int, rate_hz: int) -> None:
        """Each of these writes can run a TX calibration, which emits at full power.

        So only what differs is written, and the carrier first: the rest then emit in the channel.
        """
        low, _, high = self._available(_RX_LO, True, "frequency")
        if not low <= frequency_hz <= high:
            raise SetupError(f"frequency_hz: this Pluto tunes from {low:g} to {high:g}")
        self._attribute(_RX_LO, True, "powerdown").value = "0"
        self._sdr.rx_lo = frequency_hz
        rates = dict.fromkeys(("sample_rate", "rx_rf_bandwidth", "tx_rf_bandwidth"), rate_hz)
        for name, wanted_hz in ({"tx_lo": frequency_hz} | rates).items():
            if abs(getattr(self._sdr, name) - wanted_hz) > _SAME_TUNING_HZ:
                self.power_tx(True)  # a calibration needs the oscillator
                setattr(self._sdr, name, wanted_hz)
        self.power_tx(False)

    def _undo_leftovers(self) -> None:
        """A Pluto keeps what the last program set, and with any of these it hears nobody."""
        for name in ("loopback", "rx_dec8_filter_en", "tx_int8_filter_en"):
            with suppress(KeyError):  # not every firmware has them all
                if getattr(self._sdr, name):
                    setattr(self._sdr, name, 0)

    def _available(self, channel: str, output: bool, attribute: str) -> list[float]:
        """The least value, the step and the greatest."""
        text = self._attribute(channel, output, f"{attribute}_available").value
        return [float(word) for word in text.strip("[] \n").split()]

    def _attribute(self, channel: str, output: bool, name: str) -> Any:
        return self._phy.find_channel(channel, output).attrs[name]


def _flagged(device: Any, mask: int) -> bool:
    """Read and clear a flag. The register stays selected, so most calls take one round trip."""
    status = int(device.debug_attrs["direct_reg_access"].value, 0)
    if status & mask:
        device.reg_write(_STATUS_REGISTER, status)
    return bool(status & mask)


@contextmanager
def _letting_buffers_go() -> Iterator[None]:
    """An error's traceback would keep a buffer alive, for the collector to free too late."""
    try:
        yield
    except BaseException as error:
        traceback.clear_frames(error.__traceback__)
        raise


def _check(setup: RadioSetup) -> None:
    backend, _, address = setup.uri.partition(":")
    if not (backend == "usb" or (backend == "ip" and address)):  # else libiio asks the network
        raise SetupError('uri: give the Pluto\'s address, such as "ip:192.168.2.1" or "usb:1.4.5"')
    if not MIN_RATE_HZ <= setup.sample_rate_hz <= MAX_RATE_HZ:
        raise SetupError(
            f"sample_rate_hz: use {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g}, "
            "which a Pluto can stream both ways at once"
        )
    if setup.device_rate_hz not in (None, setup.sample_rate_hz):
        raise SetupError("device_rate_hz: a Pluto runs at the channel's rate; remove it")
