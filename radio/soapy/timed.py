"""A full-duplex radio that stamps its samples and sends at stated times, such as a USRP."""

import numpy as np

from radio.host import Host
from radio.interface import TxBurst
from radio.soapy.device import (
    END_BURST,
    HAS_TIME,
    OVERFLOW,
    PATIENCE_US,
    TIME_ERROR,
    UNDERFLOW,
    SoapyDevice,
)
from radio.soapy.profiles import RX, TX
from radio.streaming import Setup, SetupError, StreamingRadio
from radio.tuner import REACH


class TimedRadio(StreamingRadio):
    """The count is the device's own time, so lost samples leave a hole and shift nothing."""

    def __init__(self, setup: Setup, host: Host, device: SoapyDevice) -> None:
        super().__init__(setup, host, device.serial, device.tx_range)
        if setup.timing.lead_s < (least_s := 2 * device.block / device.rate_hz):
            raise SetupError(f"lead_s: use at least {least_s:.3f}, which is two reads")
        self._device = device
        self._values = np.empty(2 * device.block, device.profile.dtype)
        self._decimator = device.decimator()
        self._zero_ns: int | None = None  # the device's time at count 0
        self._next = 0  # the device's sample that should come next, from count 0

    def _start(self) -> None:
        self._device.activate(RX)
        self._device.activate(TX)

    def _pump(self, start: int, end: int) -> None:
        self._host.await_samples()
        count, time_ns = self._device.read(self._values, PATIENCE_US)
        if count == OVERFLOW or not count:
            return  # the next time stamp tells how much is missing
        factor = self._device.tuner.factor
        if self._zero_ns is None:
            self._position = self._count_at(self._host.now_s())
            self._zero_ns = time_ns - self._nanoseconds(self._position)
            self._next = self._position * factor
        values = self._values[: 2 * count]
        first = round((time_ns - self._zero_ns) * self._device.rate_hz / 1e9)
        if abs(first - self._next) > 1:
            self._slip()
            self._decimator = self._device.decimator()
            self._position = -(-first // factor)
            values = values[2 * (self._position * factor - first) :]
        self._next = first + count
        if len(values):
            self.health.count(values, self._device.profile.full_scale)
        self._hear(self._decimator.feed(values), start)
        self._hand_over()

    def _before_return(self) -> None:
        while (status := self._device.tx_status()) in (0, TIME_ERROR, UNDERFLOW):
            self.health.late_bursts += status != 0

    def _set_gain(self, gain_db: float) -> None:
        self._device.set_gain(gain_db)

    def _release(self) -> None:
        self._device.close()

    def _nanoseconds(self, count: int) -> int:
        return round(count * 1e9 / self.sample_rate_hz)

    def _hand_over(self) -> None:
        """No sooner than needed: the device cannot be asked to give a burst back."""
        self._drop_bursts_before(self._position + 2 * REACH)
        horizon = self._position + self._samples(self.timing.lead_s)
        while self._zero_ns is not None and self._queue and self._queue[0].start < horizon:
            burst = self._queue.popleft()
            self._write(burst, self._zero_ns + self._nanoseconds(burst.start - REACH))

    def _write(self, burst: TxBurst, time_ns: int) -> None:
        values, flags = self._device.encode(burst.samples), HAS_TIME
        while len(values):
            part = values[: 2 * self._device.transfer]
            last = END_BURST if len(part) == len(values) else 0
            taken = self._device.write(part, PATIENCE_US, flags | last, time_ns)
            values, flags = values[2 * taken :], 0
