"""The arithmetic of `mac.link.path`: a Kalman filter for each of many models, compiled.

A filter's state is (level, slope, fade, the fade's slope), in dB and seconds. The slope is an
Ornstein-Uhlenbeck process, and the fade a Matérn process of order 3/2. A *bank* has a row for each
filter: its weight, its state, and its covariance.

In dB, fades are far from Gaussian: deep ones are much deeper than good ones are good. But the cube
root of a faded gain is close to Gaussian (Wilson and Hilferty, 1931). So the fade is kept on that
scale, stretched to agree with decibels where it is small.
"""

import math

import numpy as np

from policy.arrays import Floats
from specshare_core.kernels import exact_kernel

CUBE_ROOT_DB = 30 / math.log(10)
"""A gain's cube root falls by a factor of e over so many dB."""
PRIOR, FADING_DB, FADE_RATE, DRIFT = range(4)
"""The columns of the models."""
WEIGHT, STATE, COVARIANCE, COLUMNS = 0, 1, 5, 21
"""Where the parts of a bank's row start."""

Settings = tuple[float, float, float, float, float, float]
"""As `mac.link.path` takes them from `mac.tuning`."""


@exact_kernel
def predict(bank: Floats, models: Floats, seconds: float, settings: Settings) -> None:
    """Let time pass."""
    drift_s, wander, habit_s = settings[:3]
    kept, switched = math.exp(-seconds / drift_s), -math.expm1(-seconds / habit_s)
    lost = -math.expm1(-seconds / drift_s)
    step, turned = np.zeros((4, 4)), np.empty((4, 4))
    step[0, 0], step[0, 1], step[1, 1] = 1.0, drift_s * lost, kept
    for index in range(len(bank)):
        row, model = bank[index], models[index]
        x, p = row[STATE:COVARIANCE], row[COVARIANCE:].reshape(4, 4)
        rate, fading2, drift2 = model[FADE_RATE], model[FADING_DB] ** 2, model[DRIFT] ** 2
        a, b = _swing(rate, seconds)
        step[2, 2], step[2, 3] = a, b
        step[3, 2], step[3, 3] = -b * rate**2, a - 2 * rate * b
        x[0], x[1] = x[0] + step[0, 1] * x[1], kept * x[1]
        x[2], x[3] = step[2, 2] * x[2] + step[2, 3] * x[3], step[3, 2] * x[2] + step[3, 3] * x[3]
        # The fade's covariance has a limit, and what decays is its distance from that.
        p[2, 2] -= fading2
        p[3, 3] -= fading2 * rate**2
        for i in range(4):
            block = i // 2 * 2
            for j in range(4):
                turned[i, j] = step[i, block] * p[block, j] + step[i, block + 1] * p[block + 1, j]
        for j in range(4):
            block = j // 2 * 2
            for i in range(j + 1):
                own = turned[i, block] * step[j, block] + turned[i, block + 1] * step[j, block + 1]
                p[i, j] = p[j, i] = own
        p[2, 2] += fading2
        p[3, 3] += fading2 * rate**2
        p[0, 0] += wander * seconds + drift2 * _drifted(seconds, drift_s, lost)
        p[0, 1] = p[1, 0] = p[0, 1] + drift2 * drift_s * lost**2
        p[1, 1] += drift2 * (1 - kept**2)
        row[WEIGHT] += switched * (model[PRIOR] - row[WEIGHT])


@exact_kernel
def update(
    bank: Floats,
    models: Floats,
    seen_db: float,
    error_db: float,
    stray_loss: float,
    settings: Settings,
) -> None:
    """Take in a measurement, or with a chance of `stray_loss` the least that a missed burst needed.

    A surprise may be a step in the level, or may mean nothing. Each filter keeps the mean and the
    covariance over those possibilities, so that the next measurement decides between them.
    """
    unexplained, surprise, surprise_db = settings[3:]
    gain, wide, moved = np.empty((3, 4))
    for index in range(len(bank)):
        row = bank[index]
        x, p = row[STATE:COVARIANCE], row[COVARIANCE:].reshape(4, 4)
        for i in range(4):
            gain[i] = wide[i] = p[i, 0] + p[i, 2]
        wide[0] += surprise_db**2
        variance = gain[0] + gain[2] + error_db**2 + (unexplained * models[index, FADING_DB]) ** 2
        wider, step_db = variance + surprise_db**2, seen_db - x[0] - x[2]
        # The cube root is for fades, so it counts for less where the level itself is in doubt.
        bend = (
            (models[index, FADING_DB] ** 2 + 1e-9)
            / (models[index, FADING_DB] ** 2 + p[0, 0] + 1e-3)
            / CUBE_ROOT_DB
        )
        slope = math.exp(min(-bend * (seen_db - x[0]), 20.0))
        news = (1 - slope) / bend - x[2]
        left, stepped, ignored = 0.0, 0.0, stray_loss
        if stray_loss:  # the mean and the variance of a normal tail
            score = min(news / math.sqrt(variance), 8.0)
            tail = math.erfc(score / math.sqrt(2)) / 2
            mills = _normal(score, 1.0) / tail
            usual, news = (1 - stray_loss) * tail, mills * math.sqrt(variance)
            left = variance * (1 + score * mills - mills**2)
        else:
            usual = slope * _normal(news, variance)
            stepped = ignored = surprise * _normal(step_db, wider) + 1e-100
        likelihood = usual + stepped + ignored
        usual, stepped = usual / likelihood, stepped / likelihood
        narrow_part = usual * (news**2 + left - variance) / variance**2
        wide_part = stepped * (step_db**2 - wider) / wider**2
        for i in range(4):
            moved[i] = usual * news * gain[i] / variance + stepped * step_db * wide[i] / wider
        for i in range(4):
            for j in range(4):
                p[i, j] += narrow_part * gain[i] * gain[j] + wide_part * wide[i] * wide[j]
                p[i, j] -= moved[i] * moved[j]
            x[i] += moved[i]
        p[0, 0] += stepped * surprise_db**2
        row[WEIGHT] *= likelihood
    bank[:, WEIGHT] /= bank[:, WEIGHT].sum()


@exact_kernel
def forecast(
    bank: Floats, models: Floats, seconds: float, settings: Settings
) -> tuple[float, float, float, float, float, float]:
    """The fields of a `Forecast` for so long after the last update."""
    drift_s, wander, _, unexplained = settings[:4]
    lost = -math.expm1(-seconds / drift_s)
    reach_s, origin_db = drift_s * lost, bank[0, STATE]
    level = level2 = total = total2 = fading = power = memory = 0.0
    for index in range(len(bank)):
        row, model = bank[index], models[index]
        weight, x, p = row[WEIGHT], row[STATE:COVARIANCE], row[COVARIANCE:].reshape(4, 4)
        rate, fading2 = model[FADE_RATE], model[FADING_DB] ** 2
        a, b = _swing(rate, seconds)
        mean = x[0] - origin_db + reach_s * x[1]
        doubt = p[0, 0] + 2 * reach_s * p[0, 1] + reach_s**2 * p[1, 1] + wander * seconds
        doubt += model[DRIFT] ** 2 * _drifted(seconds, drift_s, lost)
        fade = a * a * (p[2, 2] - fading2) + 2 * a * b * p[2, 3]
        fade += b * b * (p[3, 3] - fading2 * rate**2) + fading2 * (1 + unexplained**2)
        both = a * (p[0, 2] + reach_s * p[1, 2]) + b * (p[0, 3] + reach_s * p[1, 3])
        now = mean + a * x[2] + b * x[3]
        level, level2 = level + weight * mean, level2 + weight * (doubt + mean**2)
        total, total2 = total + weight * now, total2 + weight * (doubt + 2 * both + fade + now**2)
        fading += weight * model[FADING_DB]
        power, memory = power + weight * fading2, memory + weight * fading2 * 4 / rate
    return (
        origin_db + level,
        math.sqrt(max(level2 - level**2, 0.0)),
        fading,
        memory / max(power, 1e-300),
        total - level,
        math.sqrt(max(total2 - total**2, 0.0)),
    )


@exact_kernel
def _swing(rate: float, seconds: float) -> tuple[float, float]:
    """What is left of a fade, and what its slope has added to it."""
    decay = math.exp(-rate * seconds)
    return decay * (1 + rate * seconds), decay * seconds


@exact_kernel
def _drifted(seconds: float, drift_s: float, lost: float) -> float:
    """The variance that a slope of unit variance adds to the level."""
    return max(drift_s**2 * (2 * seconds / drift_s - 2 * lost - lost**2), 0.0)


@exact_kernel
def _normal(value: float, variance: float) -> float:
    return math.exp(-(value**2) / (2 * variance)) / math.sqrt(2 * math.pi * variance)
