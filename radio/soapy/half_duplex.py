"""A sample count for a radio that loses its own at every change of direction.

The host's clock bridges each change. The count is tied to that clock, not carried from one stretch
of reception to the next, so the errors of the changes never add up. Within a stretch it is exact.
"""

from collections import deque
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.host import Host
from radio.interface import TxBurst
from radio.soapy.device import OVERFLOW, PATIENCE_US, TIMEOUT, SoapyDevice
from radio.soapy.profiles import RX, TX
from radio.streaming import Setup, SetupError, StreamingRadio, overlay
from radio.tuner import REACH

_ARRIVALS = 8
"""A busy host sees blocks late but never early, so the clock is read off the earliest of these."""


@dataclass
class _Sending:
    """One stay in TX."""

    active: int
    """The count at which the stream was activated."""
    first: int
    """The count at which the first written sample leaves."""
    end: int
    parts: list[tuple[int, NDArray[np.number]]]
    """Each burst's values, by their index in the stream."""
    written: int = 0


class HalfDuplexRadio(StreamingRadio):
    """Listens whenever it is not within `turnaround_s` of a burst."""

    def __init__(self, setup: Setup, host: Host, device: SoapyDevice) -> None:
        super().__init__(setup, host, device.serial, device.tx_range)
        self._device = device
        self._block_s = device.block / device.rate_hz
        self._empty_s = device.profile.empty_transfers * device.transfer / device.rate_hz
        self._check_timing()
        self._values = np.empty(2 * device.block, device.profile.dtype)
        self._decimator = device.decimator()
        self._epochs_s: deque[float] = deque(maxlen=_ARRIVALS)  # as each arrival would have it
        self._sending: _Sending | None = None
        self._gain_db = self.tx_range.min_db

    def _check_timing(self) -> None:
        timing, least_s = self.timing, self._empty_s + 2 * self._block_s
        if timing.turnaround_s < least_s:
            raise SetupError(f"turnaround_s: use at least {least_s:.3f} at this device's rate")
        if timing.lead_s < (least_s := timing.turnaround_s + 2 * self._block_s):
            raise SetupError(f"lead_s: use at least {least_s:.3f}, to leave time to turn round")
        if not timing.jitter_s:
            raise SetupError("jitter_s: a radio with no clock of its own needs some; try 0.002")

    def _start(self) -> None:
        """Start listening, and place the stretch on the count by when its blocks arrive."""
        self._device.activate(RX)
        self._decimator = self._device.decimator()
        self._epochs_s.clear()
        self._read()  # the first block can hold old data
        begun_s = self._host.now_s()
        self._read()
        begun_s = min(begun_s, self._host.now_s() - self._block_s)
        self._position = self._count_at(begun_s)
        self._take_block(self._position)

    def _pump(self, start: int, end: int) -> None:
        if self._sending is not None:
            self._keep_sending(self._sending, end)
        elif self._burst_is_due():
            self._start_sending()
        else:
            self._listen(start)

    def _before_return(self) -> None:
        if self._sending is None and self._burst_is_due():
            self._start_sending()

    def _set_gain(self, gain_db: float) -> None:
        self._gain_db = gain_db  # set between directions, when nothing can still be leaving

    def _release(self) -> None:
        self._device.close()

    def _read(self) -> bool | None:
        """Fill `_values`. True if they came while we waited, and None after an overflow."""
        filled, waited = 0, False
        while filled < len(self._values):
            count, _ = self._device.read(self._values[filled:], 0)
            if waited := count == TIMEOUT:
                self._host.await_samples()
                count, _ = self._device.read(self._values[filled:], PATIENCE_US)
            if count == OVERFLOW:
                return None
            filled += 2 * count
        return waited

    def _take_block(self, wanted_from: int) -> None:
        skip = self._position + self._decimator.pending(len(self._values)) <= wanted_from
        if not skip:
            self.health.count(self._values, self._device.profile.full_scale)
        self._hear(self._decimator.feed(self._values, skip), wanted_from)

    def _listen(self, wanted_from: int) -> None:
        fresh = self._read()
        arrived_s = self._host.now_s()
        if fresh is not None:
            self._take_block(wanted_from)
        if fresh is None or (fresh and not self._keeps_pace(arrived_s)):
            self._slip()
            self._device.deactivate(RX)
            self._start()

    def _keeps_pace(self, arrived_s: float) -> bool:
        """Follow the slow drift of the two clocks, and notice a jump: USB loses samples quietly."""
        self._epochs_s.append(arrived_s - (self._position + REACH) / self.sample_rate_hz)
        if len(self._epochs_s) < _ARRIVALS:
            return True
        error_s, slack_s = min(self._epochs_s) - self._epoch_s, self.timing.jitter_s / 4
        if abs(error_s) > self.timing.jitter_s:
            return False
        self._epoch_s += error_s - min(max(error_s, -slack_s), slack_s)
        return True

    def _burst_is_due(self) -> bool:
        turnaround = self._samples(self.timing.turnaround_s)
        return bool(self._queue) and self._position >= self._queue[0].start - turnaround

    def _start_sending(self) -> None:
        bursts = self._bursts_without_a_gap()
        encoded = [self._device.encode(burst.samples) for burst in bursts]
        self._device.deactivate(RX)
        self._device.set_gain(self._gain_db)
        self._device.activate(TX)
        active = self._count_at(self._host.now_s())
        sending = _Sending(active, active + self._samples(self._empty_s), active, [])
        for burst, values in zip(bursts, encoded, strict=True):
            if (early := burst.start - REACH - sending.first) < 0:
                self.health.late_bursts += 1
                continue
            sending.parts.append((2 * early * self._device.tuner.factor, values))
            sending.end = burst.start + len(burst.samples) + self._samples(self.timing.jitter_s)
            self._host.label(burst.label, burst.start - REACH - active, sending.end - active)
        self._sending = sending
        self._write(sending)
        self.health.latency_s = self._empty_s
        self._note_deafness(sending.first - self._position + self._samples(self._block_s))

    def _bursts_without_a_gap(self) -> list[TxBurst]:
        """The next bursts, up to a gap that is long enough to listen in."""
        bursts = [self._queue.popleft()]
        gap = 2 * self._samples(self.timing.turnaround_s)
        while (
            self._queue and self._queue[0].start < bursts[-1].start + len(bursts[-1].samples) + gap
        ):
            bursts.append(self._queue.popleft())
        return bursts

    def _keep_sending(self, sending: _Sending, until: int) -> None:
        wake = min(sending.end, until, self._position + self._samples(4 * self._block_s))
        self._host.sleep(self._epoch_s + wake / self.sample_rate_hz - self._host.now_s())
        self._position = max(self._position, wake)
        self._write(sending)
        if self._position >= sending.end:
            self._sending = None
            self._device.deactivate(TX)
            self._device.discard_unsent()
            self._start()
            self._note_deafness(self._position - self._samples(self._block_s) - sending.end)

    def _write(self, sending: _Sending) -> None:
        """Hand over whole blocks, as many as the driver has room for."""
        size = len(self._values)
        while sending.parts and sending.written < sending.parts[-1][0] + len(sending.parts[-1][1]):
            block = np.zeros(size - sending.written % size, self._values.dtype)
            for index, values in sending.parts:
                overlay(block, sending.written, values, index)
            if not (taken := self._device.write(block, 0)):
                return
            if self._missed_its_turn(sending):
                self._abandon(sending)
            sending.written += 2 * taken

    def _missed_its_turn(self, sending: _Sending) -> bool:
        """The device asks for a block whenever one has left, and sends zeros if there is none."""
        asked_s = sending.written / 2 / self._device.rate_hz + self._block_s
        return self._count_at(self._host.now_s()) > sending.active + self._samples(asked_s)

    def _abandon(self, sending: _Sending) -> None:
        """Stop at once, since all that follows would leave a block late."""
        self._device.deactivate(TX)
        self.health.late_bursts += sum(i + len(v) > sending.written for i, v in sending.parts)
        sending.parts.clear()
        sending.end = self._position
        self._slip()

    def _note_deafness(self, samples: int) -> None:
        seconds = samples / self.sample_rate_hz
        self.health.turnaround_s = max(self.health.turnaround_s or 0.0, seconds)
