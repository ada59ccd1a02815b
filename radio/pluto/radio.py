"""Bursts at stated times from a radio that has no timestamps.

Both streams run without a break, zeros between bursts, so sample n of the TX stream always leaves
at count n + offset. The offset is learned from a faint sounding, and again after any loss.
Some losses set no flag, so the radio also checks that it hears each burst where it put it.
"""

import math
import zlib
from collections import deque
from dataclasses import dataclass, field

import numpy as np

from radio.host import Host
from radio.interface import RadioError, Samples, TxBurst
from radio.pluto.device import TX_RANGE, PlutoDevice
from radio.pluto.sounding import is_missing, locate, sounding
from radio.streaming import Health, Setup, SetupError, StreamingRadio, overlay

BLOCK_S = 0.015
"""Much shorter buffers lose samples on USB, and set no flag."""
MIN_LEAD_S = 5 * BLOCK_S
_MAX_BUFFERS = 64
_BLOCKS_BETWEEN_CHECKS = 8
_FIRST_SOUNDING_DB, _SOUNDING_STEP_DB = -70.0, 10.0
_SOUNDINGS_AT_CEILING = 3
_LONGEST_PAUSE_BLOCKS = 8
_SOON_S, _DOUBT_DB = 10.0, 20.0


@dataclass
class _Sounding:
    """One attempt to hear ourselves."""

    burst: TxBurst
    gain_db: float
    heard_from: int
    heard: list[Samples] = field(default_factory=list)


class PlutoRadio(StreamingRadio):
    """Full duplex: a capture includes the leakage of the radio's own bursts."""

    def __init__(self, setup: Setup, host: Host) -> None:
        if setup.timing.lead_s < MIN_LEAD_S:
            raise SetupError(f"lead_s: use at least {MIN_LEAD_S:g}, for a Pluto's queues")
        tx_range = setup.tx_range(TX_RANGE)
        self._block = 4 * round(BLOCK_S * setup.sample_rate_hz / 4)  # whole DMA words
        buffers = min(math.ceil(setup.timing.lead_s / BLOCK_S) + 2, _MAX_BUFFERS)
        self._device = PlutoDevice(setup, self._block, buffers, host.patience_s)
        super().__init__(setup, host, self._device.serial, tx_range)
        # A capture ends up to a block behind what has been read, which comes off the lead.
        self._ahead = min(self._samples(setup.timing.lead_s), buffers * self._block) - self._block
        self._rng = np.random.default_rng(zlib.crc32(self.serial.encode()))
        self._offset = 0  # the count at which the TX stream began
        self._written = 0
        self._sounding: _Sounding | None = None  # None once the offset is known
        self._unheard = 0
        self._leak = 0.0  # the amplitude heard for one sent, at a gain of 0 dB
        self._doubt_db = 0.0  # how much fainter than that an echo may be
        self._missed_at = -math.inf
        self._leaving: deque[TxBurst] = deque()  # written, at least in part, and not yet heard
        self._gain_db = tx_range.min_db
        self._unchecked = 0  # blocks read since the flags were

    def _start(self) -> None:
        self._device.read(Health())  # the kernel may have kept it since an earlier stream
        self._host.await_samples()
        self._device.read(self.health)
        self._position = max(self._position, self._count_at(self._host.now_s()))
        self._offset = self._position  # a first guess
        self._device.power_tx(True)
        self._device.write(np.zeros(self._block, np.complex64))
        self._written = self._block
        self._sound(min(_FIRST_SOUNDING_DB, self.tx_range.max_db))
        self._top_up()
        self._device.lost_samples()  # priming sets the flags
        self._unchecked = 0

    def _pump(self, start: int, end: int) -> None:
        self._host.await_samples()
        block = self._device.read(self.health)
        self._unchecked += 1
        self._hear(block, start)
        if self._sounding is not None:
            self._listen_for_sounding(self._sounding, block)
        elif self._leaving:
            self._listen_for_echo(block)
        if self._sounding is None and not self._queue and not self._leaving:
            self._device.set_gain(self.tx_range.min_db)  # only this lowers the carrier's leakage
        if self._unchecked >= _BLOCKS_BETWEEN_CHECKS:
            self._restart_if_lost()
        self._top_up()

    def _before_return(self) -> None:
        self._restart_if_lost()

    def _set_gain(self, gain_db: float) -> None:
        self._gain_db = gain_db
        if self._sounding is None:
            self._device.set_gain(gain_db)

    def _release(self) -> None:
        self._device.close()

    def _restart_if_lost(self) -> bool:
        unchecked, self._unchecked = self._unchecked, 0
        if not (unchecked and self._device.lost_samples()):
            return False
        self._restart()
        return True

    def _restart(self) -> None:
        self._device.set_gain(self.tx_range.min_db)  # what is queued would leave at a wrong time
        self._device.stop_streams()
        self._leaving.clear()
        if self._position > 0:  # before that, nobody has relied on the count
            self._slip()
        self._start()

    def _listen_for_echo(self, block: Samples) -> None:
        sent = self._block_of_bursts(self._position - len(block))
        while (
            self._leaving
            and self._leaving[0].start + len(self._leaving[0].samples) <= self._position
        ):
            self._leaving.popleft()
        level = self._leak * 10 ** ((self._gain_db - self._doubt_db) / 20)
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
        """Keep the TX queue as deep as the lead allows."""
        while (head := self._offset + self._written) + self._block <= self._position + self._ahead:
            if self._sounding is not None:
                self._pass_over_bursts()
                block = np.zeros(self._block, np.complex64)
                overlay(block, head, self._sounding.burst.samples, self._sounding.burst.start)
            else:
                self._take_bursts(head)
                block = self._block_of_bursts(head)
                queued_s = (head + self._block - self._position) / self.sample_rate_hz
                self.health.latency_s = max(self.health.latency_s or 0.0, queued_s)
            # Asking costs four round trips, so ask only while it matters.
            if self._leaving and self._restart_if_lost():
                return
            self._device.write(block)
            self._written += self._block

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
        self._sounding = _Sounding(burst, gain_db, heard_from=self._position)
        self._device.set_gain(gain_db)
        self._label(burst)

    def _listen_for_sounding(self, attempt: _Sounding, block: Samples) -> None:
        attempt.heard.append(block)
        waited = self._position - attempt.burst.start - self._block
        if waited < 0 or self._restart_if_lost():
            return
        found = locate(attempt.burst.samples, np.concatenate(attempt.heard))
        if found is not None:
            index, amplitude = found
            self._offset += attempt.heard_from + index - attempt.burst.start
            self._leak = amplitude * 10 ** (-attempt.gain_db / 20)
            self._sounding, self._unheard = None, 0
            self._pass_over_bursts()
            self._device.set_gain(self._gain_db if self._queue else self.tx_range.min_db)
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
