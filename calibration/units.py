"""Decibels of power."""

import math


def to_db(power: float) -> float:
    """
    >>> to_db(100.0), to_db(0.0)
    (20.0, -inf)
    """
    return 10 * math.log10(power) if power > 0 else -math.inf


def from_db(level_db: float) -> float:
    return math.pow(10, level_db / 10)
