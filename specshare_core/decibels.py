"""Decibels of power, for numbers and for arrays.

>>> to_db(100.0), to_db(0.0), to_dbm(1.0)
(20.0, -inf, 30.0)
>>> from_db(np.array([0.0, 10.0])).tolist()
[1.0, 10.0]
"""

import math
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

_Levels = NDArray[np.floating[Any]]


@overload
def to_db(ratio: float) -> float: ...
@overload
def to_db(ratio: _Levels) -> NDArray[np.float64]: ...
def to_db(ratio: Any) -> Any:
    """Nothing is −∞ dB, and NaN stays NaN."""
    if isinstance(ratio, np.ndarray):
        with np.errstate(divide="ignore"):
            return 10 * np.log10(np.maximum(ratio, 0.0), dtype=np.float64)
    return -math.inf if ratio <= 0 else 10 * math.log10(ratio)


@overload
def from_db(level_db: float) -> float: ...
@overload
def from_db(level_db: _Levels) -> NDArray[np.float64]: ...
def from_db(level_db: Any) -> Any:
    return 10.0 ** (level_db / 10)


def to_dbm(power_w: float) -> float:
    return to_db(power_w) + 30


def to_watts(power_dbm: float) -> float:
    return from_db(power_dbm - 30)
