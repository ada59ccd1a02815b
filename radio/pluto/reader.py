"""Reads a Pluto's RX stream ahead from a thread, so that USB's time and the station's overlap."""

from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor, wait
from typing import NamedTuple

from radio.host import Host
from radio.interface import Samples
from radio.pluto.device import PlutoDevice

_AHEAD_BLOCKS = 16


class Arrival(NamedTuple):
    samples: Samples
    host_s: float
    after_loss: bool


class Reader:
    def __init__(self, device: PlutoDevice, host: Host) -> None:
        self._device, self._host = device, host
        self._thread = ThreadPoolExecutor(1, "pluto-rx") if host.real_time else None
        self._pending: deque[Future[Arrival]] = deque()

    def next(self) -> Arrival:
        """Raises what the read raised."""
        self._host.await_samples()
        if self._thread is None:
            return self._read()
        while len(self._pending) < _AHEAD_BLOCKS:
            self._pending.append(self._thread.submit(self._read))
        return self._pending.popleft().result()

    def reset(self) -> None:
        """Drop what was read ahead, and leave the device to the caller until the next call."""
        wait([read for read in reversed(self._pending) if not read.cancel()])
        self._pending.clear()

    def close(self) -> None:
        self.reset()
        if self._thread is not None:
            self._thread.shutdown()

    def _read(self) -> Arrival:
        self._device.check_carrier()  # in this thread, so that no busy station holds it up
        after_loss = self._device.overflowed()
        samples = self._device.read()
        return Arrival(samples, self._host.now_s(), after_loss)
