"""Turning and repeating signals, fast."""

import cmath
import math

import numpy as np

from radio.interface import Samples


def rotation(cycles: float) -> complex:
    return cmath.exp(2j * math.pi * (cycles % 1))


def tone(cycles_per_sample: float, count: int) -> Samples:
    """exp(2πj·f·n), as an outer product of two short tones, which is many times faster."""
    side = math.isqrt(count) + 1
    angles = 2j * np.pi * cycles_per_sample * np.arange(side)
    coarse, fine = np.exp(angles * side).astype(np.complex64), np.exp(angles).astype(np.complex64)
    return np.outer(coarse, fine).reshape(-1)[:count]


def looped(period: Samples, start: int, count: int) -> Samples:
    """`count` samples from `start`, of a signal that repeats for ever. It may be a view."""
    start %= len(period)
    if start + count <= len(period):
        return period[start : start + count]
    return np.concatenate([period[start:], np.resize(period, start + count - len(period))])
