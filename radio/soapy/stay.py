"""One stay in TX of a half-duplex radio: when its stream starts, and feeding it from then on."""

import math
import statistics
from collections import deque

import numpy as np
from numpy.typing import NDArray

from radio.host import Host
from radio.interface import TxBurst
from radio.soapy.device import UNDERFLOW, SoapyDevice
from radio.soapy.profiles import TX
from radio.streaming import overlay, stop_of
from radio.tuner import REACH

_POLL_S = 0.25e-3
_LONGEST_DELAY_S = 0.5
_REMEMBERED = 9


class StartTimer:
    """Measures how long after its activation the device starts to send, at every activation.

    A HackRF's firmware answers first and starts later: after 1 ms, or over 10 with a PortaPack.
    But it asks for another transfer as each one leaves, and the first request that finds none
    shows as an underflow.
    """

    def __init__(self, device: SoapyDevice, host: Host, tolerance_s: float) -> None:
        self._device, self._host, self._tolerance_s = device, host, tolerance_s
        self._transfer_s = device.transfer / device.rate_hz
        self._asks_after_s = self._transfer_s - device.buffered / device.rate_hz
        self._delays_s: deque[float] = deque(maxlen=_REMEMBERED)

    @property
    def delay_s(self) -> float | None:
        """The usual one. None until one has been measured, or if the device does not show it."""
        return statistics.median(self._delays_s) if self._delays_s else None

    def activate(self) -> tuple[float, int]:
        """The host's time at the stream's first sample, and how many leave before a written one."""
        device = self._device
        device.activate(TX)
        active_s = self._host.now_s()
        if not device.profile.empty_transfers:
            return active_s, 0
        device.tx_status()  # the transfers that are under way have set it
        not_yet_s, seen_s = self._await_request(active_s)
        if seen_s - not_yet_s <= self._tolerance_s:
            asked_s = (not_yet_s + seen_s) / 2
            self._delays_s.append(asked_s - self._asks_after_s - active_s)
        else:  # the host looked away
            usual_s = active_s + (self.delay_s or 0.0) + self._asks_after_s
            asked_s = min(max(usual_s, not_yet_s), seen_s)
        requests = 1 + math.floor((seen_s - asked_s) / self._transfer_s)
        empty = device.profile.empty_transfers + requests
        return asked_s - self._asks_after_s, empty * device.transfer

    def _await_request(self, active_s: float) -> tuple[float, float]:
        """The last time at which it had not come, and the first at which it had."""
        not_yet_s = active_s
        self._host.sleep(self._asks_after_s - self._tolerance_s)
        while True:
            before_s = self._host.now_s()
            if self._device.tx_status() == UNDERFLOW:
                return not_yet_s, self._host.now_s()
            if (not_yet_s := before_s) > active_s + _LONGEST_DELAY_S:
                raise OSError("it does not start to send")
            self._host.sleep(_POLL_S)


class Stay:
    """The TX stream from one activation. It is encoded a block at a time, so that none is late."""

    def __init__(self, device: SoapyDevice, origin: int, empty: int, gain_db: float) -> None:
        self.origin = origin
        """The radio's count at the stream's first sample."""
        self.end = origin
        """The count by which every burst has surely left."""
        self.gain_db = gain_db
        self.unwritten: deque[TxBurst] = deque()
        self._device = device
        self._written = self._empty = empty  # the device's samples

    @property
    def head(self) -> int:
        """The count before which the stream can no longer change."""
        return self.origin + self._written // self._device.tuner.factor

    def feed(self, until: int) -> bool:
        """Write the blocks that end by this count, as far as there is room.

        False if the device has sent an empty one meanwhile: all that follows would leave late.
        """
        device = self._device
        while self._written + device.block <= (until - REACH - self.origin) * device.tuner.factor:
            size = device.block - (self._written - self._empty) % device.block
            if (taken := device.write(self._values(size), 0)) <= 0:
                break
            if device.tx_status() == UNDERFLOW:
                return False
            self._written += taken
            while self.unwritten and stop_of(self.unwritten[0]) + REACH <= self.head:
                self.unwritten.popleft()
        return True

    def _values(self, size: int) -> NDArray[np.number]:
        factor = self._device.tuner.factor
        samples = np.zeros(size // factor + 2 * REACH + 2, np.complex64)
        for burst in self.unwritten:
            overlay(samples, self.head - REACH, burst.samples, burst.start)
        if not samples.any():
            return np.zeros(2 * size, self._device.profile.dtype)
        first = 2 * REACH * factor + self._written % factor
        return self._device.encode(samples, self.head - REACH)[2 * first : 2 * (first + size)]
