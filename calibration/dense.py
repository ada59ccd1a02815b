"""Bursts so dense that most cells hold both signal and noise.

Such cells blur into one broad level, which would pass for the floor. They show by the swing of
their power within them. Narrow-band noise swings too, but its troughs scatter, while the gaps
between bursts all lie on the floor.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from calibration.cells import Cells
from specshare_core.decibels import from_db, to_db

_SWING_DB = 6.0
_LEAST_SHARE, _LEAST_CELLS = 0.1, 16
_SWING_PER_STEP = 12.0
_LEAST_DUTY = 0.23  # of a cell: shorter pulses, as from a power supply, are part of the noise
_STRETCH_CELLS = 9


@dataclass(frozen=True)
class DenseBursts:
    chopped: NDArray[np.bool_]
    """The cells in which a burst begins or ends."""
    clear: NDArray[np.bool_]
    """The cells that hold no burst: long stretches if there are any, or else the gaps."""


def dense_bursts(cells: Cells) -> DenseBursts | None:
    # Under one step of the ADC, a trough only counts how often the last bit flickered.
    chopped = (cells.crest > from_db(_SWING_DB) * cells.trough) & (cells.trough > cells.step**2)
    if np.count_nonzero(chopped) < max(_LEAST_CELLS, _LEAST_SHARE * chopped.size):
        return None
    trough, crest = cells.trough[chopped], cells.crest[chopped]
    if np.median((cells.variance[chopped] - trough) / (crest - trough)) < _LEAST_DUTY:
        return None
    trough_db, crest_db = to_db(trough), to_db(crest)
    swing_db = np.median(crest_db - trough_db)
    if swing_db < _SWING_PER_STEP * np.median(np.abs(np.diff(trough_db))):
        return None
    low = cells.variance < from_db(float(np.median(crest_db) - swing_db / 2))
    # A lone chopped cell may be the noise's own tail, which must not be trimmed.
    window = np.ones(_STRETCH_CELLS, np.int8)
    lone = ndimage.convolve(chopped.astype(np.int8), window) <= 1
    low &= cells.variance > 0
    stretches = ndimage.binary_opening(low & lone, window)
    return DenseBursts(chopped, stretches if stretches.any() else low & ~chopped)
