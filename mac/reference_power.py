"""What a path needs, from its recent measurements: it follows the mean, and not each fade."""

from collections.abc import Sequence
from math import sqrt

import numpy as np
from numpy.typing import NDArray

_STILL_ERRORS = 1.7  # the most by which a still path changes from frame to frame, in the mean
_MOST_CHANGE = 9.0  # of that, squared: so that one step does not make a path count as fading
_FIRST_FRAMES, _MEMORY_FRAMES = 10, 24
_QUANTILES = 12


class ReferencePower:
    """The level at which a sender arrives with 0 dB SINR, over a window of measurements.

    A path is *still* while it changes little from one frame to the next. The window then keeps only
    what agrees with the latest measurements, so a step or a drift is followed at once. A path that
    fades keeps its whole window, since a few measurements cannot tell a step from a fade.

    >>> path = ReferencePower(window=20, error_db=0.5)
    >>> for level_dbm in [-60.1, -59.9, -60.0, -57.1, -56.9, -57.0]:
    ...     path.add([level_dbm])
    >>> round(path.mean_dbm, 1), path.still
    (-57.0, True)
    """

    def __init__(self, window: int, error_db: float) -> None:
        self._window, self._error_db = window, error_db
        self._levels_dbm = np.zeros(0)
        self._frames = _FIRST_FRAMES
        self._roughness = 0.0  # the mean squared change, where 1 is the most for a still path
        self._change_db2 = 0.0
        self.mean_dbm = self.fading_db = 0.0
        """`fading_db` is the deviation that measurement does not explain."""

    def __len__(self) -> int:
        return len(self._levels_dbm)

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

    def forecast(self) -> tuple[float, float]:
        """The next frame's reference power and its deviation, by a first-order autoregression."""
        if not self.fading_db:
            return self.mean_dbm, 0.0
        correlation = max(1 - self._change_db2 / (2 * self._levels_dbm.var()), 0.0)
        level_dbm = self.mean_dbm + correlation * (self._levels_dbm[-1] - self.mean_dbm)
        return float(level_dbm), self.fading_db * sqrt(1 - correlation**2)

    def add(self, levels_dbm: Sequence[float]) -> None:
        """Take in one frame's measurements."""
        new_dbm = np.array(levels_dbm)
        if len(self):
            self._frames = min(self._frames + 1, _MEMORY_FRAMES)
            changes_db = new_dbm - self._levels_dbm[-1]
            drift_db = new_dbm.mean() - self._levels_dbm[-len(new_dbm) :].mean()
            rough = min((drift_db / (_STILL_ERRORS * self._error_db)) ** 2, _MOST_CHANGE)
            self._roughness += (rough - self._roughness) / self._frames
            self._change_db2 += (float(np.mean(changes_db**2)) - self._change_db2) / self._frames
        window_dbm = np.concatenate([self._levels_dbm, new_dbm])[-self._window :]
        if self.still:
            strays = np.flatnonzero(np.abs(window_dbm - new_dbm.mean()) > 3 * self._error_db)
            older = strays[strays < len(window_dbm) - len(new_dbm)]
            window_dbm = window_dbm[older.max(initial=-1) + 1 :]
        self._keep(window_dbm)

    def restart(self, level_dbm: float, like: "ReferencePower | None" = None) -> None:
        """Forget all but this level, and take the path to fade as `like` does, if that is given."""
        spread_db = np.zeros(1)
        if like is not None and not like.still:
            self._roughness, self._change_db2 = like._roughness, like._change_db2
            spread_db = like.quantiles_dbm - like.mean_dbm
        self._keep(level_dbm + spread_db)

    def _keep(self, levels_dbm: NDArray[np.float64]) -> None:
        self._levels_dbm, self.mean_dbm = levels_dbm, float(levels_dbm.mean())
        excess = 0.0 if self.still else float(levels_dbm.var()) - self._error_db**2
        self.fading_db = sqrt(max(excess, 0.0))
