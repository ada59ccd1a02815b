"""A Pluto's settings and buffers, with the traps of pyadi-iio and the firmware taken out."""

import errno
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np

from radio.interface import RadioError, Samples, TxRange
from radio.libraries import load_pluto
from radio.pluto import settings, tuning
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
_RX_BUFFERS, _USUAL_BUFFERS = 64, 4
_STATUS_REGISTER, _RX_OVERFLOW, _TX_UNDERFLOW = 0x80000088, 4, 1
_TUNING_S = 3.0  # a new filter and a calibration are slow
_ONE_PROGRAM = "A Pluto lets any program in, so close the other one, or use another Pluto."


class PlutoDevice:
    """Opens tuned and silent. Its methods raise OSError once the device is gone.

    If another program has changed a setting, they switch the transmitter off and raise RadioError.
    """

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
        self.model = ", ".join(str(context.attrs.get(key)) for key in ("hw_model", "fw_version"))
        self._setup, self._buffers = setup, buffers
        self._sdr: Any = adi.Pluto(context)
        self._settings = settings.Settings(self._phy)
        self._modes_found: dict[settings.Setting, str] = {}
        self._gain_db = np.nan
        self._ours = False
        try:
            self.claim()
            with self._guarding():
                self._configure(setup, block)
            context.set_timeout(round(1000 * patience_s))
        except BaseException:
            self.close()
            raise

    def claim(self) -> None:
        """Set the kernel's buffer counts, which fails only if another client has a buffer open."""
        try:
            self._count_buffers(_USUAL_BUFFERS, _USUAL_BUFFERS)  # so a refusal leaves no trace
            self._count_buffers(_RX_BUFFERS, self._buffers)
        except OSError as error:
            if error.errno != errno.EBUSY:
                raise
            raise RadioError(
                f"radio {self._setup.name!r}: another program is streaming from or to the Pluto "
                f"at {self._setup.uri}. {_ONE_PROGRAM}"
            ) from None
        self._ours = True

    def check_settings(self) -> None:
        with self._guarding():
            self._settings.check()

    def check_next_setting(self) -> None:
        with self._guarding():
            self._settings.check_next()

    def check_carrier(self) -> None:
        """It costs a round trip, unless the attenuator is parked and nothing can leave."""
        if self._gain_db > TX_RANGE.min_db:
            with self._guarding():
                self._settings.check([settings.TX_LO])

    def retune(self, frequency_hz: float) -> None:
        low_hz, high_hz = self._tuning_range_hz
        if not low_hz <= frequency_hz <= high_hz:
            raise RadioError(
                f"radio {self._setup.name!r} cannot follow another's crystal past the end of its "
                f"range, {low_hz / 1e6:g} to {high_hz / 1e6:g} MHz. Move frequency_hz 1 MHz inside."
            )
        with self._guarding():
            tuning.step(self._settings, round(frequency_hz))

    def set_gain(self, gain_db: float) -> None:
        if gain_db != self._gain_db:
            parking = gain_db == TX_RANGE.min_db
            write = self._settings.write if parking else self._settings.write_and_check
            self._gain_db = float(gain_db)
            with self._guarding():
                write(settings.TX_GAIN, self._gain_db)

    def mute(self) -> None:
        """The oscillator first: on a short path, the least gain is still heard."""
        self.power_tx(False)
        self._gain_db = TX_RANGE.min_db
        self._settings.write(settings.TX_GAIN, self._gain_db)

    def power_tx(self, on: bool) -> None:
        self._settings.write(settings.TX_POWERDOWN, int(not on))

    def set_rx_gain(self, gain_db: float) -> None:
        self._settings.write(settings.RX_GAIN, float(gain_db))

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
        if self._ours:
            with suppress(OSError):
                self.set_gain(TX_RANGE.min_db)
            with suppress(OSError):  # a link that has just timed out may still carry this
                self.mute()
                self._stop_tones()
        self.stop_streams()  # a buffer that outlives its context is a segmentation fault
        if self._ours:
            with suppress(OSError):
                self._put_back()
        self._sdr.close()

    def _configure(self, setup: RadioSetup, block: int) -> None:
        self._silence()
        for mode in (settings.CALIBRATION_MODE, settings.RX_GAIN_MODE):
            self._modes_found[mode] = self._settings.text(mode)
        self._tuning_range_hz = self._settings.available(settings.RX_LO)[::2]
        tuning.tune(self._sdr, self._settings, setup)
        self._undo_leftovers()
        low, step, high = self._settings.available(settings.RX_GAIN)  # varies by band
        self.rx_range = RxRange(low, high, step, DEFAULT_RX_GAIN_DB, ADC_NOISE_DBFS)
        self._settings.write(settings.RX_GAIN_MODE, "manual")  # else the gain is ignored, silently
        self.set_rx_gain(setup.first_rx_gain_db(self.rx_range))
        self._sdr.tx_cyclic_buffer = False
        self._sdr.rx_buffer_size = block
        for device in (self._adc, self._dac):
            device.reg_read(_STATUS_REGISTER)  # which selects it, for `_flagged`

    def _silence(self) -> None:
        """From whatever state it is in. Asleep, it would refuse every other setting."""
        if self._settings.reads(settings.STATE, "sleep"):
            self._settings.write(settings.STATE, "alert")
        self.mute()
        if self._settings.has(settings.TX2_GAIN):  # 2r2t mode
            self._settings.write(settings.TX2_GAIN, TX_RANGE.min_db)
        self._stop_tones()
        self._settings.write(settings.STATE, "fdd")

    def _stop_tones(self) -> None:
        """pyadi's Pluto knows only the first transmitter's."""
        for channel in self._dac.channels:
            if channel.id.startswith("altvoltage"):
                channel.attrs["raw"].value = "0"

    def _undo_leftovers(self) -> None:
        """A Pluto keeps what the last program set, and with any of these it hears nobody."""
        for name in ("loopback", "rx_dec8_filter_en", "tx_int8_filter_en"):
            with suppress(KeyError):  # not every firmware has them all
                if getattr(self._sdr, name):
                    setattr(self._sdr, name, 0)
        for name, off in (("bist_tone", "0 0 0 0"), ("bist_prbs", "0")):
            if (test := self._phy.debug_attrs.get(name)) and test.value.strip() != "0":
                test.value = off

    def _put_back(self) -> None:
        """What other programs take for granted, and so never set."""
        for mode, found in self._modes_found.items():
            self._settings.write(mode, found)
        self._count_buffers(_USUAL_BUFFERS, _USUAL_BUFFERS)

    def _count_buffers(self, rx: int, tx: int) -> None:
        self._adc.set_kernel_buffers_count(rx)
        self._dac.set_kernel_buffers_count(tx)

    @contextmanager
    def _guarding(self) -> Iterator[None]:
        try:
            yield
        except settings.ChangedError as change:
            self.mute()
            raise RadioError(
                f"radio {self._setup.name!r}: another program has changed the Pluto at "
                f"{self._setup.uri}: {change}, so its transmitter was switched off. {_ONE_PROGRAM}"
            ) from None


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
