"""Random numbers that are looked up, not drawn in turn, so that each path has its own."""

import numpy as np
from numpy.typing import ArrayLike, NDArray


def uniform_at(*keys: ArrayLike) -> NDArray[np.float64]:
    """A number in (0, 1) for each combination of these whole numbers, which broadcast together.

    Each key is stirred in by SplitMix64's mixing function.

    >>> bool(uniform_at(7, [0, 1, 2])[2] == uniform_at(7, 2)[0])
    True
    """
    state = np.zeros(1, np.uint64)
    for key in keys:
        state = state + (np.atleast_1d(key).astype(np.uint64) + 1) * np.uint64(0x9E3779B97F4A7C15)
        state = (state ^ (state >> 30)) * np.uint64(0xBF58476D1CE4E5B9)
        state = (state ^ (state >> 27)) * np.uint64(0x94D049BB133111EB)
        state ^= state >> 31
    return np.asarray(((state >> 12) + 0.5) * 2.0**-52, np.float64)


def pair_key(a: ArrayLike, b: ArrayLike) -> NDArray[np.int64]:
    """One number for two radios, the same in either order."""
    return np.asarray(np.maximum(a, b).astype(np.int64) << 32 | np.minimum(a, b), np.int64)
