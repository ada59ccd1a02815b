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
from itertools import product
from statistics import NormalDist
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mac import tuning
from mac.link import path_filter as filters
from policy.arrays import Floats

_UNKNOWN_DB = 30.0  # the deviation of a level of which nothing is known

_SETTINGS = (
    *(tuning.DRIFT_S, tuning.WANDER_DB2_PER_S, tuning.HABIT_S, tuning.UNEXPLAINED_FADE),
    *(tuning.SURPRISE_CHANCE, tuning.SURPRISE_DB),
)


class Forecast(NamedTuple):
    """A path at one time. Fades are on the scale of `mac.link.path_filter`."""

    level_dbm: float
    """About which it fades."""
    doubt_db: float
    """Of that level."""
    fading_db: float
    coherence_s: float
    """So long a time holds one independent fade."""
    fade_db: float
    """That a burst at that very time is likely to meet."""
    burst_doubt_db: float
    """Of the level and that fade together."""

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
        return self.level_dbm - float(_mean_gain_db(self.fading_db))

    def needs_dbm(self, chance: float) -> float:
        """What a burst needs at most, by this chance of the fades. An error in the level is the
        same for many bursts, so nothing is staked on that."""
        unforeseen_db = math.sqrt(max(self.burst_doubt_db**2 - tuning.STEADY_DB**2, 0.0))
        unforeseen_db = min(unforeseen_db, max(2 * (self.fading_db - tuning.STEADY_DB), 0.0))
        return self.level_dbm + in_decibels(self.fade_db + _score(chance) * unforeseen_db)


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
        path._bank[:, filters.STATE] += _mean_gain_db(_MODELS[:, filters.FADING_DB])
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
        self._take(time_s, reference_dbm, error_db, _UNKNOWN_DB, stray_loss=0.0)

    def miss(self, time_s: float, least_dbm: float, stray_loss: float) -> None:
        """A burst was due, and would have been found had the path needed less than this.

        `stray_loss` is the chance that it was lost for another reason.
        """
        self._misses += 1
        if self._misses <= tuning.TELLING_MISSES:
            self._take(time_s, least_dbm, 1.0, tuning.SURPRISE_DB, stray_loss=stray_loss)

    def shifted(self, by_db: float, doubt_db: float) -> "PathEstimate":
        """A path that fades and drifts as this one does, such as the way back."""
        assert self._bank is not None
        other = copy.copy(self)
        other._bank = self._bank.copy()
        other._bank[:, filters.STATE] += by_db
        other._bank[:, filters.COVARIANCE] += doubt_db**2
        return other

    def _take(
        self,
        time_s: float,
        seen_dbm: float,
        error_db: float,
        first_doubt_db: float,
        stray_loss: float,
    ) -> None:
        if self._bank is None:
            self._bank, self._time_s = _new_bank(seen_dbm, first_doubt_db), time_s
        elif time_s > self._time_s:
            filters.predict(self._bank, _MODELS, time_s - self._time_s, _SETTINGS)
            self._time_s = time_s
        filters.update(self._bank, _MODELS, float(seen_dbm), error_db, stray_loss, _SETTINGS)


def in_decibels(fade_db: float) -> float:
    """A fade on the scale of its cube root, as it really is.

    >>> [round(in_decibels(4.74 * _score(chance))) for chance in (0.1, 0.5, 0.9)]  # Rayleigh's
    [-5, 0, 8]
    """
    return -filters.CUBE_ROOT_DB * math.log(max(1 - fade_db / filters.CUBE_ROOT_DB, 1e-3))


def _mean_gain_db(fading_db: ArrayLike) -> Floats:
    """By how much the mean gain exceeds the cube of its mean cube root."""
    return np.asarray(10 * np.log10(1 + 3 * np.square(np.divide(fading_db, filters.CUBE_ROOT_DB))))


_score = NormalDist().inv_cdf


def _models() -> Floats:
    """A path is as likely to be still as to fade, and every way to fade is as likely as another."""
    kinds = {
        "still": [(0.0, 1.0)],
        "fading": list(product(tuning.FADING_DB, tuning.FADE_RATES_PER_S)),
    }
    return np.array(
        [
            (prior / 2 / len(fades), *fade, drift)
            for kind, fades in kinds.items()
            for fade in fades
            for drift, prior in zip(tuning.DRIFTS_DB_PER_S, tuning.DRIFT_PRIORS[kind], strict=True)
        ]
    )


_MODELS = _models()


def _new_bank(level_dbm: float, doubt_db: float) -> Floats:
    prior, fading_db, fade_rate, drift = _MODELS.T
    bank = np.zeros((len(_MODELS), filters.COLUMNS))
    bank[:, filters.WEIGHT], bank[:, filters.STATE] = prior, level_dbm
    deviations = np.broadcast_arrays(doubt_db, drift, fading_db, fading_db * fade_rate)
    bank[:, filters.COVARIANCE :: 5] = np.transpose(deviations) ** 2
    return bank
