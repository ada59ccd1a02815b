"""The way from one antenna to another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from radio.air.fading import Fading

MAX_SPREAD_TAPS = 16
_LONGEST_STEP_S, _TRACE_STEP_S = 0.1, 1e-3
_STEPS_PER_DOPPLER_CYCLE = 128  # a straight line between them is within -70 dB

Tap = tuple[float, complex]
"""An arrival: its delay after the first in seconds, and its amplitude."""


@dataclass(frozen=True)
class Path:
    """What lies between a sender and a listener."""

    gain: float
    """Received over sent power: its mean over time and over frequency."""
    delay_s: float = 0.0
    taps: tuple[Tap, ...] = ((0.0, 1),)
    """Their powers add up to 1."""
    fading: Fading | None = None
    """A process for each tap."""
    trace: Callable[[NDArray[np.float64]], NDArray[np.float64]] | None = None
    """The gain at given true times, where it is not constant. Fading comes on top."""

    @cached_property
    def step_s(self) -> float:
        """How far apart `amplitudes` may be read, and joined by straight lines."""
        doppler_hz = 0.0 if self.fading is None else float(np.abs(self.fading.shifts_hz).max())
        longest_s = _TRACE_STEP_S if self.trace else _LONGEST_STEP_S
        return 1 / max(_STEPS_PER_DOPPLER_CYCLE * doppler_hz, 1 / longest_s)

    @cached_property
    def _tap_amplitudes(self) -> NDArray[np.complex128]:
        return np.array([amplitude for _, amplitude in self.taps], np.complex128)

    def amplitudes(self, times_s: NDArray[np.float64]) -> NDArray[np.complex128]:
        """Received over sent amplitude, by time and tap."""
        gains = np.full(len(times_s), self.gain) if self.trace is None else self.trace(times_s)
        still: NDArray[np.complex128] = np.sqrt(gains)[:, None] * self._tap_amplitudes
        return still if self.fading is None else still * self.fading.at(times_s[:, None])


def draw_taps(profile: Sequence[tuple[float, float]], rng: np.random.Generator) -> tuple[Tap, ...]:
    """Taps with random phases and unit total power, from pairs of delay and relative power.

    >>> [round(abs(a) ** 2, 2) for _, a in draw_taps([(0, 3), (1e-6, 1)], np.random.default_rng(0))]
    [0.75, 0.25]
    """
    total = math.fsum(power for _, power in profile)
    return tuple(
        (delay_s, complex(math.sqrt(power / total) * np.exp(2j * np.pi * rng.random())))
        for delay_s, power in profile
    )


def exponential_profile(spread_s: float, sample_rate_hz: float) -> list[tuple[float, float]]:
    """Powers q^k, down to -30 dB, at delays k·T, whose RMS spread T·√q/(1 − q) is `spread_s`.

    T is a whole number of samples, so that the taps' powers add over the band.

    >>> [(round(delay * 1e6), round(p, 3)) for delay, p in exponential_profile(0.35e-6, 1e6)]
    [(0, 1.0), (1, 0.099), (2, 0.01)]
    """
    spacing_s = max(1, math.ceil(spread_s * sample_rate_hz / 2)) / sample_rate_hz
    spread = 2 * spread_s / spacing_s
    ratio = (spread / (math.hypot(1, spread) + 1)) ** 2
    return [(k * spacing_s, ratio**k) for k in range(MAX_SPREAD_TAPS) if ratio**k >= 1e-3]
