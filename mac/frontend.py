"""A station's side of its radio.

A station does no I/O. It is a generator that yields requests, and whoever drives it answers a
`Listen` with the samples, or throws in `DiscontinuityError`.
"""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from mac import tuning
from mac.frame import MIN_SLACK_SAMPLES, FrameClock, Window
from mac.phy_port import Capture, Phy, Waveform
from phy.modem import PEAK
from specshare_core.decibels import from_db, to_db, to_watts

_PEAK_DB = 2 * to_db(PEAK)


@dataclass(slots=True)
class Listen:
    """Wait for these samples. With a count of zero, only wait."""

    start: int
    count: int
    label: str = ""


@dataclass(frozen=True)
class Transmit:
    """Queue bursts of (start, samples, label). The gain changes only when nothing is queued."""

    gain_db: float
    bursts: tuple[tuple[int, Waveform, str], ...]


@dataclass(frozen=True)
class Retune:
    """From now on, receive and send this far from the configured carrier."""

    offset_hz: float


class DiscontinuityError(Exception):
    """The radio's sample count slipped, and it dropped whatever it had queued."""


_Result = TypeVar("_Result")
Program = Generator[Listen | Transmit | Retune, Capture, _Result]


@dataclass(frozen=True)
class Amplifier:
    """What the radio can send. See `radio.interface.TxRange`."""

    min_db: float
    max_db: float
    step_db: float
    full_scale_dbm: float
    cap_dbm: float = math.inf
    """The config's limit on any burst's level."""

    @cached_property
    def ceiling_dbm(self) -> float:
        """The highest level that is allowed and leaves room for the waveform's peaks."""
        return min(self.cap_dbm, self.full_scale_dbm + self.max_db - _PEAK_DB)

    @property
    def floor_dbm(self) -> float:
        """Where a ramp starts when nothing is known of the path."""
        return min(
            self.full_scale_dbm + self.min_db - _PEAK_DB - tuning.QUIETEST_DB, self.ceiling_dbm
        )

    def gain_db(self, level_dbm: float) -> float:
        """The lowest setting that reaches this level. It is rounded up, and trimmed digitally."""
        spare_db = self.max_db - max(level_dbm + _PEAK_DB - self.full_scale_dbm, self.min_db)
        return self.max_db - max(math.floor(spare_db / self.step_db), 0) * self.step_db


@dataclass(frozen=True)
class Outgoing:
    """A waveform with unit energy in each channel use, and the level at which to send it."""

    window: Window
    waveform: Waveform
    level_dbm: float
    label: str


def deadline(clock: FrameClock, window: Window) -> int:
    """When a burst for this window should be handed over."""
    layout = clock.layout
    # With a lead, another beacon may move the clock between now and then.
    spare = 2 * layout.slack if layout.late_frames else MIN_SLACK_SAMPLES // 2
    return clock.at(window.start) - layout.delays.lead - spare


def capture_span(clock: FrameClock, window: Window) -> tuple[int, int]:
    """A window of the frame, with slack on both sides."""
    start, slack = clock.at(window.start), clock.layout.slack
    return start - slack, start + window.length + slack


class Frontend:
    """Keeps a station's requests within what every radio can do."""

    def __init__(self, amplifier: Amplifier, phy: Phy) -> None:
        self.amplifier, self.phy = amplifier, phy
        self.now = 0
        """The end of the latest capture."""
        self.gain_db = amplifier.min_db
        self.expected_dbm = -math.inf
        """The loudest level that is likely soon, which the gain should be ready for."""
        self.overhead_samples = 0
        """Captured so far for anything but data."""
        self.tuning_hz = 0.0
        """From the configured carrier."""
        self._earliest = 0  # the radio has forgotten everything before this
        self._busy_until = 0
        self._refused_dbm = -math.inf  # the loudest burst that the present gain could not send

    def energy(self, burst: Outgoing) -> float:
        """In watts times samples."""
        return to_watts(burst.level_dbm) * self.phy.energy(burst.waveform)

    def wait(self, until: int) -> Program[None]:
        if until > self.now:
            yield from self.listen(until, until)

    def listen(self, start: int, stop: int, label: str = "") -> Program[Capture]:
        """The samples from `start` to `stop`. Any that are no longer to be had are zero."""
        if not label.startswith("data"):
            self.overhead_samples += max(stop - max(start, self.now), 0)
        self._earliest, self.now = max(start, self._earliest), max(stop, self.now)
        samples = yield Listen(self._earliest, self.now - self._earliest, label)
        if self._earliest > start:
            samples = self.phy.padded(samples, self._earliest - start)
        return samples[: stop - start]

    def hear(self, clock: FrameClock, window: Window, label: str = "") -> Program[Capture]:
        return self.listen(*capture_span(clock, window), label)

    def can_hear(self, clock: FrameClock, window: Window) -> bool:
        """Whether the radio still has the start of this window."""
        return clock.at(window.start) >= self._earliest

    def in_time(self, clock: FrameClock, window: Window) -> bool:
        """Whether a burst for this window can still be handed to the radio."""
        return clock.at(window.start) >= self.now + clock.layout.delays.lead

    def retune(self, offset_hz: float) -> Program[None]:
        """It waits for its queue to run empty, as a retune would bypass that."""
        if offset_hz != self.tuning_hz:
            yield from self.wait(self._busy_until)
            self.tuning_hz = offset_hz
            yield Retune(offset_hz)

    def forget_queue(self) -> None:
        """After a discontinuity, nothing is left in it."""
        self._busy_until = 0

    def send(self, clock: FrameClock, batch: Iterable[Outgoing]) -> Program[list[Outgoing]]:
        """Queue bursts on the timekeeper's carrier, and return those that could be.

        A gain write would bypass the queue. So a burst that needs more gain while others are
        queued is left out, and so is all that follows, until the queue has run empty.
        """
        batch = [burst for burst in batch if self.in_time(clock, burst.window)]
        if batch and self.now >= self._busy_until:
            level_dbm = max(burst.level_dbm for burst in batch)
            if clock.layout.delays.lead:
                level_dbm = (
                    max(level_dbm, self.expected_dbm, self._refused_dbm) + tuning.GAIN_HEADROOM_DB
                )
            self.gain_db, self._refused_dbm = self.amplifier.gain_db(level_dbm), -math.inf
        draining = self._refused_dbm > -math.inf
        loud = [x.level_dbm for x in batch if self.amplifier.gain_db(x.level_dbm) > self.gain_db]
        self._refused_dbm = max([self._refused_dbm, *loud])
        batch = [x for x in batch if not draining and x.level_dbm not in loud]
        batch.sort(key=lambda burst: burst.window.start)
        if batch:
            yield Transmit(self.gain_db, tuple(self._queue(clock, burst) for burst in batch))
        return batch

    def _queue(self, clock: FrameClock, burst: Outgoing) -> tuple[int, Waveform, str]:
        trim = from_db((burst.level_dbm - self.amplifier.full_scale_dbm - self.gain_db) / 2)
        # Back-to-back probes may round to overlapping by a sample.
        start = max(clock.at(burst.window.start), self._busy_until)
        self._busy_until = start + len(burst.waveform)
        return start, self.phy.upconverted(burst.waveform, clock.cfo, trim), burst.label
