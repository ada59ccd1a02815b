"""What has been put on the air."""

import math
from dataclasses import dataclass, replace

import numpy as np

from radio.air.node import Node
from radio.interface import Samples
from specshare_core.decibels import to_watts


@dataclass(eq=False)
class Burst:
    """One unbroken stretch on the air. A streaming device sends it in several emissions."""

    node: Node
    label: str
    """What its sender calls it, for faults to aim at. Empty if it came from a stream."""
    start_s: float
    end_s: float

    @property
    def kind(self) -> str:
        """The label up to its colon: "data" for "data:17"."""
        return self.label.partition(":")[0]


@dataclass(frozen=True, eq=False)
class Emission:
    """Samples as they left the antenna, with the sender's clock error frozen in."""

    burst: Burst
    samples: Samples
    start_s: float
    rate_hz: float
    offset_hz: float
    """The carrier, from the air's centre frequency."""
    phase_cycles: float
    """The carrier's phase at `start_s`."""
    power_w: float
    """The mean over the samples."""
    signal: Samples | None
    """The samples without the carrier's leakage. None if a stranger sent them, not the node."""
    amplitude: float = 1.0
    """A factor on the samples, by which a rule fades them without a copy."""

    @property
    def end_s(self) -> float:
        return self.start_s + len(self.samples) / self.rate_hz

    def garbled(self) -> "Emission":
        """Its start survives, so it is found. Its last two thirds get random signs."""
        samples = self.samples.copy()
        tail = samples[len(samples) // 3 :]
        tail[np.random.default_rng(len(samples)).random(len(tail)) < 0.5] *= -1
        return replace(self, samples=samples)


def stretches(samples: Samples, gap: int) -> list[tuple[int, int]]:
    """The (start, stop) of each run of signal between silences of more than `gap` samples.

    >>> stretches(np.array([0, 1, 0, 1, 0, 0, 0, 1j], np.complex64), gap=2)
    [(1, 4), (7, 8)]
    """
    sounds = np.zeros(len(samples) + 2, np.bool_)
    np.not_equal(samples, 0, out=sounds[1:-1])
    edges = np.flatnonzero(sounds[1:] != sounds[:-1])
    starts, stops = edges[::2], edges[1::2]
    if not len(starts):
        return []
    breaks = starts[1:] - stops[:-1] > gap
    firsts, lasts = starts[np.append(True, breaks)], stops[np.append(breaks, True)]
    return list(zip(firsts.tolist(), lasts.tolist(), strict=True))


def energy(samples: Samples) -> float:
    return float(np.vdot(samples, samples).real)


def amplitude(power_dbm: float) -> float:
    """In √W."""
    return math.sqrt(to_watts(power_dbm))
