"""What every hardware backend shares: a sample count over streams, a burst queue and the gains."""

import math
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from radio.airtime import Airtime
from radio.host import Host
from radio.interface import Capture, RadioError, Samples, TxBurst, TxRange
from radio.rx_gain import GainKeeper, RxRange, find_gain_db, noise_dbfs
from radio.setup import RadioSetup

SETTLE_S = 0.6
"""From a radio's first use to its count of 0. Radios first used together count together."""
_ECHO_SAMPLES = 128  # how far filters spread a radio's own burst
_NOISE_S = 0.05  # takes in a gap between the slots of Plutos that are already running
_IN_TRANSIT_S = 0.01  # samples that reach the host this long after a write were taken after it
_HOLD_RX_GAIN_S = 10.0  # longer than a frame, so that every neighbour has been heard


@dataclass
class Health:
    """What a backend has seen of its device. None means not seen, or that it does not apply."""

    samples: int = 0
    """At the device's rate, among those that were captured and are not of its own bursts."""
    clipped: int = 0
    """I or Q values at the ADC's limit, before any filter could hide them. Those that made an
    automatic gain back off do not count."""
    discontinuities: int = 0
    """Overflows, underflows and other losses of samples."""
    late_bursts: int = 0
    early_bursts: int = 0
    """Dropped because the radio had not yet found its timing."""
    withheld_bursts: int = 0
    """Dropped to keep the duty cycle."""
    latency_s: float | None = None
    """The longest time from handing over a sample to its leaving."""
    turnaround_s: float | None = None
    """The longest deafness that a change of direction needed."""
    start_delay_s: float | None = None
    """From the driver's word that the device is sending to its first sample."""
    max_rate_hz: float | None = None
    """The highest sample rate that the way to the device would carry."""
    rx_backoff_db: float = 0.0
    """The furthest that an automatic gain has had to back off."""


class Transceiver(Protocol):
    """An open device, as far as the backends treat all alike."""

    serial: str
    model: str
    """The board and its firmware, for a bug report."""
    tx_range: TxRange
    rx_range: RxRange

    def set_rx_gain(self, gain_db: float) -> None: ...


class StreamingRadio(ABC):
    """A `Radio` over a device that only streams. Its count moves only inside `receive`."""

    def __init__(self, setup: RadioSetup, host: Host, device: Transceiver) -> None:
        self.serial, self.model = device.serial, device.model
        self.sample_rate_hz = setup.sample_rate_hz
        self.timing = setup.timing
        self.tx_range = device.tx_range
        self.rx_gain_db = setup.first_rx_gain_db(device.rx_range)
        """The gain on whose scale the samples are. One that is to be found is known by count 0."""
        self.health = Health()
        self._setup = setup
        self._host = host
        self._transceiver = device
        self._gain_db = self.tx_range.min_db  # of the queued bursts
        self._keeper: GainKeeper | None = None
        self._airtime = Airtime(setup.duty_cycle, setup.sample_rate_hz)
        self._queue: deque[TxBurst] = deque()
        self._leaving: deque[TxBurst] = deque()  # handed to the device, and not yet heard out
        self._heard: deque[tuple[int, Samples]] = deque()
        self._position = -self._samples(SETTLE_S)  # everything before this count has been heard
        self._committed = self._position  # no burst that starts before this can still come
        self._epoch_s = math.nan  # the host's time at count 0
        self._discontinuous = False
        self._closed = False

    def receive(self, start: int, count: int) -> Capture:
        end = start + count
        self._committed = max(self._committed, end + self._samples(self.timing.lead_s))
        with self._streaming():
            while self._heard and self._heard[0][0] + len(self._heard[0][1]) <= start:
                self._heard.popleft()
            while self._position < end:
                self._pump(start, end)
            self._keep_ahead()
        discontinuous, self._discontinuous = self._discontinuous, False
        return Capture(self._assemble(start, count), continuous=not discontinuous)

    def transmit(self, gain_db: float, bursts: Sequence[TxBurst]) -> None:
        with self._streaming():
            self._gain_db = self.tx_range.setting_db(gain_db)
            for burst in bursts:
                if not self._airtime.spend(burst):
                    self.health.withheld_bursts += 1
                elif len(burst.samples):
                    self._queue.append(burst)
            if self._queue:
                self._committed = max(self._committed, stop_of(self._queue[-1]))
            self._keep_ahead()

    def close(self) -> None:
        if not self._closed:
            self._closed = True
            self._release()

    @abstractmethod
    def _start(self) -> None:
        """Start streaming, and call `_choose_rx_gain` once it receives."""

    @abstractmethod
    def _pump(self, start: int, end: int) -> None:
        """Do the next piece of streaming for a capture of [start, end)."""

    @abstractmethod
    def _keep_ahead(self) -> None:
        """Do what cannot wait while the caller works."""

    @abstractmethod
    def _release(self) -> None:
        """Silence and free the device. It may be gone already, which is no error here."""

    def _samples(self, seconds: float) -> int:
        return round(seconds * self.sample_rate_hz)

    def _count_at(self, host_s: float) -> int:
        return self._samples(host_s - self._epoch_s)

    def _count_now(self) -> int:
        """The count of the samples that are reaching the host now."""
        return self._count_at(self._host.now_s())

    def _watch(self, values: NDArray[np.number], limit: float, factor: int = 1) -> None:
        """Look for clipping in the I and Q that follow the position, which the ADC ends at `limit`.

        A radio's own bursts may well clip its receiver, and nobody listens to those.
        """
        for first, stop in self._stretches_of_others(len(values) // (2 * factor)):
            part = values[2 * factor * first : 2 * factor * stop]
            peak = max(float(part.max()), -float(part.min()))
            clipped = np.count_nonzero((part >= limit) | (part <= -limit)) if peak >= limit else 0
            self.health.samples += len(part) // 2
            if not (self._keeper and self._keeper.watch(peak / limit, clipped / len(values))):
                self.health.clipped += int(clipped)

    def _stretches_of_others(self, count: int) -> Iterator[tuple[int, int]]:
        done = 0
        for burst in self._leaving:
            if done < (first := min(burst.start - _ECHO_SAMPLES - self._position, count)):
                yield done, first
            done = max(done, stop_of(burst) + _ECHO_SAMPLES - self._position)
        if done < count:
            yield done, count

    def _hear(self, block: Samples, wanted_from: int) -> Samples:
        """Take the block that follows the current position, and return it as it is kept."""
        if self._keeper is not None:
            block = self._keeper.level(block, self._position)
        if self._position + len(block) > wanted_from:
            self._heard.append((self._position, block))
        self._position += len(block)
        while self._leaving and stop_of(self._leaving[0]) + _ECHO_SAMPLES <= self._position:
            self._leaving.popleft()
        return block

    def _assemble(self, start: int, count: int) -> Samples:
        samples = np.zeros(count, np.complex64)
        for position, block in self._heard:
            overlay(samples, start, block, position)
        return samples

    def _choose_rx_gain(self, listen: Callable[[int], object]) -> None:
        """`listen` hears the next block, and keeps what comes from the count that it is given."""
        if not self._setup.auto_rx_gain:
            return
        limits, count = self._transceiver.rx_range, max(self._samples(_NOISE_S), 2048)

        def noise_at(gain_db: float) -> float:
            start = self._write_rx_gain(gain_db)
            while self._position < start + count:
                listen(start)
            return noise_dbfs(self._assemble(start, count))

        if self._setup.rx_gain_db is None:
            self.rx_gain_db = find_gain_db(limits, noise_at)
            self._transceiver.set_rx_gain(self.rx_gain_db)
            self.health.samples = self.health.clipped = 0
        hold = self._samples(_HOLD_RX_GAIN_S)
        self._keeper = GainKeeper(limits, self.rx_gain_db, hold, self._write_rx_gain)

    def _write_rx_gain(self, gain_db: float) -> int:
        self._transceiver.set_rx_gain(gain_db)
        if self._keeper is not None:
            self.health.rx_backoff_db = max(self.health.rx_backoff_db, self.rx_gain_db - gain_db)
        return max(self._count_now(), self._position) + self._samples(_IN_TRANSIT_S)

    def _note_discontinuity(self) -> None:
        self._leaving.clear()
        if self._position > 0:  # before that, nobody has relied on the count
            self.health.discontinuities += 1
            self._discontinuous = True
            self._queue.clear()

    def _drop_bursts_before(self, count: int) -> None:
        while self._queue and self._queue[0].start < count:
            self._queue.popleft()
            self.health.late_bursts += 1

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


def stop_of(burst: TxBurst) -> int:
    return burst.start + len(burst.samples)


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
