"""Confidence intervals over a point's trials."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

from scipy.special import ndtri, stdtrit

CONFIDENCE = 0.95
_QUANTILE = (1 + CONFIDENCE) / 2


class Interval(NamedTuple):
    """An estimate and its bounds. NaN where the trials are too few to say."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan


def mean_interval(values: Sequence[float]) -> Interval:
    """Student's interval, `mean ± t·s/√n`, cut off at 0 because no metric is negative.

    >>> [round(bound, 3) for bound in mean_interval([1.0, 2.0, 3.0])]
    [2.0, 0.0, 4.484]
    """
    count = len(values)
    if count < 2:
        return Interval(*values)
    mean = statistics.fmean(values)
    reach = float(stdtrit(count - 1, _QUANTILE)) * statistics.stdev(values) / math.sqrt(count)
    return Interval(mean, max(mean - reach, 0.0), mean + reach)


def fraction_interval(hits: int, count: int) -> Interval:
    """Wilson's score interval, which stays within 0 to 1 and is not empty at either end.

    >>> [round(bound, 3) for bound in fraction_interval(10, 10)]
    [1.0, 0.722, 1.0]
    """
    z, fraction = float(ndtri(_QUANTILE)), hits / count
    centre = (hits + z**2 / 2) / (count + z**2)
    reach = z * math.sqrt(hits * (1 - fraction) + z**2 / 4) / (count + z**2)
    low = 0.0 if hits == 0 else centre - reach
    return Interval(fraction, low, 1.0 if hits == count else centre + reach)
