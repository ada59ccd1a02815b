"""A station's side of its radio.

A station does no I/O. It is a generator that yields requests, and whoever drives it answers a
`Listen` with the samples, or throws in `DiscontinuityError`.
"""

import math
from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from mac.frame import FrameClock, Window
from phy.arrays import Samples, phasors
from phy.modem import PEAK
from specshare_core.decibels import from_db, to_db, to_watts

_PEAK_DB = 2 * to_db(PEAK)


@dataclass(frozen=True)
class Listen:
    """Wait for these samples. With a count of zero, only wait."""

    start: int
    count: int
    label: str = ""


@dataclass(frozen=True)
class Transmit:
    """Set the gain, and queue bursts of (start, samples, label)."""

    gain_db: float
    bursts: tuple[tuple[int, Samples, str], ...]


class DiscontinuityError(Exception):
    """The radio's sample count slipped, and it dropped whatever it had queued."""


_Result = TypeVar("_Result")
Program = Generator[Listen | Transmit, Samples, _Result]


@dataclass(frozen=True)
class Amplifier:
    """What the radio can send. See `radio.interface.TxRange`."""

    min_db: float
    max_db: float
    step_db: float
    full_scale_dbm: float
    cap_dbm: float = math.inf
    """The config's limit on any burst's level."""

    @property
    def ceiling_dbm(self) -> float:
        """The highest level that is allowed and leaves room for the waveform's peaks."""
        return min(self.cap_dbm, self.full_scale_dbm + self.max_db - _PEAK_DB)

    def gain_db(self, level_dbm: float) -> float:
        """The lowest setting that reaches this level. It is rounded up, and trimmed digitally."""
        spare_db = self.max_db - max(level_dbm + _PEAK_DB - self.full_scale_dbm, self.min_db)
        return self.max_db - max(math.floor(spare_db / self.step_db), 0) * self.step_db


@dataclass(frozen=True)
class Outgoing:
    """A waveform with unit energy in each channel use, and the level at which to send it."""

    window: Window
    waveform: Samples
    level_dbm: float
    label: str

    @property
    def energy(self) -> float:
        """In watts times samples."""
        return to_watts(self.level_dbm) * float(np.vdot(self.waveform, self.waveform).real)


class Frontend:
    """Keeps a station's requests within what every radio can do."""

    def __init__(self, amplifier: Amplifier) -> None:
        self.amplifier = amplifier
        self.now = 0
        """The end of the latest capture."""
        self._earliest = 0  # the radio has forgotten everything before this
        self._busy_until = 0

    def listen(self, start: int, stop: int, label: str = "") -> Program[Samples]:
        """The samples from `start` to `stop`. Any that are no longer to be had are zero."""
        self._earliest, self.now = max(start, self._earliest), max(stop, self.now)
        samples = yield Listen(self._earliest, self.now - self._earliest, label)
        if self._earliest > start:
            samples = np.pad(samples, (self._earliest - start, 0))
        return samples[: stop - start]

    def hear(self, clock: FrameClock, window: Window, label: str = "") -> Program[Samples]:
        """A window of the frame, with slack on both sides."""
        start, slack = clock.at(window.start), clock.layout.slack
        return self.listen(start - slack, start + window.length + slack, label)

    def can_hear(self, clock: FrameClock, window: Window) -> bool:
        """Whether the radio still has the start of this window."""
        return clock.at(window.start) - clock.layout.slack >= self._earliest

    def in_time(self, clock: FrameClock, window: Window) -> bool:
        """Whether a burst for this window can still be handed to the radio."""
        return clock.at(window.start) >= max(self.now, self._busy_until) + clock.layout.lead

    def forget_queue(self) -> None:
        """After a slip, nothing is left to wait for."""
        self._busy_until = 0

    def flush(self) -> Program[None]:
        """Wait until every queued burst has left."""
        if self._busy_until > self.now:
            yield from self.listen(self._busy_until, self._busy_until)

    def send(self, clock: FrameClock, batch: Iterable[Outgoing]) -> Program[float]:
        """Queue bursts on the timekeeper's carrier, and return the gain setting that they share."""
        batch = sorted(batch, key=lambda burst: burst.window.start)
        if not batch:
            return math.nan
        yield from self.flush()  # a gain write would bypass them
        gain_db = self.amplifier.gain_db(max(burst.level_dbm for burst in batch))
        bursts: list[tuple[int, Samples, str]] = []
        for burst in batch:
            trim = from_db((burst.level_dbm - self.amplifier.full_scale_dbm - gain_db) / 2)
            turn = phasors(2 * np.pi * (clock.cfo * np.arange(len(burst.waveform)) % 1))
            # Back-to-back probes may round to overlapping by a sample.
            start = max(clock.at(burst.window.start), self._busy_until)
            bursts.append((start, burst.waveform * turn * np.float32(trim), burst.label))
            self._busy_until = start + len(burst.waveform)
        yield Transmit(gain_db, tuple(bursts))
        return gain_db
