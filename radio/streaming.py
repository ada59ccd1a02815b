"""What every hardware backend shares: a sample count over streams, a burst queue and a ceiling."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from radio.host import Host
from radio.interface import Capture, RadioError, Samples, Timing, TxBurst, TxRange

SETTLE_S = 0.6
"""From a radio's first use to its count of 0. Radios first used together count together."""


class SetupError(ValueError):
    """The device cannot do what a setting asks. The message starts with the setting's name."""


@dataclass(frozen=True)
class Setup:
    """How to open one radio. None leaves a choice to the backend."""

    name: str
    uri: str
    frequency_hz: float
    sample_rate_hz: float
    max_tx_gain_db: float
    timing: Timing
    rx_gain_db: float | None = None
    full_scale_dbm: float | None = None
    device_rate_hz: float | None = None

    def tx_range(self, device: TxRange) -> TxRange:
        """The device's range, cut off at the last whole step that is not above the ceiling.

        >>> setup = Setup("a", "usb:", 915e6, 1e6, max_tx_gain_db=-10.1, timing=Timing())
        >>> setup.tx_range(TxRange(-89.75, 0.0, 0.25, 7.0)).max_db
        -10.25
        """
        # One above the range is most likely a lost minus sign, and would allow full power.
        if not device.min_db <= self.max_tx_gain_db <= device.max_db:
            raise SetupError(
                f"max_tx_gain_db: use {device.min_db:g} to {device.max_db:g}, the device's range"
            )
        span_db = self.max_tx_gain_db - device.min_db
        max_db = device.min_db + math.floor(span_db / device.step_db) * device.step_db
        dbm = device.full_scale_dbm if self.full_scale_dbm is None else self.full_scale_dbm
        return TxRange(device.min_db, max_db, device.step_db, dbm)


@dataclass
class Health:
    """What a backend has seen of its device."""

    samples: int = 0
    """At the device's rate, among those that were captured."""
    clipped: int = 0
    """I or Q values at the ADC's limit, before any filter could hide them."""
    slips: int = 0
    """Overflows, underflows and other losses of samples."""
    late_bursts: int = 0
    early_bursts: int = 0
    """Dropped because the radio had not yet found its timing."""
    latency_s: float | None = None
    """The longest time from handing over a sample to its leaving."""
    turnaround_s: float | None = None
    """The longest deafness that a change of direction needed."""

    def count(self, values: NDArray[np.number], limit: float) -> None:
        """Take in interleaved I and Q, which the ADC clips at ±`limit`."""
        self.samples += len(values) // 2
        if values.max() >= limit or values.min() <= -limit:
            self.clipped += int(np.count_nonzero((values >= limit) | (values <= -limit)))


class StreamingRadio(ABC):
    """A `Radio` over a device that only streams. All its streaming happens inside `receive`."""

    def __init__(self, setup: Setup, host: Host, serial: str, tx_range: TxRange) -> None:
        self.serial = serial
        self.sample_rate_hz = setup.sample_rate_hz
        self.timing = setup.timing
        self.tx_range = tx_range
        self.health = Health()
        self._setup = setup
        self._host = host
        self._queue: deque[TxBurst] = deque()
        self._heard: deque[tuple[int, Samples]] = deque()
        self._position = -self._samples(SETTLE_S)  # everything before this count has been heard
        self._epoch_s = math.nan  # the host's time at count 0
        self._slipped = False
        self._closed = False

    def receive(self, start: int, count: int) -> Capture:
        end = start + count
        with self._streaming():
            while self._heard and self._heard[0][0] + len(self._heard[0][1]) <= start:
                self._heard.popleft()
            while self._position < end:
                self._pump(start, end)
            self._before_return()
        samples = np.zeros(count, np.complex64)
        for position, block in self._heard:
            overlay(samples, start, block, position)
        slipped, self._slipped = self._slipped, False
        return Capture(samples, continuous=not slipped)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        with self._streaming():
            self._queue.extend(burst for burst in bursts if len(burst.samples))
            self._set_gain(self._gain_setting_db(gain_db))

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._release()

    @abstractmethod
    def _start(self) -> None:
        """Start streaming."""

    @abstractmethod
    def _pump(self, start: int, end: int) -> None:
        """Do the next piece of streaming for a capture of [start, end)."""

    @abstractmethod
    def _before_return(self) -> None:
        """Do what cannot wait while the caller works on its capture."""

    @abstractmethod
    def _set_gain(self, gain_db: float) -> None:
        """`gain_db` is a setting that the device has, and is not above the ceiling."""

    @abstractmethod
    def _release(self) -> None:
        """Silence and free the device. It may be gone already, which is no error here."""

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.sample_rate_hz)

    def _count_at(self, host_s: float) -> int:
        return self._samples(host_s - self._epoch_s)

    def _hear(self, block: Samples, wanted_from: int) -> None:
        """Take the block that follows the current position."""
        if self._position + len(block) > wanted_from:
            self._heard.append((self._position, block))
        self._position += len(block)

    def _slip(self) -> None:
        self.health.slips += 1
        self._slipped = True
        self._queue.clear()

    def _drop_bursts_before(self, count: int) -> None:
        while self._queue and self._queue[0].start < count:
            self._queue.popleft()
            self.health.late_bursts += 1

    def _gain_setting_db(self, wanted_db: float) -> float:
        limits = self.tx_range
        if not wanted_db > limits.min_db:  # NaN too
            return limits.min_db
        steps = round((limits.max_db - min(wanted_db, limits.max_db)) / limits.step_db)
        return limits.max_db - steps * limits.step_db

    @contextmanager
    def _streaming(self) -> Iterator[None]:
        if self._closed:
            raise RadioError(f"radio {self._setup.name!r} is closed. Open it again to use it.")
        try:
            if math.isnan(self._epoch_s):
                self._epoch_s = self._host.now_s() + SETTLE_S
                self._start()
            yield
        except (OSError, RuntimeError) as error:  # libiio raises the one, SoapySDR the other
            raise RadioError(
                f"radio {self._setup.name!r} at {self._setup.uri} stopped answering ({error}). "
                "Its carrier may still be on, so unplug it; then check its cable and its power."
            ) from error


def overlay(
    target: NDArray[np.number], target_start: int, source: NDArray[np.number], source_start: int
) -> None:
    """Copy the part of `source` that overlaps `target`, both being placed on one count.

    >>> target = np.zeros(4, int)
    >>> overlay(target, 10, np.array([1, 2, 3]), 9)
    >>> target.tolist()
    [2, 3, 0, 0]
    """
    first = max(target_start, source_start)
    stop = min(target_start + len(target), source_start + len(source))
    if first < stop:
        part = source[first - source_start : stop - source_start]
        target[first - target_start : stop - target_start] = part


def to_dac(samples: Samples, full_scale: float) -> NDArray[np.float32]:
    """Interleaved I and Q, scaled and clipped. The drivers do neither: they truncate and wrap."""
    values = np.nan_to_num(np.ascontiguousarray(samples, np.complex64).view(np.float32))
    scaled: NDArray[np.float32] = values.clip(-1, 1) * np.float32(full_scale)
    return scaled
