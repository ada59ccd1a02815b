"""Decibels."""

import math


def to_db(ratio: float) -> float:
    return 10 * math.log10(max(ratio, 1e-300))


def from_db(level_db: float) -> float:
    return math.pow(10, level_db / 10)


def to_dbm(power_w: float) -> float:
    return to_db(power_w) + 30


def to_watts(power_dbm: float) -> float:
    return from_db(power_dbm - 30)
