"""What a path needs, from its recent measurements: it follows the mean, and not each fade."""

from collections import deque
from collections.abc import Sequence
from math import sqrt
from statistics import fmean, median

import numpy as np
from numpy.typing import NDArray

from specshare_core.decibels import from_db, to_db

_STILL_ERRORS = 1.7  # the most by which a still path changes from frame to frame, in the mean
_MOST_CHANGE = 9.0  # of that, squared: so that one step does not make a path count as fading
_FIRST_STEPS, _MEMORY_STEPS = 10, 24
_CALM_FRAMES, _CALM_MEASUREMENTS, _CALM_DB = 6, 12, 1.5
_SLOW_CORRELATION = 0.8
_QUANTILES = 12


class ReferencePower:
    """The level at which a sender arrives with 0 dB SINR, over a window of measurements.

    A path is *still* while it changes little from one frame to the next. Only the measurements that
    agree with the `latest` few then count, so a step or a drift is followed at once. On a path that
    fades the whole window counts, since a few measurements cannot tell a step from a fade.

    >>> path = ReferencePower(frames=20, error_db=0.5)
    >>> for level_dbm in [-60.1, -59.9, -60.0, -57.1, -56.9, -57.0]:
    ...     path.add([level_dbm])
    >>> round(path.mean_dbm, 1), path.still
    (-57.0, True)
    """

    def __init__(self, frames: int, error_db: float, latest: int = 1) -> None:
        self._window_frames, self._error_db, self._latest = frames, error_db, latest
        self._counts: deque[int] = deque(maxlen=frames)  # of each frame's measurements
        self._levels_dbm = np.zeros(0)
        self._agreeing = 0
        self._steps = _FIRST_STEPS
        self._roughness = 0.0  # the mean squared change, where 1 is the most for a still path
        self._change_db2 = 0.0
        self.mean_dbm = self.fading_db = 0.0
        """`fading_db` is the deviation that measurement does not explain."""

    def __len__(self) -> int:
        return len(self._levels_dbm)

    @property
    def frames(self) -> int:
        """In which the window's measurements were made."""
        return len(self._counts)

    @property
    def doubt_db(self) -> float:
        """How far one fade may have dragged the mean. It falls to nothing as the window fills."""
        return self.fading_db * (1 - self.frames / self._window_frames)

    @property
    def still(self) -> bool:
        return bool(self._roughness <= 1)

    @property
    def quantiles_dbm(self) -> NDArray[np.float64]:
        """A few equally likely values that stand for the window."""
        if self.still:
            return np.array([self.mean_dbm])
        ordered = np.sort(self._levels_dbm)
        places = (np.arange(_QUANTILES) + 0.5) / _QUANTILES * len(ordered) - 0.5
        return np.asarray(np.interp(places, np.arange(len(ordered)), ordered))

    @property
    def correlation(self) -> float:
        """Of one frame's fade with the next one's."""
        if not self.fading_db:
            return 0.0
        return max(1 - self._change_db2 / (2 * float(self._levels_dbm.var())), 0.0)

    def forecast_dbm(self, chance: float, frames_ahead: int = 1) -> float:
        """What a later frame needs at most, by this chance.

        It is a first-order autoregression of the amplitude, since in dB a deep fade would seem to
        promise more of the same.
        """
        if self.still:
            return self.mean_dbm
        amplitudes, kept = from_db(-self._levels_dbm / 2), self.correlation**frames_ahead
        mean, good = amplitudes.mean(), np.sort(amplitudes)[-1 - int(chance * len(amplitudes))]
        later = mean + kept * (amplitudes[-1] - mean) + sqrt(1 - kept**2) * max(good - mean, 0.0)
        return -2 * to_db(float(later))

    def add(self, levels_dbm: Sequence[float]) -> None:
        """Take in one frame's measurements."""
        old_dbm, count = self._levels_dbm, max(len(levels_dbm), self._latest)
        self._counts.append(len(levels_dbm))
        self._levels_dbm = np.concatenate([old_dbm, levels_dbm])[-sum(self._counts) :]
        agreeing_dbm = self._levels_dbm[-(self._agreeing + len(levels_dbm)) :]
        now_dbm = median(agreeing_dbm[-count:].tolist())  # one burst that a pulse hit is no step
        if self._agreeing:
            self._steps = min(self._steps + 1, _MEMORY_STEPS)
            drift_db = now_dbm - median(old_dbm[-min(count, self._agreeing) :].tolist())
            rough = min((drift_db / (_STILL_ERRORS * self._error_db)) ** 2, _MOST_CHANGE)
            self._roughness += (rough - self._roughness) / self._steps
            change_db2 = fmean((each - old_dbm[-1]) ** 2 for each in levels_dbm)
            self._change_db2 += (change_db2 - self._change_db2) / self._steps
        strays = np.flatnonzero(np.abs(agreeing_dbm[:-count] - now_dbm) > 3 * self._error_db)
        self._agreeing = len(agreeing_dbm) - 1 - int(strays.max(initial=-1))
        if self._has_calmed():
            self._roughness = min(self._roughness, 0.5)
        self._sum_up()

    def restart(self, level_dbm: float, weight: int = 1) -> None:
        """Start again from a guess. It counts as so many measurements if the path fades, and for
        nothing, once there are any, if it is still."""
        self._levels_dbm, self._agreeing = np.full(weight, level_dbm), 0
        self._counts.clear()
        self._counts.append(weight)
        self._sum_up()

    def resemble(self, other: "ReferencePower") -> None:
        """Take this path to fade as another does, until its own measurements say more."""
        if not other.still:
            self._roughness, self._change_db2 = _MOST_CHANGE, 2 * other.fading_db**2
            self._levels_dbm = self.mean_dbm + other.quantiles_dbm - other.mean_dbm
            self._counts[-1] = len(self._levels_dbm)
            self._sum_up()

    def _has_calmed(self) -> bool:
        """Slow fades have calm spells of their own, so only after fast ones does a calm count."""
        if self.frames <= _CALM_FRAMES or self.still or self.correlation > _SLOW_CORRELATION:
            return False
        calm_dbm = self._levels_dbm[-sum(list(self._counts)[-_CALM_FRAMES:]) :]
        return len(calm_dbm) >= _CALM_MEASUREMENTS and bool(np.ptp(calm_dbm) < _CALM_DB)

    def _sum_up(self) -> None:
        if self.still:
            levels_dbm = self._levels_dbm[-self._agreeing :]
            offsets_db = np.abs(levels_dbm - np.median(levels_dbm))
            near = offsets_db <= max(3 * self._error_db, offsets_db.min())
            self.mean_dbm, self.fading_db = float(levels_dbm[near].mean()), 0.0
        else:
            self.mean_dbm = float(self._levels_dbm.mean())
            self.fading_db = sqrt(max(float(self._levels_dbm.var()) - self._error_db**2, 0.0))
