"""A radio as the air sees it: an antenna, a crystal and a noisy front end."""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal

from radio.air.interference import Interference


@dataclass(frozen=True)
class StreamFault:
    """A stream fault that the device on a node has yet to act out."""

    kind: Literal["overflow", "underflow", "clock-step"]
    seconds: float
    """How far the sample count falls behind. Negative if it jumps ahead."""


@dataclass(eq=False)
class Node:
    """One crystal drives both the sample clock and the carrier, so `ppm` scales the two alike.

    >>> node = Node("a", sample_rate_hz=1e6, frequency_hz=915e6, ppm=20)
    >>> round(node.sample_at(1.0)), round(node.carrier_hz - 915e6)
    (1000020, 18300)
    """

    name: str
    sample_rate_hz: float
    frequency_hz: float
    """What it is tuned to. Assign to retune; bursts already emitted keep their carrier."""
    noise_w: float = 0.0
    """Within the air's bandwidth: a node that samples faster takes in more in proportion."""
    ppm: float = 0.0
    start_s: float = 0.0
    """The true time of sample 0."""
    phase_cycles: float = 0.0
    """Of the local oscillator."""
    dc: complex = 0j
    """The receiver's offset, in units of its full scale. The device adds it after its gain."""
    unplugged: bool = False
    stream_faults: deque[StreamFault] = field(default_factory=deque)
    interference: list[Interference] = field(default_factory=list)
    heard_from_s: float = float("-inf")
    """It will not ask for anything earlier, so the air may forget that. Infinite while deaf."""

    @property
    def true_rate_hz(self) -> float:
        return self.sample_rate_hz * (1 + self.ppm * 1e-6)

    @property
    def carrier_hz(self) -> float:
        return self.frequency_hz * (1 + self.ppm * 1e-6)

    def time_s(self, sample: float) -> float:
        """The true time of a sample."""
        return self.start_s + sample / self.true_rate_hz

    def sample_at(self, time_s: float) -> float:
        """The sample count at a true time."""
        return (time_s - self.start_s) * self.true_rate_hz

    def foreign(self, start_s: float, end_s: float) -> list[Interference]:
        """The sources that are on in this time. Those that are over are dropped."""
        self.interference = [source for source in self.interference if source.end_s > start_s]
        return [source for source in self.interference if source.is_on_within(start_s, end_s)]

    def set_ppm(self, ppm: float, time_s: float) -> None:
        """Change the crystal's error at `time_s`, with no jump in the sample count."""
        sample = self.sample_at(time_s)
        self.ppm = ppm
        self.start_s = time_s - sample / self.true_rate_hz
