"""A SoapySDR device, tuned beside the channel so that its DC spike and carrier fall outside."""

import atexit
import math
import threading
import time
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from radio.install import advice
from radio.interface import RadioError, Samples
from radio.libraries import load_soapy
from radio.setup import RadioSetup, SetupError
from radio.soapy.address import parse_uri
from radio.soapy.profiles import PROFILES, RX, TX, Profile
from radio.streaming import to_dac
from radio.tuner import Decimator, Tuner

TIMEOUT, CORRUPTION, OVERFLOW, TIME_ERROR, UNDERFLOW = -1, -3, -4, -6, -7
END_BURST, HAS_TIME = 2, 4
PATIENCE_US = 2_000_000
MIN_FACTOR = 4
_BLOCK_S = 0.016
_STOP_BAND, _USABLE = 0.58, 0.45  # the tuner's, of the channel's rate; the device's, of its own
_SAME_TUNING = 1e-6
_OPEN_TRIES, _OPEN_PAUSE_S = 3, 0.2
_OPENING = threading.Lock()  # finding a HackRF claims each of the others for a moment


class SoapyDevice:
    """Opens tuned and silent, with neither stream active."""

    def __init__(self, setup: RadioSetup) -> None:
        args = parse_uri(setup.uri)
        self.profile = PROFILES.get(args["driver"], Profile())
        factor = _factor(setup, self.profile.least_rate_hz)
        self.rate_hz = factor * setup.sample_rate_hz
        self.tuner = Tuner(factor, offset=factor // 4)
        self._setup, self._centre_hz = setup, math.nan
        self._soapy = load_soapy(args["driver"])
        self.buffered = 0
        """How many samples the device still holds when it asks for a transfer."""
        self._sdr = self._open(setup, dict(self.profile.device_args) | args)
        self._gain_db = math.nan
        self._streams: dict[int, Any] = {}
        try:
            self._configure(setup)
        except BaseException:
            self.close()
            raise

    def decimator(self) -> Decimator:
        return Decimator(self.tuner, self.profile.full_scale, self.profile.dtype)

    def encode(self, samples: Samples, start: int) -> NDArray[np.number]:
        """A burst as the device takes it, starting `tuner.REACH` channel samples early."""
        values = to_dac(self.tuner.up(samples, start), self.profile.full_scale)
        whole = np.issubdtype(self.profile.dtype, np.integer)
        return (np.rint(values) if whole else values).astype(self.profile.dtype)

    def set_gain(self, gain_db: float) -> None:
        if gain_db != self._gain_db:
            self.profile.set_tx_gain(self._sdr, gain_db)
            found_db = self._sdr.getGain(TX, 0)
            if found_db > self.tx_range.max_db + self.tx_range.step_db:
                raise RadioError(
                    f"radio {self._setup.name!r} took a TX gain of {gain_db:g} dB as {found_db:g}, "
                    "which is over max_tx_gain_db. Use a ceiling that the device can keep to."
                )
            self._gain_db = gain_db

    def retune(self, offset_hz: float) -> None:
        """In the tuner, while the channel stays clear of the stream's centre and of its edge."""
        rate_hz, factor = self._setup.sample_rate_hz, self.tuner.factor
        carrier_hz = self._setup.carrier_hz(offset_hz)
        offset = (carrier_hz - self._centre_hz) / rate_hz
        if not _STOP_BAND <= offset <= _USABLE * factor - 0.5:
            offset = factor // 4
            self._tune(carrier_hz - offset * rate_hz)
        self.tuner = Tuner(factor, offset)

    def set_rx_gain(self, gain_db: float) -> None:
        self.profile.set_rx_gain(self._sdr, gain_db)

    def activate(self, direction: int) -> None:
        self._checked(self._sdr.activateStream(self._streams[direction]))

    def deactivate(self, direction: int) -> None:
        self._checked(self._sdr.deactivateStream(self._streams[direction]))

    def discard_unsent(self) -> None:
        """Deactivating does not drain the TX stream: the rest would go out next time."""
        self._sdr.closeStream(self._streams.pop(TX))
        self._open_stream(TX)

    def read(self, values: NDArray[np.number], timeout_us: int) -> tuple[int, int]:
        """The samples read, or TIMEOUT or OVERFLOW; and the first one's time in nanoseconds."""
        result = self._sdr.readStream(self._streams[RX], [values], len(values) // 2, 0, timeout_us)
        if result.ret == CORRUPTION:  # a bad packet is only more samples lost
            return OVERFLOW, 0
        allowed = (OVERFLOW,) if timeout_us else (OVERFLOW, TIMEOUT)
        return self._checked(result.ret, allowed), result.timeNs

    def write(
        self, values: NDArray[np.number], timeout_us: int, flags: int = 0, time_ns: int = 0
    ) -> int:
        """How many samples were taken, which may be only some or none; or TIME_ERROR."""
        count = len(values) // 2
        stream = self._streams[TX]
        result = self._sdr.writeStream(stream, [values], count, flags, time_ns, timeout_us)
        return 0 if result.ret == TIMEOUT else self._checked(result.ret, (TIME_ERROR,))

    def tx_status(self) -> int:
        """The next event of the TX stream, or TIMEOUT."""
        return int(self._sdr.readStreamStatus(self._streams[TX], 0).ret)

    def close(self) -> None:
        with suppress(RuntimeError):
            self.profile.silence(self._sdr)
        for direction in sorted(self._streams):
            with suppress(RuntimeError):
                self._sdr.deactivateStream(self._streams[direction])
                self._sdr.closeStream(self._streams[direction])
        self._streams.clear()
        with _OPENING, suppress(RuntimeError):
            self._sdr.close()

    def _open(self, setup: RadioSetup, args: dict[str, str]) -> Any:
        _hush(self._soapy)
        refusal = ""
        for _ in range(_OPEN_TRIES):  # another process may be finding its own radio
            with _OPENING:
                found = self._soapy.Device.enumerate(args)
                if len(found) > 1:
                    raise SetupError(f"uri: {len(found)} devices match it; add serial=…")
                if found:
                    self.buffered = self.profile.buffered(dict(found[0]))
                    try:
                        return self._soapy.Device(args)
                    except RuntimeError as error:
                        refusal = f" ({error})"
            time.sleep(_OPEN_PAUSE_S)
        remedy = (
            "`specshare doctor --scan` lists the HackRFs on USB"
            if args["driver"] == "hackrf"
            else f"its module may be missing. {advice('soapy', args['driver'])}"
        )
        raise RadioError(
            f"radio {setup.name!r}: no device answers at {setup.uri}{refusal}. Check the cable and "
            f"that no other program holds it, and correct its uri: {remedy}."
        )

    def _configure(self, setup: RadioSetup) -> None:
        sdr = self._sdr
        if not sdr.getNumChannels(TX):
            raise SetupError("uri: this device only receives, and every station must also send")
        self.profile.silence(sdr)
        self.profile.check_library()
        self.rx_range = self.profile.rx_range(sdr)
        self.tx_range = setup.tx_range(self.profile.tx_range(sdr))
        facts = dict(sdr.getHardwareInfo())
        self.serial = str(facts.pop("serial", setup.uri))
        self.model = ", ".join([sdr.getHardwareKey(), *map(" ".join, facts.items())])
        self.keeps_time = bool(sdr.hasHardwareTime() and sdr.getFullDuplex(TX, 0))
        for direction in (RX, TX):  # a change of direction would set to 0 whatever was left out
            self._set_rate(direction)
        self._tune(setup.frequency_hz - self.tuner.offset * setup.sample_rate_hz)
        for direction in (RX, TX):
            self._open_stream(direction)
        if sdr.hasGainMode(RX, 0):  # some raise even when asked to switch it off
            sdr.setGainMode(RX, 0, False)
        self.set_rx_gain(setup.first_rx_gain_db(self.rx_range))
        self.transfer = int(sdr.getStreamMTU(self._streams[RX]))
        self.block = (
            self.transfer if self.profile.whole_transfers else round(_BLOCK_S * self.rate_hz)
        )
        """The samples in one read or write."""

    def _tune(self, centre_hz: float) -> None:
        sdr = self._sdr
        for direction in (RX, TX):
            if not _within(centre_hz, sdr.getFrequencyRange(direction, 0)):
                raise SetupError(f"frequency_hz: this device cannot tune to {centre_hz:g}")
            sdr.setFrequency(direction, 0, centre_hz)
            found_hz = sdr.getFrequency(direction, 0)
            if not math.isclose(found_hz, centre_hz, rel_tol=_SAME_TUNING):
                raise RadioError(
                    f"radio {self._setup.name!r} tuned to {found_hz / 1e6:.9g} MHz, not to "
                    f"{centre_hz / 1e6:.9g}. Use a frequency_hz that it can reach."
                )
        self._centre_hz = centre_hz

    def _set_rate(self, direction: int) -> None:
        sdr = self._sdr
        if _within(self.rate_hz, sdr.getSampleRateRange(direction, 0)):
            sdr.setSampleRate(direction, 0, self.rate_hz)
        if not math.isclose(sdr.getSampleRate(direction, 0), self.rate_hz, rel_tol=1e-6):
            raise SetupError(
                f"device_rate_hz: this device cannot sample at {self.rate_hz:g}; "
                "state a multiple of the channel's rate that it can"
            )

    def _open_stream(self, direction: int) -> None:
        args = dict(self.profile.stream_args)
        self._streams[direction] = self._sdr.setupStream(direction, self.profile.format, [0], args)

    def _checked(self, code: int, allowed: tuple[int, ...] = ()) -> int:
        if code < 0 and code not in allowed:
            raise OSError(f"SoapySDR says {self._soapy.errToStr(code)}")
        return int(code)


@cache
def _hush(soapy: ModuleType) -> None:
    """Errors are raised, not printed. No log level stops the letter for each underflow.

    The log cannot be watched either: SoapyHackRF crashes while it words a failure to tune.
    """
    soapy.setLogLevel(soapy.SOAPY_SDR_CRITICAL)
    soapy.registerLogHandler(lambda level, message: None)
    atexit.register(soapy.registerLogHandler, None)


def _within(value: float, ranges: Any) -> bool:
    return any(span.minimum() <= value <= span.maximum() for span in ranges)


def _factor(setup: RadioSetup, least_rate_hz: float) -> int:
    """The device's rate over the channel's."""
    if setup.device_rate_hz is None:
        return max(math.ceil(least_rate_hz / setup.sample_rate_hz), MIN_FACTOR)
    factor = setup.device_rate_hz / setup.sample_rate_hz
    if factor < MIN_FACTOR or not factor.is_integer():
        raise SetupError(
            f"device_rate_hz: use a whole multiple of the channel's rate, at least {MIN_FACTOR} "
            "times it, to leave room for tuning off centre"
        )
    return int(factor)
