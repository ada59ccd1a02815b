"""One direction of a path, as a level that drifts, with fading about it and a known error.

What is estimated is the *reference power*: the level, in the sender's own dBm, that arrives with
0 dB SINR. Nobody says whether a path is still, fades or moves. So a Kalman filter runs for each
such model, and the models are weighed by how well they have predicted (Magill, 1965).

>>> path = PathEstimate()
>>> for tenth in range(40):  # a receding radio, which needs 3 dB more each second
...     path.measure(tenth / 10, -60 + 0.3 * tenth, error_db=0.3)
>>> soon = path.at(4.5)
>>> round(soon.level_dbm), round(soon.fading_db)
(-47, 0)
"""

import copy
import math
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from mac import tuning
from mac.link import path_filter as filters
from policy.arrays import Floats

_DB_PER_NEPER = 10 / math.log(10)
_STEPS_PER_DB = 8  # to which a deviation is rounded, so that what follows from it can be kept
_UNKNOWN_DB = 30.0  # the deviation of a level of which nothing is known

_SETTINGS = (
    *(tuning.DRIFT_S, tuning.WANDER_DB2_PER_S, tuning.HABIT_S, tuning.UNEXPLAINED_FADE),
    *(tuning.SURPRISE_CHANCE, tuning.SURPRISE_DB, tuning.STRAY_LOSS_CHANCE),
)


class Forecast(NamedTuple):
    """A path at one time. The four deviations and levels are of its reference power, in dB."""

    level_dbm: float
    """The mean over its fades."""
    doubt_db: float
    """Of that mean."""
    fading_db: float
    coherence_s: float
    """So long a time holds one independent fade."""
    burst_dbm: float
    """What a burst at that very time is likely to need, with the fade that it will meet."""
    burst_doubt_db: float

    @property
    def spread_db(self) -> float:
        """Of what a burst needs, for a sender that does not follow the fades."""
        return math.hypot(self.fading_db, self.doubt_db)

    @property
    def steady(self) -> bool:
        return self.burst_doubt_db <= tuning.STEADY_DB

    @property
    def mean_gain_dbm(self) -> float:
        """The reference power of the path's mean gain, which good moments dominate."""
        return self.level_dbm - self.fading_db**2 / (2 * _DB_PER_NEPER)


class PathEstimate:
    """Times are in seconds, on the clock of whoever holds it."""

    def __init__(self) -> None:
        self._bank: Floats | None = None
        self._time_s = 0.0
        self._misses = 0
        self.measured = False
        """Until then, all that is known is that bursts were too weak to find."""

    @classmethod
    def of_mean_gain(cls, reference_dbm: float, time_s: float = 0.0) -> "PathEstimate":
        """A path whose mean gain is known exactly, and nothing else."""
        path = cls()
        path._bank, path._time_s, path.measured = _new_bank(reference_dbm, 0.0), time_s, True
        path._bank[:, filters.STATE] += _MODELS[:, filters.FADING_DB] ** 2 / (2 * _DB_PER_NEPER)
        return path

    @property
    def known(self) -> bool:
        return self._bank is not None

    def at(self, time_s: float) -> Forecast:
        assert self._bank is not None
        ahead_s = max(time_s - self._time_s, 0.0)
        return Forecast(*filters.forecast(self._bank, _MODELS, ahead_s, _SETTINGS))

    def measure(self, time_s: float, reference_dbm: float, error_db: float) -> None:
        """A burst arrived: its level, less its SINR."""
        if not self.measured:  # the sender may just have been silent
            self._bank = None
        self._misses, self.measured = 0, True
        self._take(time_s, reference_dbm, error_db, _UNKNOWN_DB, missed=False)

    def miss(self, time_s: float, least_dbm: float) -> None:
        """A burst was due, and would have been found had the path needed less than this."""
        self._misses += 1
        if self._misses <= tuning.TELLING_MISSES:
            self._take(time_s, least_dbm, 1.0, tuning.SURPRISE_DB, missed=True)

    def shifted(self, by_db: float, doubt_db: float) -> "PathEstimate":
        """A path that fades and drifts as this one does, such as the way back."""
        assert self._bank is not None
        other = copy.copy(self)
        other._bank = self._bank.copy()
        other._bank[:, filters.STATE] += by_db
        other._bank[:, filters.COVARIANCE] += doubt_db**2
        return other

    def _take(
        self, time_s: float, seen_dbm: float, error_db: float, first_doubt_db: float, missed: bool
    ) -> None:
        if self._bank is None:
            self._bank, self._time_s = _new_bank(seen_dbm, first_doubt_db), time_s
        elif time_s > self._time_s:
            filters.predict(self._bank, _MODELS, time_s - self._time_s, _SETTINGS)
            self._time_s = time_s
        filters.update(self._bank, _MODELS, float(seen_dbm), error_db, missed, _SETTINGS)


def fade_db(deviation_db: float, chance: float) -> float:
    """By this chance a burst needs less than the level plus this.

    Fades are taken as Nakagami's, which are Rayleigh's at 5.6 dB, and close to Rice's below that.

    >>> round(fade_db(5.57, 0.5), 1), round(fade_db(5.57, 0.9), 1), fade_db(0.0, 0.9)
    (-0.9, 7.4, 0.0)
    """
    return _fade_db(rounded_db(deviation_db), chance)


def rounded_db(deviation_db: float) -> float:
    return round(min(deviation_db, tuning.SURPRISE_DB) * _STEPS_PER_DB) / _STEPS_PER_DB


@cache
def _fade_db(deviation_db: float, chance: float) -> float:
    if not deviation_db:
        return 0.0
    shape = _nakagami_shape(deviation_db)
    gain = special.gammaincinv(shape, 1 - chance)
    return float(_DB_PER_NEPER * (special.digamma(shape) - math.log(gain)))


@cache
def _nakagami_shape(deviation_db: float) -> float:
    variance = (deviation_db / _DB_PER_NEPER) ** 2
    return float(optimize.brentq(lambda shape: special.polygamma(1, shape) - variance, 0.1, 1e5))


def _models() -> Floats:
    """A path is as likely to be still as to fade, and every way to fade is as likely as another."""
    fades = [(depth, rate) for depth in tuning.FADING_DB for rate in tuning.FADE_RATES_PER_S]
    kinds = [(0.5, 0.0, 1.0), *((0.5 / len(fades), *each) for each in fades)]
    drifts = tuning.DRIFTS_DB_PER_S.items()
    return np.array([(p * q, *kind, drift) for p, *kind in kinds for drift, q in drifts])


_MODELS = _models()


def _new_bank(level_dbm: float, doubt_db: float) -> Floats:
    prior, fading_db, fade_rate, drift = _MODELS.T
    bank = np.zeros((len(_MODELS), filters.COLUMNS))
    bank[:, filters.WEIGHT], bank[:, filters.STATE] = prior, level_dbm
    deviations = np.broadcast_arrays(doubt_db, drift, fading_db, fading_db * fade_rate)
    bank[:, filters.COVARIANCE :: 5] = np.transpose(deviations) ** 2
    return bank
