"""The computer that a driver runs on. Under emulation, its clock is the emulator's."""

import sys
import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager

_NAP_S = 0.02
_TURN_S = 0.0002


@contextmanager
def quick_turns() -> Iterator[None]:
    """A thread that comes back from USB waits for Python's lock: by default for up to 5 ms."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(_TURN_S)
    try:
        yield
    finally:
        sys.setswitchinterval(usual_s)


class Host:
    """A real host. A driver does all its waiting through it, so that a wait can be cancelled."""

    patience_s = 1.0
    """How long a streaming device may take to answer. Closing a dead one waits it out again."""

    def __init__(self, real_time: bool = True) -> None:
        self.real_time = real_time
        """False if time stands still while the driver works, which must then keep to one thread."""
        self._cancelled = threading.Event()

    def locate(self, uri: str) -> str:
        """Where the device is that a config puts at `uri`."""
        return uri

    def now_s(self) -> float:
        return time.perf_counter()  # on Windows, monotonic() ticks only every 15.6 ms

    def sleep(self, seconds: float) -> None:
        until_s = time.perf_counter() + seconds
        while not self._cancelled.is_set():
            if (left_s := until_s - time.perf_counter()) <= 0:
                return
            time.sleep(min(left_s, _NAP_S))  # an event's timeout would keep to that tick too
        raise CancelledError

    def await_samples(self) -> None:
        """Called before each read that may block. Emulated time passes here, not in the read."""
        self.sleep(0.0)

    def label(self, label: str, first: int, stop: int) -> None:
        """Say what a stretch of the TX stream is, in channel samples. Only an emulator listens."""

    def note_retune(self, offset_hz: float) -> None:
        """Say where in a wide stream the channel now lies: an emulator renders only that part."""

    def cancel(self) -> None:
        """Make the wait in progress, and every later one, raise CancelledError. Any thread."""
        self._cancelled.set()

    def close(self) -> None:
        """Call it once the radio is closed: emulated time then goes on without this host."""
