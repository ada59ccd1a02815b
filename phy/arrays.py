"""Array types, and two small operations on samples that every stage needs."""

import numpy as np
from numpy.typing import NDArray

Samples = NDArray[np.complex64]
Reals = NDArray[np.float32]
Bits = NDArray[np.uint8]
Indices = NDArray[np.intp]
Soft = NDArray[np.int16]
"""Log-likelihood ratios ln(P(0)/P(1)), in steps of 1/SOFT_ONE."""

SOFT_ONE = 32


def excerpt(samples: Samples, start: int, count: int) -> Samples:
    """`count` samples from `start`, with zeros for those outside the array. Do not write to it.

    The result always has the one layout that the kernels were compiled for.
    """
    if (
        0 <= start <= len(samples) - count
        and samples.dtype == np.complex64
        and samples.flags.carray
    ):
        return samples[start : start + count]
    copy = np.zeros(count, np.complex64)
    first, last = max(start, 0), min(start + count, len(samples))
    if first < last:
        copy[first - start : last - start] = samples[first:last]
    return copy


def phasors(radians: NDArray[np.floating]) -> Samples:
    """exp(j·radians) in single precision, many times faster than the complex exponential."""
    angles = radians.astype(np.float32, copy=False)
    result = np.empty(angles.shape, np.complex64)
    result.real, result.imag = np.cos(angles), np.sin(angles)
    return result
