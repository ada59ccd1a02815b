"""A device that libiio and pyadi-iio take for an ADALM-Pluto."""

import errno
import math
from collections import Counter, deque

import numpy as np

from radio.air import Air, Node, Path, amplitude
from radio.emulators import ad9361, iiod
from radio.emulators.ad9361 import ADC, DAC
from radio.emulators.clock import Clock
from radio.emulators.device import EmulatedDevice
from radio.emulators.iiod import AttributeKey, RefusedError
from radio.emulators.usb import Usb
from radio.emulators.wire import LOOPBACK, Wire
from radio.interface import Samples
from specshare_core.decibels import from_db, to_watts

SELF_GAIN_DB = -50.0
"""From its transmitter into its own receiver."""
CARRIER_LEAK_DBFS = -55.0
RX_FULL_SCALE_DBM = -5.0
"""At an RX gain of 0 dB."""
_TONE_AMPLITUDE, _TONE_CYCLES = 0.25, 0.1
_TX_START_S = (1e-3, 4e-3)
_FILTER_DELAY_SAMPLES = 41  # of both FIR filters, which its own signal and a neighbour's pass alike
_OVERFLOW, _UNDERFLOW = 4, 1
_FAINTEST_CARRIER_DB = -80.0  # any less is not worth rendering


class EmulatedPluto(EmulatedDevice):
    """It meets the air only when tuned within the air's band, and at the air's sample rate."""

    kind = "pluto"
    usb = Usb(bytes_per_s=16e6, round_trip_s=0.3e-3)

    def __init__(
        self, air: Air, node: Node, clock: Clock, full_scale_dbm: float, seed: int
    ) -> None:
        self.settings = ad9361.Settings()
        self.flags_losses = True
        """Clear it to have a planted overflow set no flag, as a loss on USB does not."""
        self.stray_s = 0.0
        """How long it has sent a stream's signal that did not meet the air."""
        self.second_output_w = 0.0
        """The most that a second transmitter has sent while the first one streamed."""
        self.kernel_buffers = {ADC: 4, DAC: 4}
        self._clients = Counter[str]()  # of each open buffer
        self._sizes: dict[str, int] = {}  # of the open buffers
        self._filled: deque[bytes] = deque()
        self._last_filled = b"\xff\x07"  # memory that nobody has cleared
        self._rx_position = 0
        self._tx_started = self._cyclic = False
        self._repeated: Samples | None = None
        super().__init__(air, node, clock, full_scale_dbm, seed)
        air.connect(node, node, Path(from_db(SELF_GAIN_DB)))

    @property
    def description(self) -> str:
        return self.settings.description(self.serial)

    def fit_second_transmitter(self) -> None:
        """As in 2r2t mode. It has an attenuator and tones of its own, on the same oscillator."""
        self.settings = ad9361.Settings(transmitters=2)

    @property
    def uri(self) -> str:
        return f"ip:{LOOPBACK}:{self.port}"

    @property
    def silent(self) -> bool:
        return self.node.unplugged or bool(self.settings.numbers[ad9361.TX_POWERDOWN])

    @property
    def holds_time(self) -> bool:
        return super().holds_time or ADC in self._sizes

    def samples_ready_s(self) -> float:
        return self._clock.now_s if self._filled else super().samples_ready_s()

    def play(self) -> None:
        until, gain_db = self._sample_now(), self.settings.numbers[ad9361.TX_GAIN]
        on_air = not self.silent and self._tune_node(DAC, ad9361.TX_LO)
        if self._tx_started and not self.silent:
            self._meter_strays(until, astray=not on_air and gain_db > _FAINTEST_CARRIER_DB)
        level = amplitude(self._full_scale_dbm + gain_db) if on_air else 0.0
        if on_air:
            self.highest_gain_db = max(self.highest_gain_db, gain_db)
        if self._repeated is not None:
            wanted = until - self.playout.position - sum(map(len, self.playout.buffers))
            self.playout.buffers.extend([self._repeated] * (wanted // len(self._repeated) + 1))
        leak = math.sqrt(from_db(CARRIER_LEAK_DBFS)) if gain_db > _FAINTEST_CARRIER_DB else 0.0
        if not self._tx_started and on_air and leak:
            self.playout.buffers.append(self._tones(until))
        if not self.playout.play(until, level, leak) and self._tx_started:
            self.settings.status[DAC] |= _UNDERFLOW

    def tick(self) -> None:
        """An RX buffer is full."""
        size = self._sizes[ADC]
        if len(self._filled) < self.kernel_buffers[ADC]:
            self._last_filled = self._digitise(size)
            self._filled.append(self._last_filled)
        else:
            self.settings.status[ADC] |= _OVERFLOW
        self._rx_position += size
        if lost_s := self._act_out_stream_faults():
            self._rx_position += round(lost_s * self.node.sample_rate_hz)
            self.settings.status[ADC] |= _OVERFLOW * self.flags_losses
        self.next_event_s = self._arrival_s(self._rx_position + size)

    def check_plugged_in(self) -> None:
        self._check_plugged_in()

    def read_attribute(self, key: AttributeKey) -> str:
        with self._clock.lock:
            # Lock-step adds up the streams' five round trips. That is more already than a real
            # host spends on them and on reading settings back, since its threads overlap them.
            self._carry(trips=int(self._clock.real_time or key.device != ad9361.PHY))
            self._play_if_dry()
            return self.settings.read(key)

    def write_attribute(self, key: AttributeKey, value: str) -> None:
        with self._clock.lock:
            self._carry(trips=1)
            self._clock.play()
            self.settings.write(key, value)

    def set_buffer_count(self, device: str, count: int) -> None:
        with self._clock.lock:
            if device in self._sizes:
                raise RefusedError(errno.EBUSY)
            self.kernel_buffers[device] = count

    def open_buffer(self, device: str, samples: int, cyclic: bool) -> None:
        with self._clock.lock:
            exclusive = cyclic or (device == DAC and self._cyclic)
            if device not in (ADC, DAC) or (device in self._sizes and exclusive):
                raise RefusedError(errno.EBUSY)
            self._carry(trips=1)
            if device in self._sizes:  # iiod makes a new buffer, for both clients to share
                self._clock.play()
                self._empty(device)
            self._clients[device] += 1
            self._sizes[device] = samples = max(samples, self._sizes.get(device, 0))
            if device == DAC:
                self._cyclic = cyclic
                self.settings.status[DAC] |= _UNDERFLOW  # until the first buffer comes
                return
            self._filled.append(
                np.resize(np.frombuffer(self._last_filled, "<i2"), 2 * samples).tobytes()
            )
            self._rx_position = self._sample_now()
            self.node.heard_from_s = self.node.time_s(self._rx_position - _FILTER_DELAY_SAMPLES)
            self.next_event_s = self._arrival_s(self._rx_position + samples)

    def close_buffer(self, device: str) -> None:
        with self._clock.lock:
            self._clients[device] -= 1
            if self._clients[device]:
                return
            del self._sizes[device]
            self._empty(device)
            if device == ADC:
                self.next_event_s = self.node.heard_from_s = math.inf
                self._clock.advance()

    def read_buffer(self, device: str) -> bytes:
        with self._clock.lock:
            if device != ADC:
                raise RefusedError
            self.settings.status[ADC] = 0  # the kernel clears it as it takes a buffer back
            if self._clock.real_time:  # in lock-step the host has said so before it asked
                self._clock.advance()
                self.bus.hold_host(self.samples_ready_s())
            while not self._filled:
                self.bus.hold_host(self.next_event_s)
            data = self._filled.popleft()
            self._carry(trips=1, size=len(data))
            return data

    def write_buffer(self, device: str, data: bytes) -> None:
        if device != DAC or len(data) % 4:
            raise RefusedError
        values = np.frombuffer(data, "<i2") & ~np.int16(15)  # the DAC takes the top 12 bits
        samples = (values * np.float32(2**-15)).view(np.complex64)
        with self._clock.lock:
            self._carry(trips=2, size=len(data))
            self._play_if_dry()
            if not self._tx_started:
                self._tx_started = True
                delay_s = self.start_delay_s + self._rng.uniform(*_TX_START_S)
                delay = round(delay_s * self.node.sample_rate_hz)
                self.playout.restart(self._sample_now() + delay)
            while len(self.playout.buffers) >= self.kernel_buffers[DAC]:
                self.bus.hold_host(self._clock.now_s + len(samples) / self.node.sample_rate_hz)
            self.playout.buffers.append(samples)
            self._repeated = samples if self._cyclic else None

    def _empty(self, device: str) -> None:
        if device == ADC:
            self._filled.clear()
        else:
            self._tx_started, self._repeated = False, None
            self.playout.restart(self._sample_now())

    def _meter_strays(self, until: int, astray: bool) -> None:
        """What the air cannot see: a signal on another channel, or from the other socket."""
        numbers, playout = self.settings.numbers, self.playout
        if astray and playout.buffers and until > playout.position:
            leaving = np.concatenate(playout.buffers)[: until - playout.position]
            self.stray_s += np.count_nonzero(leaving) / self.node.sample_rate_hz
        if ad9361.TX2_GAIN in numbers:
            tones = any(numbers[key] for key in ad9361.TX2_TONES)
            share = from_db(CARRIER_LEAK_DBFS) + tones * _TONE_AMPLITUDE**2
            power_w = share * to_watts(self._full_scale_dbm + numbers[ad9361.TX2_GAIN])
            self.second_output_w = max(self.second_output_w, power_w)

    def _carry(self, trips: int, size: int = 0) -> None:
        """Setting up takes no time, so that in lock-step one thread can open several devices."""
        if ADC in self._sizes:
            self.bus.carry(trips, size)
        if self._clock.real_time:
            self._clock.advance()

    def _play_if_dry(self) -> None:
        """While the queue lasts, when a request comes changes nothing, and playing it out costs."""
        dry_s = self.node.time_s(self.playout.position + sum(map(len, self.playout.buffers)))
        if self._tx_started and dry_s > self.bus.host_now_s:
            return
        if DAC in self._sizes and ADC in self._sizes:
            self.bus.settle()
        self._clock.play()

    def _serve(self, wire: Wire) -> None:
        iiod.serve(wire, self)

    def _tune_node(self, device: str, oscillator: AttributeKey) -> bool:
        """Give the node this stream's carrier, if the stream meets the air. Say whether it does."""
        carrier_hz, rate_hz = (self.settings.numbers[key] for key in (oscillator, ad9361.RATE))
        in_band = abs(carrier_hz - self._air.frequency_hz) < rate_hz
        meets = in_band and rate_hz == round(self.node.sample_rate_hz)
        self.node.frequency_hz = carrier_hz if meets else self._air.frequency_hz
        return meets and self.settings.meets_air(device)

    def _tones(self, until: int) -> Samples:
        """What the DAC sends when no buffer feeds it."""
        on = any(self.settings.numbers[key] for key in ad9361.TONES)
        cycles = _TONE_CYCLES * np.arange(self.playout.position, until)
        return np.asarray(on * _TONE_AMPLITUDE * np.exp(2j * np.pi * cycles), np.complex64)

    def _digitise(self, count: int) -> bytes:
        scale = 1 / amplitude(RX_FULL_SCALE_DBM - self.settings.numbers[ad9361.RX_GAIN])
        samples = self._air.render(
            self.node,
            self._rx_position - _FILTER_DELAY_SAMPLES,
            count,
            scale * self._tune_node(ADC, ad9361.RX_LO),
        )
        samples += np.complex64(self.node.dc)
        return np.rint(samples.view(np.float32) * 2048).clip(-2048, 2047).astype("<i2").tobytes()
