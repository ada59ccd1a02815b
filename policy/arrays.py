"""Short names for the array types in this package."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def floats(values: ArrayLike) -> Floats:
    """`values` as an array of doubles."""
    return np.asarray(values, dtype=np.float64)
