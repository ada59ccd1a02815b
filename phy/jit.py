"""The one way in which a kernel is compiled, and the arithmetic that kernels share."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar, cast

import numba
import numpy as np

from phy.arrays import Samples

P = ParamSpec("P")
R = TypeVar("R")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first use and keep the result on disk. `.py_func` is the plain version.

    Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.

    numba notices edits only to a kernel's own file. After changing a constant or a kernel that
    another file's kernels use, delete phy/__pycache__.
    """
    compile_later = numba.njit(
        cache=True,
        error_model="numpy",
        fastmath={"arcp", "contract", "nsz", "reassoc"},
        nogil=True,
    )
    return cast("Callable[P, R]", compile_later(function))


@kernel
def energy(value: complex) -> float:
    """|value|², without the square root that abs() takes."""
    return value.real * value.real + value.imag * value.imag


@kernel
def inner(a: Samples, b: Samples) -> complex:
    """Σ a*·b. BLAS would wake its threads for this, which then spin for longer than a burst."""
    real = imag = np.float32(0)
    for i in range(len(a)):
        product = a[i].conjugate() * b[i]
        real, imag = real + product.real, imag + product.imag
    return complex(real, imag)
