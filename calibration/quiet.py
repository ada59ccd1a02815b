"""Finds the parts of a recording that hold only noise.

The floor is the lowest level at which the recording dwells. The gates around it are wide on
purpose: they must reject bursts without trimming the noise's own tail, which sets the threshold.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from calibration.cells import Cells
from calibration.dense import dense_bursts
from specshare_core.decibels import to_db

_SMOOTHING_CELLS = 5
_GUARD_CELLS = 2
_DWELL_DB = 1.0
_LEAST_DWELL_CELLS, _LEAST_DWELL_SHARE = 8, 0.005
_START_UP_SHARE, _START_UP_DEPTH_DB = 0.05, 15.0
_SIGMAS_PER_MEDIAN_STEP = 1 / (0.6745 * np.sqrt(2))  # for the difference of two Gaussians

CellLevels = NDArray[np.floating]


def find_quiet(cells: Cells) -> NDArray[np.bool_]:
    """Which cells are noise. None is, if all are constant."""
    usable = cells.variance > 0  # a constant cell is a dropout
    if not usable.any():
        return usable
    dense = dense_bursts(cells)
    if dense and np.count_nonzero(dense.clear) >= _LEAST_DWELL_CELLS:
        usable = dense.clear
    # DC is not known until the quiet is, so a first pass goes by the variance alone. A carrier
    # that is pressed against the rail has little, but if nothing else is there, the noise clips.
    unclipped = usable & ~cells.clipped
    calm = _near_floor(cells.variance, unclipped if unclipped.any() else usable)
    dc = complex(np.median(cells.mean[calm].real), np.median(cells.mean[calm].imag))
    quiet = _near_floor(cells.power(dc), usable)
    # A burst's ramps reach into the cells beside it.
    guarded: NDArray[np.bool_] = ndimage.binary_erosion(
        quiet | (cells.variance == 0), iterations=_GUARD_CELLS, border_value=True
    )
    guarded &= quiet
    return guarded if np.count_nonzero(guarded) >= np.count_nonzero(quiet) / 4 else quiet


def _near_floor(power: NDArray[np.float32], usable: NDArray[np.bool_]) -> NDArray[np.bool_]:
    level_db = to_db(power[usable])
    smooth_db = ndimage.median_filter(level_db, _SMOOTHING_CELLS, mode="mirror")
    floor_db, sigma_db = _floor(level_db, smooth_db)
    # While its gain settles, a receiver can lie lower than it ever will again.
    settled = int(_START_UP_SHARE * level_db.size)
    later = _floor(level_db[settled:], smooth_db[settled:])
    if later[0] - floor_db < _START_UP_DEPTH_DB:
        floor_db, sigma_db = later
    # A burst can die away slowly, as when a filter rings. It lasts until the floor is regained.
    bursts = ndimage.binary_propagation(
        smooth_db >= floor_db + max(2.0, 3 * sigma_db),
        mask=smooth_db > floor_db + max(0.5, 2 * sigma_db),
    )
    near = np.zeros_like(usable)
    near[usable] = (
        ~bursts
        & (level_db < floor_db + max(4.0, 6 * sigma_db))
        & (smooth_db > floor_db - max(3.0, 4 * sigma_db))
    )
    return near if near.any() else usable


def _floor(level_db: CellLevels, smooth_db: CellLevels) -> tuple[float, float]:
    """The lowest well-populated mode of the levels, and one cell's scatter about it."""
    ordered = np.sort(smooth_db)
    dwell = np.searchsorted(ordered, ordered + _DWELL_DB) - np.arange(ordered.size)
    enough = min(max(_LEAST_DWELL_CELLS, _LEAST_DWELL_SHARE * ordered.size), int(dwell.max()))
    floor_db = float(ordered[np.argmax(dwell >= enough)]) + _DWELL_DB / 2
    steps_db = np.abs(np.diff(level_db, append=level_db[0]))
    sigma_db = 0.0
    for _ in range(20):  # climb from the mode's lower flank to its middle
        near = np.abs(smooth_db - floor_db) <= max(_DWELL_DB, 2 * sigma_db)
        if not near.any():
            break
        previous_db, floor_db = floor_db, float(np.median(smooth_db[near]))
        sigma_db = _SIGMAS_PER_MEDIAN_STEP * float(np.median(steps_db[near]))
        if abs(floor_db - previous_db) < 0.01:
            break
    return floor_db, sigma_db
