"""The quantizer that a series of noise estimates supports, and how far to trust it."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from calibration.errors import CalibrationError
from phy.quantizer import Quantizer

CONFIDENCE = 0.95
LEAST_BLOCKS = 4
_LEAST_BATCHES = 8
_FOLDS = 16
_HELD_OUT_SIGMAS = 3.5

Estimates = NDArray[np.float64]
Interval = tuple[float, float]


@dataclass(frozen=True)
class HeldOut:
    """How a threshold from half of the blocks did on the other half."""

    blocks: int
    false_alarm: float
    consistent: bool


@dataclass(frozen=True)
class Levels:
    quantizer: Quantizer
    extrapolated: bool
    """The estimates were too few to reach the rate asked, so a gamma fit gave the tail."""
    intervals: dict[str, Interval]
    """By the quantizer's field name. Only `noise` has one when the tail was extrapolated."""
    held_out: HeldOut


def fit_levels(estimates: Estimates, false_alarm: float) -> Levels:
    """From estimates in time order. Real noise is correlated, and the intervals allow for it."""
    if estimates.size < LEAST_BLOCKS:
        raise CalibrationError(
            f"it takes {LEAST_BLOCKS} blocks of noise at the least, and this has {estimates.size}. "
            "Use a longer stretch, or fewer --samples."
        )
    if np.ptp(estimates) <= 1e-5 * estimates.mean():
        raise CalibrationError(
            "the power never varies, so there is no noise to measure. "
            "Raise the receiver's gain, and check that it is streaming."
        )
    quantizer = _quantizer(estimates, false_alarm)
    extrapolated = not _reaches(estimates, false_alarm)
    intervals = {"noise": _about(quantizer.noise, estimates)}
    if not extrapolated:
        intervals |= _tail_intervals(estimates, quantizer)
    return Levels(quantizer, extrapolated, intervals, _held_out(estimates, false_alarm))


def standard_error(series: NDArray[np.float64]) -> tuple[float, int]:
    """Of the mean of a correlated series, from the means of √n batches; and their number."""
    size = max(1, min(math.isqrt(series.size), series.size // _LEAST_BATCHES))
    means = series[: series.size // size * size].reshape(-1, size).mean(axis=1)
    return float(means.std(ddof=1)) / math.sqrt(series.size / size), means.size


def _reaches(estimates: Estimates, false_alarm: float) -> bool:
    return min(false_alarm, 1 - false_alarm) * estimates.size > 0.5


def _quantizer(estimates: Estimates, false_alarm: float) -> Quantizer:
    if _reaches(estimates, false_alarm):
        return Quantizer.from_estimates(estimates, false_alarm)
    return Quantizer.from_moments(float(estimates.mean()), float(estimates.var()), false_alarm)


def _about(value: float, influence: NDArray[np.float64]) -> Interval:
    """The interval for a statistic that varies as the mean of `influence` does."""
    error, batches = standard_error(influence)
    half = float(special.stdtrit(batches - 1, (1 + CONFIDENCE) / 2)) * error
    return max(value - half, 0.0), value + half


def _tail_intervals(estimates: Estimates, quantizer: Quantizer) -> dict[str, Interval]:
    """The threshold's is the rate's, mapped through the distribution (Woodruff's method)."""
    rho, excess = quantizer.false_alarm, estimates - quantizer.threshold
    rarest, commonest = _about(rho, (excess > 0).astype(np.float64))
    commonest = min(commonest, 1.0)
    lowest, highest = np.quantile(estimates, [1 - commonest, 1 - rarest]).tolist()
    return {
        "false_alarm": (rarest, commonest),
        "threshold": (min(lowest, quantizer.threshold), max(highest, quantizer.threshold)),
        "high": _about(quantizer.high, np.maximum(excess, 0) / rho),
        "low": _about(quantizer.low, np.minimum(excess, 0) / (1 - rho)),
    }


def _held_out(estimates: Estimates, false_alarm: float) -> HeldOut:
    """Alternate stretches are held out, since neighbouring blocks are too alike to be a test."""
    folds = np.array_split(estimates, min(_FOLDS, estimates.size))
    fitted, tested = np.concatenate(folds[::2]), np.concatenate(folds[1::2])
    threshold = _quantizer(fitted, false_alarm).threshold if np.ptp(fitted) else fitted[0]
    expected, found = float(np.mean(fitted > threshold)), float(np.mean(tested > threshold))
    pooled = (expected + found) / 2
    error = math.sqrt(pooled * (1 - pooled) * (1 / fitted.size + 1 / tested.size))
    return HeldOut(tested.size, found, abs(found - expected) <= _HELD_OUT_SIGMAS * error)
