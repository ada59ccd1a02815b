"""Feeds a Pluto's TX stream from a thread, so that USB's time and the station's overlap."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress

from radio.host import Host
from radio.interface import Samples
from radio.pluto.device import PlutoDevice

BLOCKS_BETWEEN_READ_BACKS = 3
_BLOCKS_BETWEEN_CHECKS = 8


class Feeder:
    """Once the queue has run dry, what follows would leave at a wrong time, so nothing does."""

    def __init__(self, device: PlutoDevice, host: Host) -> None:
        self._device, self._host = device, host
        self._thread = ThreadPoolExecutor(1, "pluto-tx") if host.real_time else None
        self._pending: deque[Future[None]] = deque()
        self._broken = False
        self._unchecked = 0
        self._blocks = itertools.count(1)

    def send(self, block: Samples, gain_db: float, due_s: float) -> None:
        """Queue a block that must reach the device by the host's time `due_s`."""
        if self._thread is None:
            self._send(block, gain_db, due_s)
        else:
            self._pending.append(self._thread.submit(self._send, block, gain_db, due_s))

    def broken(self) -> bool:
        """Whether the stream must be started again. Raises what a write raised."""
        while self._pending and self._pending[0].done():
            self._pending.popleft().result()
        return self._broken

    def reset(self) -> None:
        """Drop what is unwritten, and leave the device to the caller until the next send."""
        self._broken = True
        wait(self._pending)
        self._pending.clear()
        self._broken, self._unchecked = False, 0

    def close(self) -> None:
        self.reset()
        if self._thread is not None:
            self._thread.shutdown()

    def _send(self, block: Samples, gain_db: float, due_s: float) -> None:
        if self._broken:
            return
        loud, left_s = bool(block.any()), due_s - self._host.now_s()
        self._unchecked += 1
        try:
            with self._muting_after(left_s if loud else None):
                self._device.set_gain(gain_db)
                if loud or left_s <= 0 or self._unchecked >= _BLOCKS_BETWEEN_CHECKS:
                    self._unchecked = 0
                    if self._device.ran_dry() or (loud and left_s <= 0):
                        self._broken = True
                if not self._broken:
                    self._device.write(block)
            if next(self._blocks) % BLOCKS_BETWEEN_READ_BACKS == 0:
                self._device.check_next_setting()
        except BaseException:
            self._broken = True
            raise

    @contextmanager
    def _muting_after(self, seconds: float | None) -> Iterator[None]:
        """A write that a stall holds up cannot be taken back, but a setting can overtake it."""
        if seconds is None or self._thread is None:
            yield
            return
        watchdog = threading.Timer(seconds, self._mute)
        watchdog.start()
        try:
            yield
        finally:
            watchdog.cancel()
            watchdog.join()

    def _mute(self) -> None:
        self._broken = True
        with suppress(OSError):  # the write reports it
            self._device.mute()
