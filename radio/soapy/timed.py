"""A full-duplex radio that stamps its samples and sends at stated times, such as a USRP.

Its TX queue may hold only milliseconds of a burst, and drains only once the burst's time has come.
So no write waits for room: the rest is offered again after the next, short read.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.host import Host
from radio.setup import RadioSetup, SetupError
from radio.soapy.device import (
    CORRUPTION,
    END_BURST,
    HAS_TIME,
    OVERFLOW,
    PATIENCE_US,
    TIME_ERROR,
    UNDERFLOW,
    SoapyDevice,
)
from radio.soapy.profiles import RX, TX
from radio.soapy.radio import SoapyRadio
from radio.tuner import REACH

_SHORT_READ_S = 0.002
_WRITING_S = 0.001  # at a time, or a short RX queue would overflow meanwhile


@dataclass
class _Unsent:
    """What the device has yet to take of one burst."""

    first: int
    """The device's sample, from count 0."""
    values: NDArray[np.number]


class TimedRadio(SoapyRadio):
    """The count is the device's own time, so lost samples leave a hole and shift nothing."""

    def __init__(self, setup: RadioSetup, host: Host, device: SoapyDevice) -> None:
        super().__init__(setup, host, device)
        if setup.timing.lead_s < (least_s := 2 * device.block / device.rate_hz):
            raise SetupError(f"lead_s: use at least {least_s:.3f}, which is two reads")
        self._short_read = self._values[: 2 * round(_SHORT_READ_S * device.rate_hz)]
        self._zero_ns: int | None = None  # the device's time at count 0
        self._next = 0  # the device's sample that should come next, from count 0
        self._unsent: _Unsent | None = None
        device.activate(TX)  # before the count starts: a LimeSDR calibrates in here

    def _start(self) -> None:
        self._device.activate(RX)
        while self._zero_ns is None:
            self._listen(0)
        self._choose_rx_gain(self._listen)

    def _pump(self, start: int, end: int) -> None:
        self._hand_over()
        self._listen(start)

    def _keep_ahead(self) -> None:
        self._hand_over()
        # An underflow proves nothing: a LimeSDR reports one whenever it is idle.
        events = set()
        while (status := self._device.tx_status()) in (0, UNDERFLOW, TIME_ERROR, CORRUPTION):
            events.add(status)
        self.health.late_bursts += bool(events & {TIME_ERROR, CORRUPTION})  # one for each packet

    def _count_now(self) -> int:
        """The device's clock drifts from the host's, and little is queued unless the host lags."""
        return self._position

    def _listen(self, wanted_from: int) -> None:
        self._host.await_samples()
        values = self._values if self._unsent is None else self._short_read
        count, time_ns = self._device.read(values, PATIENCE_US)
        if count == OVERFLOW or not count:
            return  # the next time stamp tells how much is missing
        factor = self._device.tuner.factor
        if self._zero_ns is None:
            self._position = self._count_at(self._host.now_s())
            self._next = self._position * factor
            self._zero_ns = time_ns - self._nanoseconds(self._next)
        values = values[: 2 * count]
        first = round((time_ns - self._zero_ns) * self._device.rate_hz / 1e9)
        if abs(first - self._next) > 1:
            self._give_up_burst()
            self._note_discontinuity()
            self._decimator = self._device.decimator()
            self._position = -(-first // factor)
            values = values[2 * (self._position * factor - first) :]
        self._next = first + count
        self._watch(values, self._device.profile.full_scale, factor)
        self._hear(self._decimator.feed(values), wanted_from)

    def _nanoseconds(self, samples: int) -> int:
        return round(samples * 1e9 / self._device.rate_hz)

    def _hand_over(self) -> None:
        """No sooner than needed: the device cannot be asked to give a burst back."""
        self._unsent = self._unsent or self._next_burst()
        until_s = self._host.now_s() + _WRITING_S
        while (unsent := self._unsent) and self._host.now_s() < until_s:
            part = unsent.values[: 2 * self._device.transfer]
            taken = self._write(unsent, part, last=len(part) == len(unsent.values))
            if not taken:
                return
            if taken == TIME_ERROR or 2 * taken == len(unsent.values):
                self.health.late_bursts += taken == TIME_ERROR
                self._unsent = self._next_burst()
            else:
                unsent.first, unsent.values = unsent.first + taken, unsent.values[2 * taken :]

    def _next_burst(self) -> _Unsent | None:
        self._drop_bursts_before(self._position + 2 * REACH)
        horizon = self._position + self._samples(self.timing.lead_s)
        if not self._queue or self._queue[0].start >= horizon:
            return None
        self._leaving.append(burst := self._queue.popleft())
        self._device.set_gain(self._gain_db)
        first = (burst.start - REACH) * self._device.tuner.factor
        return _Unsent(first, self._device.encode(burst.samples, burst.start))

    def _write(self, unsent: _Unsent, values: NDArray[np.number], last: bool) -> int:
        """Every part is stamped, so that after an underflow the rest is dropped, not sent late."""
        assert self._zero_ns is not None
        time_ns = self._zero_ns + self._nanoseconds(unsent.first)
        return self._device.write(
            values, self._device.profile.no_wait_us, HAS_TIME | END_BURST * last, time_ns
        )

    def _give_up_burst(self) -> None:
        if self._unsent is not None:
            self._write(self._unsent, np.zeros(2, self._values.dtype), last=True)
            self._unsent = None
