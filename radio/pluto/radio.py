"""Bursts at stated times from a radio that has no timestamps.

Both streams run without a break, zeros between bursts, so sample n of the TX stream always leaves
at count n + offset. The offset is learned from a faint sounding, and again after any loss.
Some losses set no flag, so the radio also checks that it hears each burst where it put it.
"""

import math
import zlib
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from radio.host import Host
from radio.interface import RadioError, Samples, TxBurst
from radio.pluto.device import MIN_RATE_HZ, RX_FULL_SCALE, PlutoDevice
from radio.pluto.feeder import BLOCKS_BETWEEN_READ_BACKS, Feeder
from radio.pluto.reader import Reader
from radio.pluto.sounding import is_missing, locate, sounding
from radio.setup import RadioSetup, SetupError
from radio.streaming import StreamingRadio, overlay
from specshare_core.decibels import from_db

MIN_BLOCK_S, MAX_BLOCK_S = 0.015, 0.04
"""Much shorter buffers lose samples on USB, and set no flag. Longer ones save round trips."""
MIN_LEAD_S = 5 * MIN_BLOCK_S
_BLOCKS_IN_LEAD, _SPARE_BUFFERS, _MAX_BUFFERS = 6, 4, 64
_ARRIVALS = 64  # a busy host sees blocks late but never early, so the earliest of these tells
_DUE_MARGIN_S = 0.005
_PRIMING_BLOCKS = 4
_FIRST_SOUNDING_DB, _SOUNDING_STEP_DB = -70.0, 10.0
_SOUNDINGS_AT_CEILING = 3
_LONGEST_PAUSE_BLOCKS = 8
_SOON_S, _DOUBT_DB = 10.0, 20.0


@dataclass
class _Sounding:
    """One attempt to hear ourselves."""

    burst: TxBurst
    gain_db: float
    heard: deque[Samples] = field(default_factory=lambda: deque(maxlen=2))
    """The latest blocks. It is one block long, so it lies within some two."""


class PlutoRadio(StreamingRadio):
    """Full duplex: a capture includes the leakage of the radio's own bursts."""

    def __init__(self, setup: RadioSetup, host: Host) -> None:
        lead_s = setup.timing.lead_s
        if lead_s < MIN_LEAD_S:
            raise SetupError(f"lead_s: use at least {MIN_LEAD_S:g}, for a Pluto's queues")
        self._block_s = min(max(lead_s / _BLOCKS_IN_LEAD, MIN_BLOCK_S), MAX_BLOCK_S)
        self._block = 4 * round(self._block_s * setup.sample_rate_hz / 4)  # whole DMA words
        buffers = min(math.ceil(lead_s / self._block_s) + _SPARE_BUFFERS, _MAX_BUFFERS)
        self._device = PlutoDevice(setup, self._block, buffers, host.patience_s)
        super().__init__(setup, host, self._device)
        self._reader, self._feeder = Reader(self._device, host), Feeder(self._device, host)
        self._room = (buffers - 2) * self._block  # so much can be queued, and no write blocks
        # A capture ends up to a block behind what has been read, which comes off the lead.
        self._ahead = min(self._samples(lead_s) - self._block, self._room)
        self._rng = np.random.default_rng(zlib.crc32(self.serial.encode()))
        self._offset = 0  # the count at which the TX stream began
        self._written = 0
        self._epochs_s: deque[float] = deque(maxlen=_ARRIVALS)  # as each arrival would have it
        self._read_s = 0.0  # from a block's last sample to its arrival
        self._sounding: _Sounding | None = None  # None once the offset is known
        self._unheard = 0
        self._leak = 0.0  # the power heard for one sent, at a gain of 0 dB
        self._doubt_db = 0.0  # how much fainter than that an echo may be
        self._missed_at = -math.inf
        self._overflowed = False

    def retune(self, offset_hz: float) -> None:
        """Step both oscillators. What has been read ahead is still on the old carrier."""
        with self._streaming():
            self._device.retune(self._setup.carrier_hz(offset_hz))

    def _start(self) -> None:
        self._start_receiving()
        self._choose_rx_gain(lambda start: self._hear(self._read(), start))
        self._start_sending()

    def _pump(self, start: int, end: int) -> None:
        block, sent = self._read(), self._block_of_bursts(self._position)
        block = self._hear(block, start)
        if self._sounding is not None:
            self._listen_for_sounding(self._sounding, block)
        elif sent.any():
            self._listen_for_echo(sent, block)
        self._top_up()

    def _keep_ahead(self) -> None:
        self._top_up()

    def _release(self) -> None:
        self._feeder.close()
        self._reader.close()
        self._device.close()

    def _start_receiving(self) -> None:
        self._device.claim()
        self._device.check_settings()
        self._device.read()  # the kernel may have kept it since an earlier stream
        self._host.await_samples()
        self._device.read()
        self._position = max(self._position, self._count_now())
        self._epochs_s.append(self._host.now_s() - self._position / self.sample_rate_hz)
        self._overflowed = False

    def _start_sending(self) -> None:
        self._device.power_tx(True)
        silence = np.zeros(self._block, np.complex64)
        self._device.write(silence)
        begun_s = self._host.now_s()
        write_s = min(self._timed(self._device.write, silence) for _ in range(_PRIMING_BLOCKS - 1))
        trip_s = min(self._timed(self._device.ran_dry) for _ in range(2))  # priming sets the flag
        self._written = _PRIMING_BLOCKS * self._block
        if self.health.max_rate_hz is None:
            self._check_usb(max(write_s - 2 * trip_s, 1e-6), trip_s)
            self._position -= self._samples(self._read_s)  # it was placed by a block's arrival
            self._epochs_s = deque([min(self._epochs_s) + self._read_s], _ARRIVALS)
        self._offset = self._samples(begun_s - min(self._epochs_s))  # a first guess
        self._sound(min(_FIRST_SOUNDING_DB, self.tx_range.max_db))

    def _timed(self, call: Callable[..., object], *arguments: object) -> float:
        begun_s = self._host.now_s()
        call(*arguments)
        return self._host.now_s() - begun_s

    def _check_usb(self, data_s: float, trip_s: float) -> None:
        """Each block crosses USB both ways. In real time the two ways' round trips overlap."""
        trips = 3 + 1 / BLOCKS_BETWEEN_READ_BACKS if self._host.real_time else 5
        self._read_s = data_s + trip_s / 2
        most_hz = self.sample_rate_hz * max(self._block_s - trips * trip_s, 0.0) / (2 * data_s)
        self.health.max_rate_hz = most_hz
        if most_hz < self.sample_rate_hz:
            remedy = "Give it a USB port of its own, or save round trips with a lead_s of 0.24"
            if 0.9 * most_hz > MIN_RATE_HZ:
                remedy += f", or lower sample_rate_hz to {0.9 * most_hz:.2g}"
            raise RadioError(
                f"radio {self._setup.name!r} cannot stream {self.sample_rate_hz / 1e6:g} MS/s both "
                f"ways, at {4e-6 * self._block / data_s:.0f} MB/s and {1e3 * trip_s:.1f} ms a "
                f"round trip. {remedy}."
            )

    def _read(self) -> Samples:
        """The next block, without its DC, which a carrier offset would move into the data."""
        block, arrived_s, after_loss = self._reader.next()
        self._overflowed |= after_loss
        self._epochs_s.append(arrived_s - (self._position + self._block) / self.sample_rate_hz)
        self._watch(block.view(np.float32), RX_FULL_SCALE - 1)
        block -= block.mean()
        block *= np.float32(1 / RX_FULL_SCALE)
        return block

    def _count_now(self) -> int:
        """By the latest arrivals, since the device's clock drifts from the host's."""
        return self._samples(self._host.now_s() - min(self._epochs_s, default=self._epoch_s))

    def _restart(self) -> None:
        self._device.mute()  # what is queued would leave at a wrong time
        self._feeder.reset()
        self._reader.reset()
        self._device.set_gain(self.tx_range.min_db)
        self._device.stop_streams()
        self._note_discontinuity()
        self._epochs_s.clear()
        self._start_receiving()
        self._start_sending()

    def _listen_for_echo(self, sent: Samples, block: Samples) -> None:
        level = math.sqrt(self._leak * from_db(self._gain_db - self._doubt_db))
        if is_missing(sent * np.float32(level), block):
            # Leakage that bypasses the attenuator does not grow with the gain. Such an echo would
            # be missed in every frame, and the radio would do nothing but restart.
            if self._position - self._missed_at < self._samples(_SOON_S):
                self._doubt_db += _DOUBT_DB
            self._missed_at = self._position
            self._restart()

    def _block_of_bursts(self, start: int) -> Samples:
        block = np.zeros(self._block, np.complex64)
        for burst in self._leaving:
            overlay(block, start, burst.samples, burst.start)
        return block

    def _top_up(self) -> None:
        """Write all that no later burst can change, as far as the device has room."""
        while True:
            if self._overflowed or self._feeder.broken():
                self._restart()
            head = self._offset + self._written
            if head + self._block > self._horizon():
                return
            block, gain_db = self._next_block(head)
            due_s = min(self._epochs_s) + head / self.sample_rate_hz - self._read_s
            self._feeder.send(block, gain_db, due_s - _DUE_MARGIN_S)
            self._written += self._block

    def _horizon(self) -> int:
        """A station that lags loses some bursts, but not the stream: that is fed by the clock."""
        now = self._count_now()
        if self._sounding is not None:
            return now + self._ahead
        return max(min(self._committed, self._position + self._room), now + self._ahead * 2 // 3)

    def _next_block(self, head: int) -> tuple[Samples, float]:
        """With the gain to set. Between bursts that is the least: only so does no carrier leak."""
        if self._sounding is not None:
            self._pass_over_bursts()
            block = np.zeros(self._block, np.complex64)
            overlay(block, head, self._sounding.burst.samples, self._sounding.burst.start)
            return block, self._sounding.gain_db
        self._take_bursts(head)
        self.health.latency_s = self._ahead / self.sample_rate_hz
        return self._block_of_bursts(head), self._gain_db if self._leaving else self.tx_range.min_db

    def _pass_over_bursts(self) -> None:
        """Those whose time a sounding has taken. More lead would not have saved them."""
        while self._queue and self._queue[0].start < self._offset + self._written:
            self._queue.popleft()
            self.health.early_bursts += 1

    def _take_bursts(self, head: int) -> None:
        self._drop_bursts_before(head)
        while self._queue and self._queue[0].start < head + self._block:
            self._leaving.append(self._queue.popleft())
            self._label(self._leaving[-1])

    def _label(self, burst: TxBurst) -> None:
        first = burst.start - self._offset
        self._host.label(burst.label, first, first + len(burst.samples))

    def _sound(self, gain_db: float, pause: int = 0) -> None:
        start = self._offset + self._written + pause
        burst = TxBurst(start, sounding(self._block, self._rng), "sounding")
        self._sounding = _Sounding(burst, gain_db)
        self._label(burst)

    def _listen_for_sounding(self, attempt: _Sounding, block: Samples) -> None:
        attempt.heard.append(block)
        waited = self._position - attempt.burst.start - self._block
        if waited < -self._block:
            return
        heard = np.concatenate(attempt.heard)
        if (found := locate(attempt.burst.samples, heard)) is not None:
            index, amplitude = found
            self._offset += self._position - len(heard) + index - attempt.burst.start
            self._leak = amplitude**2 / from_db(attempt.gain_db)
            self._sounding, self._unheard = None, 0
            self._pass_over_bursts()
        elif waited >= self._ahead:  # the TX stream can have begun that long after our guess
            self._sound_again(attempt)

    def _sound_again(self, attempt: _Sounding) -> None:
        self._unheard += attempt.gain_db == self.tx_range.max_db
        if self._unheard == _SOUNDINGS_AT_CEILING:
            raise RadioError(
                f"radio {self._setup.name!r} cannot hear its own transmitter, by which it times "
                "its bursts: too little gain. Raise its rx_gain_db or its max_tx_gain_db, or wire "
                "its own TX to its RX as well, through a splitter and 60 dB."
            )
        # Radios that start together would drown each other's echoes at every level.
        pause = int(self._rng.integers(_LONGEST_PAUSE_BLOCKS + 1)) * self._block
        self._sound(min(attempt.gain_db + _SOUNDING_STEP_DB, self.tx_range.max_db), pause)
