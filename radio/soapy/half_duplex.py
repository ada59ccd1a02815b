"""A sample count for a radio that loses its own at every change of direction.

The host's clock bridges each change. The count is tied to that clock, not carried from one stretch
of reception to the next, so the errors of the changes never add up. Within a stretch it is exact.
"""

from collections import deque

import numpy as np

from radio.host import Host
from radio.interface import RadioError, TxBurst
from radio.setup import RadioSetup, SetupError
from radio.soapy.device import OVERFLOW, PATIENCE_US, TIMEOUT, SoapyDevice
from radio.soapy.profiles import RX, TX
from radio.soapy.radio import SoapyRadio
from radio.soapy.stay import StartTimer, Stay
from radio.streaming import stop_of
from radio.tuner import REACH

_ARRIVALS = 8
"""A busy host sees blocks late but never early, so the clock is read off the earliest of these."""
_STEADY_LOSS = 0.02
_AHEAD_BLOCKS = 12  # beyond the lead, where bursts are known that early


class HalfDuplexRadio(SoapyRadio):
    """Listens whenever it is not within `turnaround_s` of a burst."""

    def __init__(self, setup: RadioSetup, host: Host, device: SoapyDevice) -> None:
        super().__init__(setup, host, device)
        self._block_s = device.block / device.rate_hz
        self._span = self._samples(self._block_s)
        self._check_timing()
        self._timer = StartTimer(device, host, self.timing.jitter_s / 2)
        self._stay: Stay | None = None
        self._first_arrivals_s: list[float] = []  # of this stretch of reception
        self._epochs_s: deque[float] = deque(maxlen=_ARRIVALS)  # as each arrival would have it
        self._sent_until: int | None = None

    def _check_timing(self) -> None:
        timing, device = self.timing, self._device
        empty = device.profile.empty_transfers
        least_s = (empty + bool(empty)) * device.transfer / device.rate_hz + 2 * self._block_s
        if timing.turnaround_s < least_s:
            raise SetupError(f"turnaround_s: use at least {least_s:.3f} at this device's rate")
        if timing.lead_s < (least_s := timing.turnaround_s + 2 * self._block_s):
            raise SetupError(f"lead_s: use at least {least_s:.3f}, to leave time to turn round")
        if not timing.jitter_s:
            raise SetupError("jitter_s: a radio with no clock of its own needs some; try 0.002")

    def _start(self) -> None:
        self._timer.activate()  # a silent trial: the delay to go by if the host ever looks away
        self._stop_sending()
        self._choose_rx_gain(self._listen)

    def _pump(self, start: int, end: int) -> None:
        if self._stay is not None:
            self._keep_sending(self._stay, end)
        elif self._burst_is_due():
            self._start_sending()
        else:
            self._listen(start)

    def _keep_ahead(self) -> None:
        if self._stay is not None:
            self._feed(self._stay)
        elif self._burst_is_due():
            self._start_sending()

    def _start_listening(self) -> None:
        self._device.activate(RX)
        self._decimator = self._device.decimator()
        self._first_arrivals_s.clear()
        self._epochs_s.clear()
        self._position = max(self._position, self._count_now())

    def _listen(self, wanted_from: int) -> None:
        fresh = self._read()
        arrived_s = self._host.now_s()
        if fresh is not None and len(self._first_arrivals_s) < 2:
            self._place_stretch(arrived_s, wanted_from)
            return
        if fresh is not None:
            self._take_block(wanted_from)
        if fresh is None or (fresh and not self._keeps_pace(arrived_s)):
            self._note_discontinuity()
            self._device.deactivate(RX)
            self._start_listening()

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

    def _place_stretch(self, arrived_s: float, wanted_from: int) -> None:
        """Put it on the count by when its first two blocks arrive. The first can hold old data."""
        self._first_arrivals_s.append(arrived_s)
        if len(self._first_arrivals_s) == 1:
            self._position = self._count_at(arrived_s)
            return
        self._position = self._count_at(min(self._first_arrivals_s[0], arrived_s - self._block_s))
        if self._sent_until is not None:
            self._note_deafness(self._position - self._sent_until)
            self._sent_until = None
        self._take_block(wanted_from)

    def _take_block(self, wanted_from: int) -> None:
        device = self._device
        skip = self._position + self._decimator.pending(len(self._values)) <= wanted_from
        if not skip:
            self._watch(self._values, device.profile.full_scale, device.tuner.factor)
        self._hear(self._decimator.feed(self._values, skip), wanted_from)

    def _keeps_pace(self, arrived_s: float) -> bool:
        """Follow the slow drift of the two clocks, and notice a jump: USB loses samples quietly."""
        self._epochs_s.append(arrived_s - (self._position + REACH) / self.sample_rate_hz)
        if len(self._epochs_s) < _ARRIVALS:
            return True
        self._check_usb()
        error_s, slack_s = min(self._epochs_s) - self._epoch_s, self.timing.jitter_s / 4
        if abs(error_s) > self.timing.jitter_s:
            return False
        self._epoch_s += error_s - min(max(error_s, -slack_s), slack_s)
        return True

    def _check_usb(self) -> None:
        """If every block comes later than the one before, USB carries only part of the stream."""
        loss = float(np.diff(self._epochs_s).min()) / self._block_s
        if loss > _STEADY_LOSS:
            rate_hz = self._device.rate_hz
            raise RadioError(
                f"radio {self._setup.name!r} delivers only {rate_hz / (1 + loss) / 1e6:.1f} of its "
                f"{rate_hz / 1e6:g} MS/s. Give it a USB port of its own, or lower device_rate_hz."
            )

    def _burst_is_due(self) -> bool:
        turnaround = self._samples(self.timing.turnaround_s)
        return bool(self._queue) and self._position >= self._queue[0].start - turnaround

    def _start_sending(self) -> None:
        device = self._device
        device.deactivate(RX)
        device.set_gain(self._gain_db)
        started_s, empty = self._timer.activate()
        self._stay = stay = Stay(device, self._count_at(started_s), empty, self._gain_db)
        self.health.latency_s = empty / device.rate_hz
        self._note_deafness(stay.head - self._position + self._span)
        self._take_burst(stay, self._queue.popleft())
        self._feed(stay)

    def _take_burst(self, stay: Stay, burst: TxBurst) -> None:
        if burst.start - REACH < stay.head:
            self.health.late_bursts += 1
            return
        stay.unwritten.append(burst)
        stay.end = stop_of(burst) + self._samples(self.timing.jitter_s)
        first, stop = burst.start - REACH, stop_of(burst) + REACH
        self._host.label(burst.label, first - stay.origin, stop - stay.origin)

    def _feed(self, stay: Stay) -> None:
        """A burst joins the stay unless the gap before it is long enough to listen in."""
        gap = 2 * self._samples(self.timing.turnaround_s)
        while (
            self._queue and self._queue[0].start < stay.end + gap and self._gain_db == stay.gain_db
        ):
            self._take_burst(stay, self._queue.popleft())
        horizon = self._position + self._samples(self.timing.lead_s) + _AHEAD_BLOCKS * self._span
        if not stay.feed(min(self._committed, horizon)):
            self.health.late_bursts += len(stay.unwritten)
            self._stop_sending()
            self._note_discontinuity()

    def _keep_sending(self, stay: Stay, until: int) -> None:
        self._feed(stay)
        if self._stay is None:
            return
        if self._position >= stay.end:
            self._sent_until = stay.end
            self._stop_sending()
            return
        wake = min(stay.end, until, self._position + 4 * self._span)
        self._host.sleep(self._epoch_s + wake / self.sample_rate_hz - self._host.now_s())
        self._position = wake

    def _stop_sending(self) -> None:
        self._stay = None
        self._device.deactivate(TX)
        self._device.discard_unsent()
        self.health.start_delay_s = self._timer.delay_s
        self._start_listening()

    def _note_deafness(self, samples: int) -> None:
        seconds = samples / self.sample_rate_hz
        self.health.turnaround_s = max(self.health.turnaround_s or 0.0, seconds)
