"""The device behind the stand-in libhackrf. libhackrf.c describes the protocol between them."""

import math
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray

from radio.air import Air, Node, amplitude
from radio.emulators.clock import Clock
from radio.emulators.device import EmulatedDevice
from radio.emulators.usb import Usb
from radio.emulators.wire import Wire
from radio.interface import Samples
from radio.tuner import REACH, Decimator, Tuner

TRANSFER = 131_072
"""Samples in one USB transfer."""
TRANSFERS_IN_FLIGHT = 4
FIRMWARE_BUFFER = 16_384
"""Samples. It is filled before sending starts, and by halves from then on."""
TWO_BUFFERS_API = 0x0112
"""From this version of its USB interface on, the firmware has a second one in front of it."""
AMPLIFIER_DB = 11.0
RX_FULL_SCALE_DBM = -2.0
"""With every RX gain at 0 dB."""
DC_SPIKE = 0.03 + 0.02j
_SWITCH_S = (0.008, 0.025)  # how long starting a stream holds the host
_START_S = (0.0, 0.3e-3)  # and how long after that it begins
_NOISE_POOL = 1 << 21
_CALLBACK_TIMEOUT_S = 30.0  # of real time: a host that has been frozen must not stop the others
_INVALID, _BUSY = -2, -6
_LIMITS = {  # the least value, the step and the greatest
    "frequency": (0, 1, 7_250_000_000),
    "rate": (2_000_000, 1, 20_000_000),
    "bandwidth": (0, 1, 28_000_000),
    "amplifier": (0, 1, 1),
    "bias": (0, 1, 1),
    "lna": (0, 8, 40),
    "vga": (0, 2, 62),
    "txvga": (0, 1, 47),
}


class EmulatedHackRf(EmulatedDevice):
    """It meets the air when its rate is a whole number of channels, and takes in the channel."""

    kind = "hackrf"
    usb = Usb(bytes_per_s=42e6, round_trip_s=0.3e-3)

    def __init__(
        self, air: Air, node: Node, clock: Clock, full_scale_dbm: float, seed: int
    ) -> None:
        self.settings = dict.fromkeys(_LIMITS, 0) | {"rate": 10_000_000}
        self.mode = "off"
        self.usb_api = 0x0110
        self._stream: Wire | None = None
        self._position = 0.0  # the node's sample at which the next transfer starts
        self._decimator: Decimator | None = None
        self._stale = bytes([127]) * 2 * TRANSFER  # memory that nobody has cleared
        self._first_transfer = False
        self._quiet: tuple[float, NDArray[np.int8]] | None = None
        super().__init__(air, node, clock, full_scale_dbm, seed)

    @property
    def uri(self) -> str:
        return f"driver=hackrf,serial={self.serial}"

    @property
    def silent(self) -> bool:
        return self.mode != "tx" and not self.settings["amplifier"]

    def play(self) -> None:
        if self.mode == "tx":
            gain_db = self.settings["txvga"] + AMPLIFIER_DB * self.settings["amplifier"]
            self.highest_gain_db = max(self.highest_gain_db, gain_db)
            self.playout.play(self._sample_now(), amplitude(self._full_scale_dbm + gain_db))

    def tick(self) -> None:
        """A transfer is over."""
        try:
            self._check_plugged_in()
            if self.mode == "rx":
                self._deliver()
                uncarried_s = max(self._usb_s(TRANSFER) - TRANSFER / self.settings["rate"], 0.0)
                lost_s = self._act_out_stream_faults() + uncarried_s
                self._position += lost_s * self.node.sample_rate_hz
            else:
                self._collect()
        except OSError:
            self._stop()
        else:
            self._position += self._span()
            self._schedule()

    def _schedule(self) -> None:
        """A transfer to send is over when its end is in the firmware's buffer, not on the air."""
        end = self._position + self._span()
        if self.mode == "tx":
            held = FIRMWARE_BUFFER * (2 if self.usb_api >= TWO_BUFFERS_API else 1)
            held_s = held / self.settings["rate"] - self._usb_s(FIRMWARE_BUFFER // 2)
            end -= held_s * self.node.sample_rate_hz
        self.next_event_s = self._arrival_s(end)

    def _usb_s(self, samples: int) -> float:
        return 2 * samples / self.bus.usb.bytes_per_s

    def _serve(self, wire: Wire) -> None:
        owner = False
        try:
            while words := wire.line().split():
                self._check_plugged_in()
                if words == ["stream"]:
                    return self._lend(wire)
                with self._clock.lock:
                    if self._clock.real_time:
                        self._clock.advance()
                        self._clock.play()
                    code = self._answer(words)
                owner |= words[0] == "start" and code == 0
                wire.send(code)
        finally:
            if owner:
                with self._clock.lock:
                    self._stop()

    def _lend(self, wire: Wire) -> None:
        """Make this the connection that carries transfers, which the clock's thread will use."""
        borrowed = Wire(wire.socket.dup())
        borrowed.socket.settimeout(_CALLBACK_TIMEOUT_S)
        with self._clock.lock:
            if self.mode != "off":
                borrowed.close()
                return wire.send(_BUSY)
            self._drop_stream()
            self._stream = borrowed
        return wire.send(0)

    def _answer(self, words: list[str]) -> int:
        match words:
            case ["hello"]:
                return 0
            case ["api"]:
                return self.usb_api
            case ["start", "rx" | "tx" as mode] if self._stream is not None:
                return self._start(mode) if self.mode == "off" else _BUSY
            case ["stop"]:
                self._stop()
                return 0
            case [name, text] if name in _LIMITS and text.isdecimal():
                least, step, most = _LIMITS[name]
                if least <= int(text) <= most:
                    self.settings[name] = int(text) // step * step
                    return 0
        return _INVALID

    def close(self) -> None:
        super().close()
        self._drop_stream()

    def _drop_stream(self) -> None:
        if self._stream is not None:
            self._stream.cut()
            self._stream.close()
            self._stream = None

    def _start(self, mode: str) -> int:
        switch_s = self._rng.uniform(*_SWITCH_S) + 2 * self.bus.usb.round_trip_s
        self.bus.hold_host(self._clock.now_s + switch_s)
        self.mode, self._first_transfer = mode, True
        delay_s = self.start_delay_s + self._rng.uniform(*_START_S)
        delay_s += self._usb_s(FIRMWARE_BUFFER) * (mode == "tx")
        self._position = self._sample_now() + round(delay_s * self.node.sample_rate_hz)
        self._schedule()
        if mode == "rx":
            self.node.heard_from_s = self._clock.now_s
        else:
            tuner = self._tuner()
            self._decimator = None if tuner is None else Decimator(tuner, 127, np.int8)
            self.playout.restart(round(self._position))
            for _ in range(TRANSFERS_IN_FLIGHT):
                self._collect()
        return 0

    def _stop(self) -> None:
        self.mode = "off"
        self.next_event_s = self.node.heard_from_s = math.inf
        self.playout.restart(self._sample_now())

    def _span(self) -> float:
        """A transfer, in the node's samples."""
        return TRANSFER * self.node.sample_rate_hz / self.settings["rate"]

    def _tuner(self) -> Tuner | None:
        factor = self.settings["rate"] / self.node.sample_rate_hz
        offset = (self.node.frequency_hz - self.settings["frequency"]) / self.node.sample_rate_hz
        meets = factor.is_integer() and 2 * abs(offset) < factor
        return _tuner(int(factor), round(offset, 6)) if meets else None

    def _collect(self) -> None:
        """Ask the host for a transfer to send."""
        assert self._stream is not None
        self._stream.socket.sendall(b"T")
        values = np.frombuffer(self._stream.read(2 * TRANSFER), np.int8)
        if self._decimator is not None and (tuner := self._tuner()) is not None:
            self._decimator.tuner = tuner
            self.playout.buffers.append(self._decimator.feed(values))

    def _deliver(self) -> None:
        """Give the host a received transfer, and wait until its callback has taken it."""
        assert self._stream is not None
        if not self._first_transfer:
            self._stale = self._digitise().tobytes()
        self._first_transfer = False
        self._stream.socket.sendall(b"R" + self._stale)
        self._stream.read(1)

    def _digitise(self) -> NDArray[np.int8]:
        settings = self.settings
        gain_db = settings["lna"] + settings["vga"] + AMPLIFIER_DB * settings["amplifier"]
        scale = 127 / amplitude(RX_FULL_SCALE_DBM - gain_db)
        per_watt = scale**2 * settings["rate"] / self.node.sample_rate_hz / 2
        first = int(self._rng.integers(_NOISE_POOL - TRANSFER))
        signal, power_w = self._signal(scale), self._noise_w()
        if signal is None and isinstance(power_w, float):  # most of the time, so made to be cheap
            return self._quiet_pool(math.sqrt(power_w * per_watt))[2 * first :][: 2 * TRANSFER]
        samples = _noise_pool()[first : first + TRANSFER] * np.sqrt(power_w * per_watt, dtype="f4")
        return _to_adc(samples if signal is None else samples + signal)

    def _signal(self, scale: float) -> Samples | None:
        if (tuner := self._tuner()) is None:
            return None
        first, skip = divmod(round(self._position * tuner.factor), tuner.factor)
        count = math.ceil(self._span()) + 2 * REACH + 1
        heard = self._air.signal(self.node, first - REACH, count, scale)
        if heard is None:
            return None
        return tuner.up(heard, first - REACH)[2 * REACH * tuner.factor + skip :][:TRANSFER]

    def _noise_w(self) -> float | NDArray[np.float64]:
        """In the channel's width. A foreign interferer is taken to fill the device's band too."""
        node, start_s = self.node, self.node.time_s(self._position)
        node.interference = [source for source in node.interference if source.end_s > start_s]
        if not node.interference:
            return float(node.noise_w)
        times_s = start_s + np.arange(TRANSFER) / self.settings["rate"]
        foreign_w = [source.power_at(times_s) for source in node.interference]
        return sum(foreign_w, start=np.full(TRANSFER, node.noise_w))

    def _quiet_pool(self, deviation: float) -> NDArray[np.int8]:
        if self._quiet is None or self._quiet[0] != deviation:
            self._quiet = deviation, _to_adc(_noise_pool() * np.float32(deviation))
        return self._quiet[1]


def _to_adc(samples: Samples) -> NDArray[np.int8]:
    values = (samples + np.complex64(127 * DC_SPIKE)).view(np.float32)
    return np.rint(values, out=values).clip(-128, 127, out=values).astype(np.int8)


_tuner = lru_cache(Tuner)


@cache
def _noise_pool() -> Samples:
    """Each transfer takes its noise from a random place in this. I and Q have variance 1."""
    values = np.random.default_rng(0).standard_normal(2 * _NOISE_POOL, dtype=np.float32)
    return values.view(np.complex64)
