"""A run's rows, reduced to a fixed number of points however long the run is."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

Rows = NDArray[np.void]
Floats = NDArray[np.float64]
Slots = NDArray[np.int64]


def edges(slots: range, most_bins: int, least_width: int = 1) -> Slots:
    """Cut `slots` into bins of nearly equal width.

    >>> edges(range(10, 20), most_bins=4).tolist()
    [10, 12, 15, 18, 20]
    """
    bins = max(1, min(most_bins, len(slots) // least_width))
    return np.linspace(slots.start, slots.stop, bins + 1).round().astype(np.int64)


def total_before(rows: Rows, values: ArrayLike, slots: Slots) -> Floats:
    """For each of `slots`, the sum of `values` over the rows before it. Rows are in slot order."""
    totals = np.concatenate([[0.0], np.cumsum(values, dtype=np.float64)])
    return totals[np.searchsorted(rows["slot"], slots)]


def fraction_of_rows(rows: Rows, flags: ArrayLike, bin_edges: Slots) -> Floats:
    """In each bin, the fraction of the rows that are flagged. NaN where there are none."""
    counts = np.diff(np.searchsorted(rows["slot"], bin_edges))
    return np.diff(total_before(rows, flags, bin_edges)) / np.where(counts, counts, np.nan)


def windowed_rate(rows: Rows, ends: Slots, window: int) -> Floats:
    """The mean delivered rate over the `window` slots before each of `ends`."""
    rates = rows["rate"]
    return (total_before(rows, rates, ends) - total_before(rows, rates, ends - window)) / window


def discounted_rate(rows: Rows, enter: int, ends: Slots, discount: float) -> Floats:
    """`(1−δ)·Σ δ^t·r_t / (1−δ^T)`, over the T slots from `enter` to each of `ends`."""
    weighted = rows["rate"] * discount ** np.maximum(rows["slot"] - enter, 0)
    stay = (ends - enter).astype(np.float64)
    weight = (1 - discount**stay) / (1 - discount) if discount < 1 else stay
    return total_before(rows, weighted, ends) / weight


def is_lost(rows: Rows) -> NDArray[np.bool_]:
    """Which rows are bursts after which nothing could be decoded."""
    lost: NDArray[np.bool_] = (rows["rate"] == 0) & (rows["power_w"] > 0)
    return lost


def wilson_interval(events: int, trials: int, z: float = 1.96) -> tuple[float, float]:
    """Wilson's 95% confidence interval for a probability.

    >>> [round(end, 4) for end in wilson_interval(10, 100)]
    [0.0552, 0.1744]
    """
    centre = events + z**2 / 2
    half = z * math.sqrt(events * (trials - events) / max(trials, 1) + z**2 / 4)
    return max(0.0, centre - half) / (trials + z**2), (centre + half) / (trials + z**2)


def round_number(at_most: float) -> int:
    """The largest of 1, 2, 5, 10, 20, 50... that is not above `at_most`, and at least 1.

    >>> round_number(333), round_number(1000), round_number(0.2)
    (200, 1000, 1)
    """
    whole = max(1, int(at_most))
    decade: int = 10 ** (len(str(whole)) - 1)
    return max(step * decade for step in (1, 2, 5) if step * decade <= whole)
