"""A receiver's gain, found from its noise and lowered for as long as a neighbour is too loud.

The gain that is found is the least that leaves the noise well above the ADC's own, so it has the
most room for signals. Later changes are made up for digitally: a station sees one constant scale.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from radio.interface import Samples
from specshare_core.decibels import from_db, to_db

OVER_ADC_DB = 18.0
"""Where the noise is put, above the ADC's own. That then adds 0.07 dB."""
_CLOSE_DB = 2.0
_ROUNDS = 4
_STEP_DB = 6.0
_CLIPPED_SHARE, _SWAMPED_SHARE = 2e-4, 0.05
_STRETCH = 1024  # samples: short enough to fit between a running network's bursts
_LEAST_POWER = 1e-12


@dataclass(frozen=True)
class RxRange:
    """The gain settings of a receiver."""

    min_db: float
    max_db: float
    step_db: float
    default_db: float
    adc_noise_dbfs: float

    def setting_db(self, wanted_db: float) -> float:
        steps = round((min(wanted_db, self.max_db) - self.min_db) / self.step_db)
        return min(self.min_db + max(steps, 0) * self.step_db, self.max_db)

    def shortfall_db(self, noise_dbfs: float) -> float:
        """How much more gain would put this noise where it belongs."""
        return self.adc_noise_dbfs + OVER_ADC_DB - noise_dbfs


def noise_dbfs(samples: Samples) -> float:
    """The level of the quietest stretch. Infinite if there are too few samples to tell."""
    stretches = samples[: len(samples) // _STRETCH * _STRETCH].reshape(-1, _STRETCH)
    return to_db(float(stretches.var(axis=1).min(initial=math.inf)) + _LEAST_POWER)


def find_gain_db(limits: RxRange, noise_at: Callable[[float], float]) -> float:
    """The setting for this noise. `noise_at` tries one, and gives the noise in dBFS.

    >>> limits = RxRange(min_db=0, max_db=70, step_db=1, default_db=50, adc_noise_dbfs=-74)
    >>> find_gain_db(limits, lambda gain_db: gain_db - 95)
    39
    """
    gain_db = limits.default_db
    noise = noise_at(gain_db)
    for _ in range(_ROUNDS):
        next_db = limits.setting_db(gain_db + limits.shortfall_db(noise))
        if abs(next_db - gain_db) < _CLOSE_DB:
            return next_db
        next_noise = noise_at(next_db)
        clipped = noise > -2 * _STEP_DB
        if next_db < gain_db and not clipped and noise - next_noise < (gain_db - next_db) / 2:
            break  # this ADC is noisier than was thought, and less gain would only lose signals
        gain_db, noise = next_db, next_noise
    return gain_db


class GainKeeper:
    """Backs off at once when the ADC clips, and comes back after `hold` samples with room to spare.

    `write` sets the device's gain, and returns the count from which that has surely taken effect.
    """

    def __init__(
        self, limits: RxRange, gain_db: float, hold: int, write: Callable[[float], int]
    ) -> None:
        self.gain_db = self._reference_db = gain_db
        self._limits, self._hold, self._write = limits, hold, write
        self._changes_at: int | None = None  # the count, while a change is on its way
        self._scale = 1.0
        self._peak, self._noise_dbfs, self._watched = 0.0, math.inf, 0

    def watch(self, peak: float, clipped_share: float) -> bool:
        """Take in what the ADC gave, on a full scale of 1. True if the gain was lowered for it."""
        if self._changes_at is not None:
            return True  # these samples are older than the last change
        self._peak = max(self._peak, peak)
        steps = 2 if clipped_share > _SWAMPED_SHARE else int(clipped_share > _CLIPPED_SHARE)
        return bool(steps) and self._change(-steps * _STEP_DB)

    def level(self, block: Samples, start: int) -> Samples:
        """The block that starts at this count, on the scale of the first gain."""
        if self._changes_at is None and block.any():
            self._review(block)
        before = block if self._scale == 1 else block * np.float32(self._scale)
        if self._changes_at is None or self._changes_at >= start + len(block):
            return before
        index, self._changes_at = max(self._changes_at - start, 0), None
        self._scale = math.sqrt(from_db(self._reference_db - self.gain_db))
        return np.concatenate([before[:index], block[index:] * np.float32(self._scale)])

    def _review(self, block: Samples) -> None:
        self._noise_dbfs = min(self._noise_dbfs, noise_dbfs(block[: 4 * _STRETCH]))
        self._watched += len(block)
        if self._watched >= self._hold:
            room_db = -to_db(self._peak**2) - _STEP_DB
            wanted_db = self._limits.shortfall_db(self._noise_dbfs)
            if (rise_db := min(room_db, wanted_db)) >= _STEP_DB / 2:
                self._change(rise_db)
            self._forget()

    def _change(self, by_db: float) -> bool:
        gain_db = self._limits.setting_db(self.gain_db + by_db)
        if gain_db == self.gain_db:
            return False
        self.gain_db, self._changes_at = gain_db, self._write(gain_db)
        self._forget()
        return True

    def _forget(self) -> None:
        self._peak, self._noise_dbfs, self._watched = 0.0, math.inf, 0
