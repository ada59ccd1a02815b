"""The one way in which a kernel is compiled."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use and keep the result on disk. `.py_func` is the plain version.

    Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
    """
    relaxed = {"reassoc", "contract", "nsz", "arcp"}
    compiled = numba.njit(cache=True, nogil=True, fastmath=relaxed, error_model="numpy")(function)
    return cast("Callable[P, R]", compiled)
