"""Where everything lies in a frame, in samples from the start of its beacon.

    beacon | data slots | quiet | distress probes | presence probes | minislots

A station hands its radio at most three batches a frame: the beacon, its data, and its probes and
message. Each batch depends on what came just before, so each is preceded by the radio's lead.
"""

from dataclasses import dataclass
from math import ceil

from phy.probe import PROBE_SAMPLES

CLOCK_ERROR = 100e-6
"""The most by which two radios' sample clocks differ."""

MIN_SLACK_SAMPLES = 48
"""Room for path delay, echoes and the error in timing a weak beacon."""


@dataclass(frozen=True)
class Window:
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

    @property
    def end(self) -> int:
        return self[self.count - 1].end


@dataclass(frozen=True)
class Delays:
    """The slowest radio's timing, in samples. See `radio.interface.Timing`."""

    lead: int = 0
    jitter: int = 0
    turnaround: int = 0
    min_guard: int = 0


@dataclass(frozen=True)
class FrameLayout:
    beacon: Window
    data: Row
    quiet: Window
    """Nobody sends here, so receivers can follow their noise floors."""
    probes: Row
    """One for each data slot, then one for each station's presence."""
    minislots: Row
    samples: int
    slack: int
    """The most by which two locked stations disagree on when a window starts."""
    lead: int

    @property
    def slots(self) -> int:
        return self.data.count

    def slot_opens(self, slots_on: int) -> int:
        """The earliest that a data slot can start, counting slots on from a frame's first."""
        frames, lane = divmod(slots_on, self.slots)
        return frames * self.samples + self.data[lane].start - self.slack


def lay_out(
    *,
    slots: int,
    stations: int,
    beacon_samples: int,
    slot_samples: int,
    quiet_samples: int,
    minislot_samples: int,
    delays: Delays,
) -> FrameLayout:
    """The shortest frame in which no two senders overlap and every listener is ready in time."""
    windows = 3 + slots + stations
    rough_samples = (
        beacon_samples
        + slots * slot_samples
        + stations * minislot_samples
        + 3 * delays.lead
        + windows * max(delays.min_guard, delays.turnaround + 4 * delays.jitter)
    )
    # A sender's and a listener's times each rest on two uncertain events, hearing the beacon and
    # the burst itself, and their clocks may part for a frame before the next beacon.
    slack = MIN_SLACK_SAMPLES + 4 * delays.jitter + ceil(CLOCK_ERROR * rough_samples)
    guard = max(delays.min_guard, delays.turnaround + slack)
    pause = guard + slack + delays.lead

    beacon = Window(0, beacon_samples)
    data = Row(beacon.end + pause, slot_samples, slot_samples + guard, slots)
    quiet = Window(data.end + guard, quiet_samples)
    # Probes need no guards between them: each has its own code, so an overlap is harmless.
    probes = Row(quiet.end + pause, PROBE_SAMPLES, PROBE_SAMPLES, slots + stations)
    minislots = Row(probes.end + guard, minislot_samples, minislot_samples + guard, stations)
    return FrameLayout(
        beacon, data, quiet, probes, minislots, minislots.end + pause, slack, delays.lead
    )


@dataclass(frozen=True)
class FrameClock:
    """One frame of the timekeeper's, as it falls on this station's sample count."""

    layout: FrameLayout
    frame: int
    start: float
    cfo: float = 0.0
    """The timekeeper's carrier as heard here, in cycles per sample."""
    stretch: float = 1.0
    """Local samples to one of the timekeeper's."""

    def at(self, offset: int) -> int:
        """The local time of a point in this frame."""
        return round(self.start + offset * self.stretch)

    def after(self, frames: int) -> "FrameClock":
        start = self.start + frames * self.layout.samples * self.stretch
        return FrameClock(self.layout, self.frame + frames, start, self.cfo, self.stretch)

    def first_from(self, sample: int) -> "FrameClock":
        """The first frame that starts at or after `sample`."""
        return self.after(ceil((sample - self.start) / (self.layout.samples * self.stretch)))
