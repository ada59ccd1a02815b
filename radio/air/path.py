"""The way from one antenna to another."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

MAX_SPREAD_TAPS = 16

Tap = tuple[float, complex]
"""An arrival: its delay after the first in seconds, and its amplitude."""


@dataclass(frozen=True)
class Path:
    """The same in both directions."""

    gain: float
    """Received over sent power. With echoes, its mean over frequency."""
    delay_s: float = 0.0
    taps: tuple[Tap, ...] = ((0.0, 1),)
    """Their powers add up to 1."""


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
