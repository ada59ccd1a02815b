"""Lets several radios take turns to send the comb, each turn chosen from what was last heard.

Every radio runs `Sounding.serve` in a thread of its own. Their sample counts must start within
`START_SPREAD_S` of each other: they keep a common timetable by those alone, and never block on
one another, since a radio that is not read overflows.
"""

import math
import threading
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from calibration.comb import CAPTURE_SAMPLES, Reading, comb, read_comb
from radio.interface import Radio, TxBurst

START_SPREAD_S = 0.02
_SETTLE_S = 0.1
_CLOCK_SPREAD = 400e-6

T = TypeVar("T")


@dataclass(frozen=True)
class Turn:
    sender: str
    listeners: tuple[str, ...]
    gain_db: float
    trim_db: float = 0.0


Script = Generator[Turn, Mapping[str, Reading], T]
"""Yields turns, is sent the readings that each gave by listener, and returns its result."""


@dataclass(frozen=True)
class _Booking:
    """A turn's place in the timetable, in samples."""

    turn: Turn
    start: int
    margin: int
    """Of comb on either side of the capture."""
    over: int
    """When every listener has reported."""
    readings: dict[str, Reading] = field(default_factory=dict)


class Sounding(Generic[T]):
    """Runs one script, which starts once all the radios are being served."""

    result: T
    """The script's, once every `serve` has returned."""

    def __init__(self, script: Script[T]) -> None:
        self._radios: dict[str, Radio] = {}
        self.discontinuous: set[str] = set()
        """The radios that lost samples, and so may have fallen out of step."""
        self._script = self._keep_result(script)
        self._bookings: list[_Booking | None] = []
        self._lock = threading.Lock()

    def serve(self, name: str, radio: Radio) -> None:
        """Play `name`'s part until the script ends."""
        self._radios[name] = radio
        now, index = math.ceil(_SETTLE_S * radio.sample_rate_hz), 0
        radio.receive(now, 0)
        while booking := self._booking(index, now):
            turn = booking.turn
            if name == turn.sender:
                samples = comb(CAPTURE_SAMPLES + 2 * booking.margin, turn.trim_db)
                radio.transmit(turn.gain_db, [TxBurst(booking.start, samples, "comb")])
            elif name in turn.listeners:
                self._listen(name, radio, booking)
            now, index = booking.over, index + 1
            if not radio.receive(now, 0).continuous:
                self.discontinuous.add(name)

    def _keep_result(self, script: Script[T]) -> Script[None]:
        self.result = yield from script

    def _listen(self, name: str, radio: Radio, booking: _Booking) -> None:
        clipped_before = _clipped_at_adc(radio)
        capture = radio.receive(booking.start + booking.margin, CAPTURE_SAMPLES)
        if not capture.continuous:
            self.discontinuous.add(name)
            return
        reading = read_comb(capture.samples)
        clipped = reading.clipped or _clipped_at_adc(radio) > clipped_before
        booking.readings[name] = replace(reading, clipped=clipped)

    def _booking(self, index: int, now: int) -> _Booking | None:
        """The first radio to ask has the script choose; the others are told the same."""
        with self._lock:
            if index == len(self._bookings):
                last = self._bookings[-1] if self._bookings else None
                try:
                    turn = self._script.send(dict(last.readings)) if last else next(self._script)
                    self._bookings.append(self._book(turn, now))
                except StopIteration:
                    self._bookings.append(None)
            return self._bookings[index]

    def _book(self, turn: Turn, now: int) -> _Booking:
        radios = self._radios.values()
        rate_hz = self._radios[turn.sender].sample_rate_hz
        pause = math.ceil(rate_hz * max(r.timing.lead_s + r.timing.turnaround_s for r in radios))
        jitter_s = max(radio.timing.jitter_s for radio in radios)
        margin = math.ceil(rate_hz * (START_SPREAD_S + 2 * jitter_s) + _CLOCK_SPREAD * now)
        start = now + pause + margin
        return _Booking(turn, start, margin, start + CAPTURE_SAMPLES + 2 * margin + pause)


def _clipped_at_adc(radio: Radio) -> int:
    """Decimation hides clipping, so a driver that decimates counts it for us."""
    return int(getattr(getattr(radio, "health", None), "clipped", 0))
