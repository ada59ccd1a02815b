"""Where everything lies in a frame, in samples from the start of its beacon.

    beacon | data slots | probes | minislots, last station first | quiet | the first's minislot

There are no pauses for a radio's queues: each part acts on what was known a lead earlier. In this
order each of two half-duplex radios sends its part of a frame in one stretch.
"""

from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from phy.probe import PROBE_SAMPLES

CLOCK_ERROR = 100e-6
"""The most by which two radios' sample clocks differ."""

MIN_SLACK_SAMPLES = 48
"""Room for path delay, echoes and the error in timing a weak beacon."""


class Window(NamedTuple):
    start: int
    length: int

    @property
    def end(self) -> int:
        return self.start + self.length


@dataclass(frozen=True)
class Row:
    """Equal windows, one after another."""

    start: int
    length: int
    pitch: int
    count: int

    def __getitem__(self, index: int) -> Window:
        if not 0 <= index < self.count:
            raise IndexError(index)
        return Window(self.start + index * self.pitch, self.length)

    @cached_property
    def span(self) -> Window:
        return Window(self.start, self[self.count - 1].end - self.start)


@dataclass(frozen=True)
class Delays:
    """The slowest radio's timing, in samples. See `radio.interface.Timing`."""

    lead: int = 0
    jitter: int = 0
    turnaround: int = 0
    min_guard: int = 0
    """Covers a step of the clock that the radio would not report."""


@dataclass(frozen=True)
class Contents:
    """What a frame has to hold. Lengths are in samples."""

    slots: int
    stations: int
    handovers: int
    """How often the senders may change from one data slot to the next, where that takes time."""
    beacon: int
    slot: int
    minislot: int
    quiet: int


@dataclass(frozen=True)
class FrameLayout:
    beacon: Window
    data: Row
    """Where the data slots lie if no radio has to turn round between them: see `slot`."""
    probes: Row
    """One for each data slot, then one for each station's presence."""
    minislots: tuple[Window, ...]
    quiet: Window
    """Nobody sends here, so receivers can follow their noise floors."""
    samples: int
    slack: int
    """The most by which two locked stations disagree on when a window starts."""
    handovers: int
    delays: Delays

    @cached_property
    def slots(self) -> int:
        return self.data.count

    @cached_property
    def late_frames(self) -> int:
        """1 where a radio's queues keep a station from answering within the frame, or else 0."""
        return int(self.delays.lead > 0)

    @property
    def beacon_reach(self) -> int:
        """How far from its place a beacon is looked for: far enough to see an unreported step."""
        return max(self.slack, self.delays.min_guard * self.late_frames)

    def slot(self, lane: int, handovers: int = 0) -> Window:
        """A data slot, after the senders have changed so many times in its frame."""
        start = self.data.start + lane * self.data.pitch
        return Window(start + handovers * self.delays.turnaround, self.data.length)

    def sounding(self, station: int) -> Window:
        """The end of a minislot, which few messages reach."""
        return Window(self.minislots[station].end - PROBE_SAMPLES, PROBE_SAMPLES)

    def slot_opens(self, slots_on: int) -> int:
        """The earliest that a data slot can start, counting slots on from a frame's first."""
        frames, lane = divmod(slots_on, self.slots)
        return frames * self.samples + self.data.start + lane * self.data.pitch - self.slack


def slack_samples(contents: Contents, delays: Delays) -> int:
    """A sender's and a listener's times each rest on two uncertain events: hearing the beacon,
    and the burst itself. Their clocks may also part for a frame before they are corrected."""
    rough_samples = lay_out(contents, delays, MIN_SLACK_SAMPLES + 4 * delays.jitter).samples
    return MIN_SLACK_SAMPLES + 4 * delays.jitter + ceil(CLOCK_ERROR * rough_samples)


def lay_out(contents: Contents, delays: Delays, slack: int) -> FrameLayout:
    """The shortest frame in which no two senders overlap and every listener is ready in time."""
    guard = slack + MIN_SLACK_SAMPLES
    gap = guard + delays.turnaround
    beacon = Window(0, contents.beacon)
    pitch = contents.slot + max(guard, delays.min_guard)
    data = Row(beacon.end + gap, contents.slot, pitch, contents.slots)
    data_end = data.span.end + contents.handovers * delays.turnaround
    # The answers to a beacon go in its own frame, even where the data slots are few.
    answers_from = beacon.end + delays.min_guard + 3 * guard + delays.lead
    # Probes need no guards between them: each has its own code, so an overlap is harmless.
    count = contents.slots + contents.stations
    probes = Row(max(data_end + gap, answers_from), PROBE_SAMPLES, PROBE_SAMPLES, count)
    others = Row(
        probes.span.end + gap, contents.minislot, contents.minislot + gap, contents.stations - 1
    )
    quiet = Window(others.span.end + gap, contents.quiet)
    first = Window(quiet.end + gap, contents.minislot)
    minislots = (first, *(others[index] for index in reversed(range(others.count))))
    samples = first.end + max(gap, delays.min_guard) + slack  # the beacon may be that early
    return FrameLayout(
        beacon, data, probes, minislots, quiet, samples, slack, contents.handovers, delays
    )


@dataclass(frozen=True)
class Layouts:
    """Until a network has a plan its frames are short, so that it starts quickly."""

    setup: FrameLayout
    running: FrameLayout


@dataclass(frozen=True)
class FrameClock:
    """One frame of the timekeeper's, as it falls on this station's sample count."""

    layouts: Layouts
    frame: int
    start: float
    first_frame: int | None = None
    """The frame that holds data slot 0, once that has been announced."""
    cfo: float = 0.0
    """The timekeeper's carrier as heard here, in cycles per sample."""
    stretch: float = 1.0
    """Local samples to one of the timekeeper's."""

    @property
    def running(self) -> bool:
        return self.first_frame is not None and self.frame >= self.first_frame

    @property
    def layout(self) -> FrameLayout:
        return self.layouts.running if self.running else self.layouts.setup

    @property
    def first_slot(self) -> int:
        """The number of this frame's first data slot, or -1 during set-up."""
        if self.first_frame is None or not self.running:
            return -1
        return (self.frame - self.first_frame) * self.layout.slots

    def at(self, offset: int) -> int:
        """The local time of a point in this frame."""
        return round(self.start + offset * self.stretch)

    def of(self, frame: int) -> "FrameClock":
        """Another frame, by this one's timing."""
        if frame == self.frame:
            return self
        samples = self._samples_to(frame) - self._samples_to(self.frame)
        start = self.start + samples * self.stretch
        return FrameClock(self.layouts, frame, start, self.first_frame, self.cfo, self.stretch)

    def first_from(self, sample: int) -> "FrameClock":
        """The first frame that starts at or after `sample`."""
        origin = self if self.first_frame is None else self.of(self.first_frame)
        layout = origin.layout if sample >= origin.start else self.layouts.setup
        frames = ceil((sample - origin.start) / (layout.samples * self.stretch))
        return self.of(origin.frame + frames)

    def _samples_to(self, frame: int) -> int:
        running = 0 if self.first_frame is None else max(frame - self.first_frame, 0)
        return (
            frame - running
        ) * self.layouts.setup.samples + running * self.layouts.running.samples
